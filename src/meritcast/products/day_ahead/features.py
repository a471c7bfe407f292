"""The candidate inputs of a day-ahead forecast, named ``<column>.<what>``.

``d0`` is the row's slot on the delivery day. ``d1``, ``d2``, ... are that slot's latest known
days, so ``d1`` holds the latest 24 known hours where the day before is only partly known. ``age``
says how many days back ``d1`` lies. ``days`` holds all of those days, and ``week`` the mean of 7.
``w1`` and ``w2`` are exactly one and two weeks earlier. ``_mean``, ``_min`` and ``_max`` are over
a day.

A covariate that should be known ahead and has not come gets a stand-in. ``missing`` marks such a
covariate, and also one that has no recent values. ``late_error`` is how far such stand-ins have
lately moved the supply curve's price. ``all_late`` marks a day for which no covariate has any
value. If ``delays`` says that a day-ahead forecast is published after the issue time, its ``d0``
is always an estimate. Only a price of energy has a supply curve: for any other target, ``curve`` is
the straight line on the covariates.
"""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import YEAR_DAYS, utc, weekday_of
from meritcast.market.days import DayView
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.supply import supply

# How many days of history each row has behind it.
DEPTH = 14

# Features by name, each shaped (days,), (days, slots) or (days, slots, many).
Features = dict[str, np.ndarray]


def build(market: MarketData, days: np.ndarray) -> Rows:
    """Return a row per interval of each delivery day that has recent prices to go by."""
    rules, clock = market.rules, market.rules.clock
    features = _by_day(DayView(market, days, DEPTH), rules, days)
    days_with_prices = days[~np.isnan(features["price.d1"][:, 0])]
    times = clock.grid(days[0], days[-1])
    times = times[np.isin(clock.days(times), days_with_prices)]
    day, slot = clock.days(times), clock.slots(times)
    actual, known = market.outcomes(times)
    columns = {
        "day": day,
        "issued": utc(rules.issue_times(day)),
        "time": utc(times),
        "known": known,
        "actual": actual,
        "slot": slot,
    }
    row = np.searchsorted(days, day)
    for name, values in features.items():
        columns[name] = values[row] if values.ndim == 1 else values[row, slot]
    return Rows(columns)


def _by_day(view: DayView, rules: Rules, days: np.ndarray) -> Features:
    """Return all features. Their order is the order of the models' inputs, so it matters."""
    past_prices = view.past("price")
    features = _calendar(rules, days) | _price(view, past_prices)
    trailing: Features = {}  # These follow the features of all covariates.
    ahead = _with_a_value_ahead(rules)
    if ahead:
        known = np.stack([view.ahead_and_past(name) for name in ahead], axis=3)
        day_types = rules.day_types(days[:, None] - np.arange(1 + DEPTH))
        delayed = np.array([not rules.is_known_ahead(name) for name in ahead])
        issues = [
            supply(past_prices[k], known[k], day_types[k], delayed, rules.is_price)
            for k in range(len(days))
        ]
        filled = np.array([issue.inputs for issue in issues])
        implied = np.array([issue.prices for issue in issues])
        trailing = _curve(implied, past_prices, features["price.age"], features["price.d1"])
        trailing["late_error"] = np.array([issue.late_error for issue in issues])
        trailing["all_late"] = np.isnan(known[:, 0]).all(axis=(1, 2))
    for column in rules.covariates:
        if rules.is_known_ahead(column):
            gaps = np.isnan(known[..., ahead.index(column)])
            is_late = gaps[:, 0].any(axis=1)
            has_no_history = gaps[:, 1:].all(axis=(1, 2))
            trailing[f"{column}.missing"] = is_late | has_no_history
        else:
            features |= _behind(view, column)
            trailing[f"{column}.missing"] = np.isnan(features[f"{column}.d1"][:, 0])
        if column in ahead:
            features |= _ahead(column, filled[..., ahead.index(column)])
    return features | trailing


def _with_a_value_ahead(rules: Rules) -> list[str]:
    """Return the covariates that get a value for the delivery day.

    They are those that are known ahead and, if any is, the day-ahead forecasts that come a day
    after the issue time at most.
    """
    if not any(rules.is_known_ahead(name) for name in rules.covariates):
        return []
    return [
        name
        for name in rules.covariates
        if rules.days_behind(name) <= (1 if rules.series[name].known == "day_ahead" else 0)
    ]


def _calendar(rules: Rules, days: np.ndarray) -> Features:
    angle = 2 * np.pi * days / YEAR_DAYS
    return {
        "weekday": weekday_of(days),
        "holiday": rules.is_holiday(days).astype(float),
        "holiday_d1": rules.is_holiday(days - 1).astype(float),
        "holiday_w1": rules.is_holiday(days - 7).astype(float),
        "season_sin": np.sin(angle),
        "season_cos": np.cos(angle),
    }


def _or_else(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), otherwise, values)


def _named(column: str, latest: np.ndarray, **features: np.ndarray) -> Features:
    """Put a column's name before its features, and add its ``latest`` days as ``days``."""
    features["days"] = latest[:, :DEPTH].swapaxes(1, 2).astype(np.float32)
    return {f"{column}.{what}": values for what, values in features.items()}


def _price(view: DayView, past: np.ndarray) -> Features:
    latest = view.latest("price")
    d1 = latest[:, 0]
    level = np.median(latest[:, :7], axis=(1, 2))
    four_hours = max(d1.shape[1] // 6, 1)
    return _named(
        "price",
        latest,
        d1=d1,
        d2=latest[:, 1],
        d3=latest[:, 2],
        w1=_or_else(past[:, 6], latest[:, 6]),
        w2=_or_else(past[:, 13], latest[:, 13]),
        age=view.age("price"),
        week=latest[:, :7].mean(axis=1),
        usual=np.median(latest, axis=1),
        newest=view.newest("price"),
        d1_before=np.roll(d1, 1, axis=1),
        d1_after=np.roll(d1, -1, axis=1),
        # The latest day, moved by last week's change between the same two weekdays.
        d1_stepped=d1 + latest[:, 6] - latest[:, 7],
        d1_late=d1[:, -four_hours:].mean(axis=1),
        d1_mean=d1.mean(axis=1),
        d1_min=d1.min(axis=1),
        d1_max=d1.max(axis=1),
        d2_mean=latest[:, 1].mean(axis=1),
        level=level,
        spread=np.abs(latest - level[:, None, None]).mean(axis=(1, 2)),
    )


def _ahead(column: str, latest: np.ndarray) -> Features:
    """Return the features of a covariate whose ``latest`` days start with the delivery day."""
    d0, d1 = latest[:, 0], latest[:, 1]
    return _named(
        column,
        latest,
        d0=d0,
        d1=d1,
        d2=latest[:, 2],
        w1=latest[:, 7],
        week=latest[:, 1:8].mean(axis=1),
        ramp=np.gradient(d0, axis=1) if d0.shape[1] > 1 else d0 - d1,
        d0_mean=d0.mean(axis=1),
        d0_min=d0.min(axis=1),
        d0_max=d0.max(axis=1),
        d1_mean=d1.mean(axis=1),
        d1_late=d1[:, -1],
    )


def _behind(view: DayView, column: str) -> Features:
    """Return the features of a covariate that is not known for the delivery day."""
    latest = view.latest(column)
    return _named(
        column,
        latest,
        d1=latest[:, 0],
        w1=_or_else(view.days_ago(column, 7), latest[:, 6]),
        week=latest[:, :7].mean(axis=1),
        newest=view.newest(column),
    )


def _curve(
    implied: np.ndarray, past: np.ndarray, age: np.ndarray, otherwise: np.ndarray
) -> Features:
    """Return the supply curve's price, alone and corrected by what the curve has lately missed.

    Args:
        implied: The curve's prices for the delivery day, and for the days of ``past``.
        past: The prices of the days before delivery, newest first.
        age: How many days before delivery each slot's price was last known.
        otherwise: The price to take where the curve gives none.
    """
    curve = _or_else(implied[:, 0], otherwise)
    missed = np.nan_to_num(past - implied[:, 1:])
    latest_day = np.minimum(age, DEPTH)[:, None] - 1
    missed_d1 = np.take_along_axis(missed, latest_day, axis=1)[:, 0]
    three_hours = max(missed_d1.shape[1] // 8, 1)
    return {
        "price.curve": curve,
        "price.curve_d1": curve + missed_d1,
        "price.curve_week": curve + missed[:, :7].mean(axis=1),
        "price.curve_usual": curve + np.median(missed, axis=1),
        "price.curve_late": curve + missed_d1[:, -three_hours:].mean(axis=1, keepdims=True),
        "price.curve_day": curve + missed_d1.mean(axis=1, keepdims=True),
    }
