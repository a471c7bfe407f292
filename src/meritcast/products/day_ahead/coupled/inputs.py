"""The network's inputs for each zone and hour. Prices are in spreads from the zone's level."""

import numpy as np

from meritcast.market.clock import YEAR_DAYS
from meritcast.products.day_ahead.coupled.analogues import analogues
from meritcast.products.day_ahead.coupled.links import LAGS, Links, Prices
from meritcast.products.day_ahead.coupled.panel import Panel

_LARGEST_INPUT = 8
# The supply curve is that of this many days.
_CURVE_DAYS = 14
# The views of so many of the zones whose prices have been closest enter one by one.
_CLOSEST = 3
# A zone's weight among the others is its mean distance in price to the power of minus this.
_CLOSENESS_POWER = 3


def inputs_of(panel: Panel, links: Links, issues: slice, prices: Prices) -> np.ndarray:
    """Return (issues, zones, 24, inputs), for issues that share their ``links``."""
    level, spread = prices.level, prices.spread
    past = (prices.values - level[..., None]) / spread[..., None]
    channels = links.channels(panel, issues)
    channels = channels - channels[:, :, 1 : 1 + _CURVE_DAYS].mean(axis=(2, 3), keepdims=True)
    channels /= links.size[:, None, None, None]
    tightness = channels[..., 0]

    def moved(slopes: np.ndarray, change: np.ndarray) -> np.ndarray:
        return np.moveaxis(np.moveaxis(change, 1, -1) @ slopes, -1, 1)

    # Each zone's *effective* tightness is that of all zones, as far as they raise its price.
    effective = moved(links.slopes[0].clip(0), tightness)
    curve = _on_supply_curve(effective, past)
    missed = past - curve[:, :, 1:]
    d1, week = past[:, :, 0], past[:, :, :7].mean(axis=2)
    now = tightness[:, :, 0]
    # Each of these is a simple forecast: the curve, or a past price that the tightness has moved.
    views = [
        curve[:, :, 0],
        curve[:, :, 0] + missed[:, :, :7].mean(axis=2),
        week + moved(links.slopes[0], now - tightness[:, :, 1:8].mean(axis=2)),
        d1 + moved(links.slopes[1], now - tightness[:, :, LAGS[1]]),
        past[:, :, 6] + moved(links.slopes[2], now - tightness[:, :, LAGS[2]]),
        d1,
    ]
    by_issue = zip(tightness, past, missed, strict=True)
    similar = [analogues(each, links.slopes[0].clip(0), *known) for each, *known in by_issue]
    sharp, *others = np.stack(similar, axis=1)
    guess = np.mean([*views[:4], sharp], axis=0)

    columns = [*views, sharp, *others, week, past[:, :, 1], past[:, :, 6], np.median(past, axis=2)]
    columns += _of_misses(missed)
    columns += [effective[:, :, 0], effective[:, :, 1], *_over_the_day(effective[:, :, 0], (1, 3))]
    columns += [*_over_the_day(guess, (1, 2)), *_over_the_day(d1, (1,))]
    # The last known price carries over into the first hours of the night.
    columns += [d1[..., -1:], (d1[..., -1:] - guess[..., :1]) * np.exp(-np.arange(24) / 4)]
    # These say how far prices have lately gone, where zero lies, and how calm the last week was.
    columns += list(np.quantile(past, [0.02, 0.25, 0.75, 0.98], axis=(2, 3))[..., None])
    columns += [-level / spread, np.abs(past[:, :, :7]).mean(axis=(2, 3))[..., None]]
    for channel in np.moveaxis(channels, -1, 0):
        columns += _of_channel(channel)
    wind, solar = channels[:, :, 0, :, 1], channels[:, :, 0, :, 2]
    columns += _of_other_zones(prices, [guess, views[0], d1, week], [now, wind, solar])
    columns += _calendar(panel, issues)
    inputs = np.stack(np.broadcast_arrays(*columns), axis=3)
    return np.nan_to_num(inputs).clip(-_LARGEST_INPUT, _LARGEST_INPUT)


def _on_supply_curve(tightness: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Return the price of each tightness. The n-th tightest past hour has the n-th top price."""
    prices = np.empty_like(tightness)
    for issue, zone in np.ndindex(tightness.shape[:2]):
        own = tightness[issue, zone]
        # The points are means of neighbouring ranks, so no single spike shapes the curve.
        across = np.sort(own[1 : 1 + _CURVE_DAYS], axis=None).reshape(-1, 8).mean(axis=1)
        up = np.sort(past[issue, zone, :_CURVE_DAYS], axis=None).reshape(-1, 8).mean(axis=1)
        if across[-1] - across[0] < 1e-6:  # No zone has any input that moves this price.
            prices[issue, zone] = past[issue, zone].mean(axis=0)
            continue
        beyond = own - own.clip(across[0], across[-1])
        prices[issue, zone] = np.interp(own, across, up) + beyond / 2
    return prices


def _of_misses(missed: np.ndarray) -> list[np.ndarray]:
    """Return how the supply curve has lately missed: at the same hour, by day, and last night."""
    yesterday = missed[:, :, 0]
    return [
        yesterday,
        missed[:, :, 1],
        missed.mean(axis=2),
        yesterday.mean(axis=2, keepdims=True),
        missed[:, :, :3].mean(axis=(2, 3))[..., None],
        yesterday[..., -3:].mean(axis=2, keepdims=True),
    ]


def _of_channel(channel: np.ndarray) -> list[np.ndarray]:
    """Return a forecast, yesterday's, its change against the last week, and its day's mean."""
    ahead = channel[:, :, 0]
    last_week = channel[:, :, 1:8].mean(axis=2)
    return [ahead, channel[:, :, 1], ahead - last_week, ahead.mean(axis=2, keepdims=True)]


def _over_the_day(values: np.ndarray, steps: tuple[int, ...]) -> list[np.ndarray]:
    """Return the values some hours earlier and later, and the day's mean, lowest and highest."""
    hours = np.arange(24)
    shifted = [values[..., (hours + sign * step).clip(0, 23)] for step in steps for sign in (1, -1)]
    return shifted + [over(values, axis=2, keepdims=True) for over in (np.mean, np.min, np.max)]


def _of_other_zones(
    prices: Prices, scaled: list[np.ndarray], others: list[np.ndarray]
) -> list[np.ndarray]:
    """Return values of the zones whose prices have been closest, and their mean over all zones.

    Args:
        prices: The zones' past prices.
        scaled: Prices, each in its own zone's spreads. They are put on the reading zone's scale.
        others: Further values, which are read as they are.
    """
    recent = prices.values[:, :, :7].reshape(*prices.values.shape[:2], -1)
    apart = np.stack(
        [np.abs(recent - recent[:, [zone]]).mean(axis=2) for zone in range(recent.shape[1])], axis=1
    )
    apart = apart / prices.spread + 0.05
    is_other = ~np.eye(recent.shape[1], dtype=bool) & prices.is_known[:, None, :]
    # A zone without any other to go by reads itself.
    apart = np.where(is_other, apart, np.where(np.eye(recent.shape[1], dtype=bool), 1e3, 1e9))
    weights = apart**-_CLOSENESS_POWER
    weights /= weights.sum(axis=2, keepdims=True)
    # Rounding keeps the order of two zones with equal prices the same on every machine.
    order = np.argsort(apart.round(6), axis=2, kind="stable")
    ranks = np.minimum(np.arange(_CLOSEST), recent.shape[1] - 2)
    mixes = [weights, *(np.eye(recent.shape[1])[order[..., rank]] for rank in ranks)]

    columns = []
    for mix in mixes:
        columns.append(np.log((mix * apart).sum(axis=2, keepdims=True)))
        for values in scaled:
            in_money = prices.level + prices.spread * values
            columns.append((mix @ in_money - prices.level) / prices.spread)
    everyone = prices.is_known[:, None, :] / prices.is_known.sum(axis=1).clip(1)[:, None, None]
    columns += [mix @ values for mix in (weights, everyone) for values in others]
    return [*columns, everyone @ scaled[0], everyone @ scaled[2]]


def _calendar(panel: Panel, issues: slice) -> list[np.ndarray]:
    types = panel.day_types[issues][..., None]
    today, yesterday, last_week = types[:, :, 0], types[:, :, 1], types[:, :, 7]
    weekday = panel.weekday[issues][:, None, None]
    angle = 2 * np.pi * panel.days[issues][:, None, None] / YEAR_DAYS
    days = [today == 1, today == 2, yesterday == 2, weekday == 4, weekday == 0, last_week != today]
    return [*days, np.sin(angle) / 2, np.cos(angle) / 2]
