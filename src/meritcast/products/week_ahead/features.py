"""The candidate inputs of a week-ahead forecast, named ``<column>.<what>``.

Of the price, ``d1``, ``d3``, ``week`` and ``usual`` are the row's slot over its latest 1, 3, 7 and
28 known days, ``alike`` is that on days of the row's type, and ``w1`` on the last such weekday.
``midnight_step`` is the median change from one day's last interval to the next one's first.
``base`` and ``missed_*`` come from the ``Line``, on the scale of ``distance``.

Of an input that is known ahead, ``ahead`` is the newest vintage for the row, or NaN. ``day`` is its
mean departure from ``usual`` over the row's day, and ``edge`` that of lead 1's last hours.
``actual.<column>.ahead`` and ``.day`` are the same as known on the day before delivery: models
learn from those, so that history without vintages teaches too. Any other input has ``change``.
"""

import numpy as np

from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import YEAR_DAYS, utc, weekday_of
from meritcast.market.days import DayView, fill_gaps
from meritcast.market.table import MarketData
from meritcast.products.week_ahead.line import fit_line

DEPTH = 28  # days of history behind each row
TRUST_LOST_PER_DAY = 0.06  # in a vintage, before any has come true
_UNSEEN_EFFECT = 0.6  # in spreads, of an input with no recent values to go by
_MEAN_DEPARTURE = 0.8  # of a standard deviation, under a normal distribution

Features = dict[str, np.ndarray]  # each broadcasts to (issues, leads, slots)


def distance(prices: np.ndarray, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return the scale that models work on, on which old years still teach after a shift."""
    return np.arcsinh(2 * (prices - level) / spread) / 1.5


def price_at(distances: np.ndarray, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return level + spread * unsquash(1.5 * distances) / 2


def build(market: MarketData, days: np.ndarray, leads: int) -> Rows:
    """Return a row per interval of the horizon of each issue that has recent prices to go by."""
    rules, clock = market.rules, market.rules.clock
    days = days[~np.isnan(DayView(market, days, DEPTH).newest("price"))]
    if not len(days):
        return Rows({"day": days})
    view, dates = DayView(market, days, DEPTH, leads), days[:, None] + np.arange(leads)
    past_types = rules.day_types(days[:, None] - 1 - np.arange(DEPTH))
    types, past_prices = rules.day_types(dates), view.past("price")
    angle = 2 * np.pi * dates[..., None] / YEAR_DAYS
    inputs = {
        "holiday": rules.is_holiday(dates)[..., None],
        "holiday_d1": rules.is_holiday(dates - 1)[..., None],
        "season_sin": np.sin(angle),
        "season_cos": np.cos(angle),
        **_price(view, past_prices, past_types, types),
    }
    scaled = distance(past_prices, inputs["price.level"], inputs["price.spread"])
    inputs |= _supply(market, view, dates, scaled, inputs["price.spread"], past_types, types)
    for name in (name for name in rules.columns[1:] if not rules.is_known_ahead(name)):
        latest = view.latest(name).mean(axis=2, keepdims=True)
        usual, swing = latest.mean(axis=1, keepdims=True), latest.std(axis=1, keepdims=True)
        unit = swing + 0.05 * np.abs(usual) + 1e-9
        inputs[f"{name}.change"] = np.nan_to_num((latest[:, :1] - usual) / unit)
        inputs[f"{name}.missing"] = np.isnan(usual)

    grid = clock.grid(days[0], dates[-1, -1])
    grid_days, (actual, known) = clock.days(grid), market.outcomes(grid)
    starts, stops = np.searchsorted(grid_days, [days, days + leads])
    row = np.concatenate([np.arange(*span) for span in zip(starts, stops, strict=True)])
    issue = np.repeat(np.arange(len(days)), stops - starts)
    cell = issue, grid_days[row] - days[issue], clock.slots(grid)[row]
    shape = (*dates.shape, clock.slots_per_day)
    return Rows(
        {
            "day": days[issue],
            "issued": utc(rules.issue_times(days))[issue],
            "time": utc(grid)[row],
            "known": known[row],
            "actual": actual[row],
            "lead": cell[1] + 1,
            "slot": cell[2],
            "weekday": weekday_of(grid_days[row]),
            **{name: np.broadcast_to(values, shape)[cell] for name, values in inputs.items()},
        }
    )


def _price(view: DayView, past: np.ndarray, past_types: np.ndarray, types: np.ndarray) -> Features:
    latest = view.latest("price")
    low, level, high = np.quantile(latest, [0.1, 0.5, 0.9], axis=(1, 2), keepdims=True)
    level = (level + np.median(latest[:, :7], axis=(1, 2), keepdims=True)) / 2
    spread = np.abs(latest - level).mean(axis=(1, 2), keepdims=True) + 0.02 * np.abs(level) + 1e-3
    usual, weeks = (
        np.median(latest, axis=1, keepdims=True),
        past.reshape(len(past), -1, 7, past.shape[2]),
    )
    weekly = usual
    for week in reversed(range(weeks.shape[1])):
        weekly = np.where(np.isnan(weeks[:, week]), weekly, weeks[:, week])
    by_type = np.stack(
        [_median(past, past_types == kind, usual[:, 0]) for kind in range(3)], axis=1
    )
    steps = past[:, :-1, :1] - past[:, 1:, -1:]
    features = {
        "level": level,
        "spread": spread,
        "low": low,
        "high": high,
        "usual": usual,
        "alike": np.take_along_axis(by_type, types[..., None], axis=1),
        "w1": weekly[:, 6 - np.arange(types.shape[1]) % 7],
        "d1": latest[:, :1],
        "d3": latest[:, :3].mean(axis=1, keepdims=True),
        "week": np.median(latest[:, :7], axis=1, keepdims=True),
        "d1_mean": latest[:, :1].mean(axis=2, keepdims=True),
        "week_mean": latest[:, :7].mean(axis=(1, 2), keepdims=True),
        "week_min": latest[:, :7].min(axis=(1, 2), keepdims=True),
        "midnight_step": np.nan_to_num(_median(steps, ~np.isnan(steps[..., 0]), 0 * steps[:, 0]))[
            :, None
        ],
        "newest": view.newest("price")[:, None, None],
    }
    return {f"price.{what}": values for what, values in features.items()}


def _median(past: np.ndarray, chosen: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Return each slot's median over the ``chosen`` days. Faster than np.nanmedian."""
    values = np.sort(np.where(chosen[..., None], past, np.nan), axis=1)
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(values, np.hstack([(count - 1) // 2, count // 2]), axis=1)
    return np.where(count[:, 0] > 0, middle.mean(axis=1), otherwise)


def _supply(
    market: MarketData,
    view: DayView,
    dates: np.ndarray,
    scaled: np.ndarray,
    spread: np.ndarray,
    past_types: np.ndarray,
    types: np.ndarray,
) -> Features:
    """Return the line's features, and those of the inputs that are known ahead.

    ``scaled`` is the past prices' ``distance``, with their gaps.
    """
    rules, (issues, leads) = market.rules, dates.shape
    names = [name for name in rules.columns if rules.is_known_ahead(name)]
    prices = fill_gaps(scaled.copy())
    past = np.zeros((*prices.shape, len(names)))
    for k, name in enumerate(names):
        past[..., k] = fill_gaps(view.past(name))
    gaps, past = np.isnan(past), np.nan_to_num(past)
    lines = [
        fit_line(*issue) for issue in zip(np.nan_to_num(prices), past, past_types, strict=True)
    ]
    usual, base, slope, swing, missed = (
        np.array([getattr(line, part) for line in lines])
        for part in ("usual", "base", "slope", "swing", "missed")
    )
    each = np.arange(issues)[:, None]
    missed[np.isnan(scaled)] = 0
    features = {
        "price.base": base[each, types],
        "price.missed_d1": missed[:, :1],
        "price.missed_slot": missed[:, :7].mean(axis=1, keepdims=True),
        **{f"price.missed_{n}": missed[:, :n].mean((1, 2), keepdims=True) for n in (1, 3, 7)},
    }
    later = DayView(market, np.arange(dates[0, 0], dates[-1, -1] + 1), 1)
    unknown = np.zeros((*dates.shape, prices.shape[2]))
    for k, name in enumerate(names):
        ahead, expected = view.ahead(name, leads), usual[each, types][..., k]
        turned_out = later.ahead(name)[dates - dates[0, 0], 0]
        last_day = past[:, :1, :, k] - usual[each, past_types[:, :1]][..., k]
        unseen = gaps[..., k].all(axis=(1, 2), keepdims=True)
        features |= {
            f"{name}.ahead": ahead,
            f"{name}.day": _daily(ahead - expected),
            f"{name}.usual": expected,
            f"{name}.slope": slope[:, k, None, None],
            f"{name}.swing": swing[:, k, None, None],
            f"{name}.d1": _daily(last_day),
            f"{name}.edge": _daily((ahead - expected)[:, :1, -prices.shape[2] // 4 :]),
            f"{name}.missing": np.isnan(ahead[:, :1]).any(axis=2, keepdims=True) | unseen,
            f"actual.{name}.ahead": turned_out,
            f"actual.{name}.day": _daily(turned_out - expected),
        }
        unknown += np.isnan(ahead) * (slope * swing)[:, k, None, None] ** 2
        unknown += unseen * _UNSEEN_EFFECT**2
    return features | {"late_error": _MEAN_DEPARTURE * spread * np.sqrt(unknown)}


def _daily(values: np.ndarray) -> np.ndarray:
    """Return the mean of the known slots, or 0."""
    count = (~np.isnan(values)).sum(axis=2, keepdims=True)
    return np.nansum(values, axis=2, keepdims=True) / np.maximum(count, 1)
