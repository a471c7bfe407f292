"""The candidate inputs of a week-ahead forecast, named ``<column>.<what>``.

Of the price, ``d1``, ``d3``, ``week`` and ``usual`` are the row's slot over its latest 1, 3, 7 and
28 known days. ``alike`` is that slot on days of the row's type, and ``w1`` is that slot on the last
day with the row's weekday. ``midnight_step`` is the median change from one day's last interval to
the next day's first. ``base`` and ``missed_*`` come from the ``Line``, on the scale of
``distance``.

Of a covariate that is known ahead, ``ahead`` is the newest vintage for the row, or NaN. ``day`` is
the mean departure of ``ahead`` from ``usual`` over the row's day, and ``edge`` is that departure
over the last hours of lead 1. ``actual.<column>.ahead`` and ``actual.<column>.day`` are the same
features as known on the day before delivery. Models learn from those, so that history without
vintages teaches too.

Any other covariate has ``change``, which is how far its latest day lies from its usual level.
"""

import numpy as np

from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import YEAR_DAYS, utc, weekday_of
from meritcast.market.days import DayView
from meritcast.market.table import MarketData
from meritcast.products.week_ahead.supply import supply_features

# How many days of history each row has behind it.
DEPTH = 28
# The share of its trust that a vintage is assumed to lose with each day of its lead, until some
# vintages have come true.
TRUST_LOST_PER_DAY = 0.06

# Features by name, each of which broadcasts to (issues, leads, slots).
Features = dict[str, np.ndarray]


def distance(prices: np.ndarray, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return prices on the scale that the models work on, given their recent level and spread.

    On this scale, old years still teach after the level of prices has shifted.
    """
    return np.arcsinh(2 * (prices - level) / spread) / 1.5


def price_at(distances: np.ndarray, level: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return the prices that lie at these distances. This undoes ``distance``."""
    return level + spread * unsquash(1.5 * distances) / 2


def build(market: MarketData, days: np.ndarray, leads: int) -> Rows:
    """Return a row per interval of the horizon of each issue that has recent prices to go by.

    Args:
        market: The market.
        days: The first delivery day of each issue.
        leads: How many days an issue covers.
    """
    rules, clock = market.rules, market.rules.clock
    newest = DayView(market, days, DEPTH).newest("price")
    days = days[~np.isnan(newest)]
    if not len(days):
        return Rows({"day": days})
    dates = days[:, None] + np.arange(leads)
    features = _by_issue(market, dates, newest[~np.isnan(newest)])

    grid = clock.grid(days[0], dates[-1, -1])
    grid_days = clock.days(grid)
    actual, known = market.outcomes(grid)
    starts, stops = np.searchsorted(grid_days, [days, days + leads])
    # Each row has an interval of the grid, an issue, a lead that counts from 0, and a slot.
    interval = np.concatenate([np.arange(*span) for span in zip(starts, stops, strict=True)])
    issue = np.repeat(np.arange(len(days)), stops - starts)
    lead = grid_days[interval] - days[issue]
    slot = clock.slots(grid)[interval]
    columns = {
        "day": days[issue],
        "issued": utc(rules.issue_times(days))[issue],
        "time": utc(grid)[interval],
        "known": known[interval],
        "actual": actual[interval],
        "lead": lead + 1,
        "slot": slot,
        "weekday": weekday_of(grid_days[interval]),
    }
    shape = len(days), leads, clock.slots_per_day
    for name, values in features.items():
        columns[name] = np.broadcast_to(values, shape)[issue, lead, slot]
    return Rows(columns)


def _by_issue(market: MarketData, dates: np.ndarray, newest_price: np.ndarray) -> Features:
    """Return all features for the delivery ``dates``, which are shaped (issues, leads)."""
    rules = market.rules
    days = dates[:, 0]
    view = DayView(market, days, DEPTH, horizon=dates.shape[1])
    types = rules.day_types(dates)
    past_types = rules.day_types(days[:, None] - 1 - np.arange(DEPTH))
    past_prices = view.past("price")
    angle = 2 * np.pi * dates[..., None] / YEAR_DAYS
    features = {
        "holiday": rules.is_holiday(dates)[..., None],
        "holiday_d1": rules.is_holiday(dates - 1)[..., None],
        "season_sin": np.sin(angle),
        "season_cos": np.cos(angle),
        **_price(view.latest("price"), past_prices, past_types, types),
        "price.newest": newest_price[:, None, None],
    }
    spread = features["price.spread"]
    scaled = distance(past_prices, features["price.level"], spread)
    features |= supply_features(market, view, dates, scaled, spread, past_types, types)
    for name in rules.covariates:
        if not rules.is_known_ahead(name):
            features |= _behind(view, name)
    return features


def _price(
    latest: np.ndarray, past: np.ndarray, past_types: np.ndarray, types: np.ndarray
) -> Features:
    """Return the features of the price, from a ``DayView``'s ``latest`` and ``past`` days."""
    last_week = latest[:, :7]
    low, median, high = np.quantile(latest, [0.1, 0.5, 0.9], axis=(1, 2), keepdims=True)
    level = (median + np.median(last_week, axis=(1, 2), keepdims=True)) / 2
    # The two small terms keep the spread above zero where prices are flat.
    spread = np.abs(latest - level).mean(axis=(1, 2), keepdims=True) + 0.02 * np.abs(level) + 1e-3
    usual = np.median(latest, axis=1, keepdims=True)

    # Each weekday takes its prices from the newest week that has them.
    weeks = past.reshape(len(past), -1, 7, past.shape[2])
    by_weekday = usual
    for week in reversed(range(weeks.shape[1])):
        by_weekday = np.where(np.isnan(weeks[:, week]), by_weekday, weeks[:, week])
    by_type = [_median(past, past_types == day_type, usual[:, 0]) for day_type in range(3)]
    steps = past[:, :-1, :1] - past[:, 1:, -1:]
    midnight_step = _median(steps, ~np.isnan(steps[..., 0]), otherwise=0)
    features = {
        "level": level,
        "spread": spread,
        "low": low,
        "high": high,
        "usual": usual,
        "alike": np.take_along_axis(np.stack(by_type, axis=1), types[..., None], axis=1),
        "w1": by_weekday[:, 6 - np.arange(types.shape[1]) % 7],
        "d1": latest[:, :1],
        "d3": latest[:, :3].mean(axis=1, keepdims=True),
        "week": np.median(last_week, axis=1, keepdims=True),
        "d1_mean": latest[:, :1].mean(axis=2, keepdims=True),
        "week_mean": last_week.mean(axis=(1, 2), keepdims=True),
        "week_min": last_week.min(axis=(1, 2), keepdims=True),
        "midnight_step": midnight_step[:, None],
    }
    return {f"price.{what}": values for what, values in features.items()}


def _behind(view: DayView, name: str) -> Features:
    """Return the features of a covariate that is not known ahead."""
    daily = view.latest(name).mean(axis=2, keepdims=True)
    usual = daily.mean(axis=1, keepdims=True)
    scale = daily.std(axis=1, keepdims=True) + 0.05 * np.abs(usual) + 1e-9
    return {
        f"{name}.change": np.nan_to_num((daily[:, :1] - usual) / scale),
        f"{name}.missing": np.isnan(usual),
    }


def _median(past: np.ndarray, chosen: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """Return each slot's median over the ``chosen`` days. This is faster than ``np.nanmedian``."""
    values = np.sort(np.where(chosen[..., None], past, np.nan), axis=1)
    count = (~np.isnan(values)).sum(axis=1, keepdims=True)
    middle = np.take_along_axis(values, np.hstack([(count - 1) // 2, count // 2]), axis=1)
    return np.where(count[:, 0] > 0, middle.mean(axis=1), otherwise)
