"""The candidate inputs of a day-ahead forecast, named ``<column>.<what>``.

``d0`` is the row's own slot on the delivery day. ``d1``, ``d2``, ... are that slot's latest known
days, so ``d1`` holds the latest 24 known hours where the day before is only partly known, and
``age`` says how many days back it lies. ``days`` holds all of those days, and ``week`` the mean
of 7. ``w1`` and ``w2`` are exactly one and two weeks earlier. ``_mean``, ``_min`` and ``_max``
are over a day.

An input that should be known ahead and is not has a stand-in. ``missing`` marks it, and any that
has no recent values. ``late_error`` is then how far such stand-ins have lately moved the supply
curve's price, and ``all_late`` marks a day for which no input has any value. The ``d0`` of a
day-ahead forecast that is published after the issue time, as `delays` says, is always an estimate.
"""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import DAY, YEAR_DAYS, utc, weekday_of
from meritcast.market.days import DayView
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.supply import supply

DEPTH = 14  # days of history behind each row


def build(market: MarketData, days: np.ndarray) -> Rows:
    """Return a row per interval of each delivery day that has recent prices to go by."""
    rules, clock = market.rules, market.rules.clock
    view = DayView(market, days, DEPTH)
    inputs = {**_calendar(rules, days), **_price(view)}
    ahead, last = _with_a_value_ahead(rules), {}
    if ahead:
        known = np.stack([np.hstack([view.ahead(n), view.past(n)]) for n in ahead], axis=3)
        day_types = rules.day_types(days[:, None] - np.arange(1 + DEPTH))
        delayed = ~np.array([rules.is_known_ahead(name) for name in ahead])
        each = (
            supply(*own, delayed) for own in zip(view.past("price"), known, day_types, strict=True)
        )
        filled, implied, late_error = map(np.array, zip(*each, strict=True))
        last = _curve(view, implied, inputs["price.d1"]) | {"late_error": late_error}
        last["all_late"] = np.isnan(known[:, 0]).all(axis=(1, 2))
    for column in rules.columns[1:]:
        if not rules.is_known_ahead(column):
            inputs |= _behind(view, column)
            last[f"{column}.missing"] = np.isnan(inputs[f"{column}.d1"][:, 0])
        else:
            gaps = np.isnan(known[..., ahead.index(column)])
            last[f"{column}.missing"] = gaps[:, 0].any(axis=1) | gaps[:, 1:].all(axis=(1, 2))
        if column in ahead:
            inputs |= _ahead(column, filled[..., ahead.index(column)])
    inputs |= last

    times = clock.grid(days[0], days[-1])
    times = times[np.isin(clock.days(times), days[~np.isnan(inputs["price.d1"][:, 0])])]
    day, slot = clock.days(times), clock.slots(times)
    row, (actual, known) = np.searchsorted(days, day), market.outcomes(times)
    return Rows(
        {
            "day": day,
            "issued": utc(rules.issue_times(day)),
            "time": utc(times),
            "known": known,
            "actual": actual,
            "slot": slot,
            **{name: v[row] if v.ndim == 1 else v[row, slot] for name, v in inputs.items()},
        },
    )


def _with_a_value_ahead(rules: Rules) -> list[str]:
    """Return the columns that are known ahead and, if any is, those that come within a day."""
    names = [name for name in rules.columns[1:] if rules.known.get(name) == "day_ahead"]
    in_time = any(map(rules.is_known_ahead, names))
    return [name for name in names if in_time and rules.delay(name) <= DAY]


def _calendar(rules: Rules, days: np.ndarray) -> dict[str, np.ndarray]:
    angle = 2 * np.pi * days / YEAR_DAYS
    return {
        "weekday": weekday_of(days),
        "holiday": rules.is_holiday(days).astype(float),
        "holiday_d1": rules.is_holiday(days - 1).astype(float),
        "holiday_w1": rules.is_holiday(days - 7).astype(float),
        "season_sin": np.sin(angle),
        "season_cos": np.cos(angle),
    }


def _weeks_ago(view: DayView, column: str, weeks: int, otherwise: np.ndarray) -> np.ndarray:
    exact = view.past(column)[:, 7 * weeks - 1]
    return np.where(np.isnan(exact), otherwise, exact)


def _named(column: str, latest: np.ndarray, **inputs: np.ndarray) -> dict[str, np.ndarray]:
    inputs["days"] = latest[:, :DEPTH].swapaxes(1, 2).astype(np.float32)
    return {f"{column}.{what}": values for what, values in inputs.items()}


def _price(view: DayView) -> dict[str, np.ndarray]:
    latest = view.latest("price")
    d1, level = latest[:, 0], np.median(latest[:, :7], axis=(1, 2))
    return _named(
        "price",
        latest,
        d1=d1,
        d2=latest[:, 1],
        d3=latest[:, 2],
        w1=_weeks_ago(view, "price", 1, latest[:, 6]),
        w2=_weeks_ago(view, "price", 2, latest[:, 13]),
        age=view.age("price"),
        week=latest[:, :7].mean(axis=1),
        usual=np.median(latest, axis=1),
        newest=view.newest("price"),
        d1_before=np.roll(d1, 1, axis=1),
        d1_after=np.roll(d1, -1, axis=1),
        d1_stepped=d1 + latest[:, 6] - latest[:, 7],  # by last week's change over the same days
        d1_late=d1[:, -d1.shape[1] // 6 :].mean(axis=1),
        d1_mean=d1.mean(axis=1),
        d1_min=d1.min(axis=1),
        d1_max=d1.max(axis=1),
        d2_mean=latest[:, 1].mean(axis=1),
        level=level,
        spread=np.abs(latest - level[:, None, None]).mean(axis=(1, 2)),
    )


def _ahead(column: str, latest: np.ndarray) -> dict[str, np.ndarray]:
    d0, d1 = latest[:, 0], latest[:, 1]
    return _named(
        column,
        latest,
        d0=d0,
        d1=d1,
        d2=latest[:, 2],
        w1=latest[:, 7],
        week=latest[:, 1:8].mean(axis=1),
        ramp=np.gradient(d0, axis=1),
        d0_mean=d0.mean(axis=1),
        d0_min=d0.min(axis=1),
        d0_max=d0.max(axis=1),
        d1_mean=d1.mean(axis=1),
        d1_late=d1[:, -1],
    )


def _behind(view: DayView, column: str) -> dict[str, np.ndarray]:
    latest = view.latest(column)
    return _named(
        column,
        latest,
        d1=latest[:, 0],
        w1=_weeks_ago(view, column, 1, latest[:, 6]),
        week=latest[:, :7].mean(axis=1),
        newest=view.newest(column),
    )


def _curve(view: DayView, implied: np.ndarray, otherwise: np.ndarray) -> dict[str, np.ndarray]:
    """Return the supply curve's price, alone and corrected by what it has lately missed."""
    curve = np.where(np.isnan(implied[:, 0]), otherwise, implied[:, 0])
    missed = np.nan_to_num(view.past("price") - implied[:, 1:])
    d1 = np.take_along_axis(missed, np.minimum(view.age("price"), DEPTH)[:, None] - 1, axis=1)[:, 0]
    return {
        "price.curve": curve,
        "price.curve_d1": curve + d1,
        "price.curve_week": curve + missed[:, :7].mean(axis=1),
        "price.curve_usual": curve + np.median(missed, axis=1),
        "price.curve_late": curve + d1[:, -d1.shape[1] // 8 :].mean(axis=1, keepdims=True),
        "price.curve_day": curve + d1.mean(axis=1, keepdims=True),
    }
