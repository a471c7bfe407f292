"""The candidate inputs of a day-ahead forecast, named ``<column>.<what>``.

``d0`` is the row's own slot on the delivery day. ``d1``, ``d2``, ... are that slot's latest known
days, so ``d1`` holds the latest 24 known hours where the day before is only partly known. ``w1``
and ``w2`` are exactly one and two weeks earlier. ``_mean``, ``_min`` and ``_max`` are over a day.
"""

import numpy as np

from meritcast.market.clock import utc, weekday_of
from meritcast.market.days import DayView
from meritcast.market.rules import Rules
from meritcast.market.table import Market
from meritcast.products.rows import Rows

DEPTH = 14  # days of history behind each row


def build(market: Market, days: np.ndarray) -> Rows:
    """Return a row per interval of each delivery day that has recent prices to go by."""
    rules, clock = market.rules, market.rules.clock
    view = DayView(market, days, DEPTH)
    inputs = {**_calendar(rules, days), **_price(view)}
    for column in rules.columns[1:]:
        inputs |= (_ahead if rules.is_known_ahead(column) else _behind)(view, column)

    times = clock.grid(days[0], days[-1])
    times = times[np.isin(clock.days(times), days[~np.isnan(inputs["price.d1"][:, 0])])]
    day, slot = clock.days(times), clock.slots(times)
    row = np.searchsorted(days, day)
    return Rows(
        {
            "day": day,
            "issued": utc(rules.issue_times(day)),
            "time": utc(times),
            "known": rules.known_at("price", times),
            "actual": market.table["price"].reindex(times).to_numpy(),
            "slot": slot,
            **{name: v[row] if v.ndim == 1 else v[row, slot] for name, v in inputs.items()},
        }
    )


def _calendar(rules: Rules, days: np.ndarray) -> dict[str, np.ndarray]:
    angle = 2 * np.pi * days / 365.2425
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


def _price(view: DayView) -> dict[str, np.ndarray]:
    latest = view.latest("price")
    week = latest[:, :7]
    level = np.median(week, axis=(1, 2))
    return {
        **{f"price.d{back + 1}": week[:, back] for back in range(7)},
        "price.w1": _weeks_ago(view, "price", 1, latest[:, 6]),
        "price.w2": _weeks_ago(view, "price", 2, latest[:, 13]),
        "price.week": week.mean(axis=1),
        "price.newest": view.newest("price"),
        "price.d1_mean": latest[:, 0].mean(axis=1),
        "price.d1_min": latest[:, 0].min(axis=1),
        "price.d1_max": latest[:, 0].max(axis=1),
        "price.d2_mean": latest[:, 1].mean(axis=1),
        "price.level": level,
        "price.spread": np.abs(latest - level[:, None, None]).mean(axis=(1, 2)),
    }


def _ahead(view: DayView, column: str) -> dict[str, np.ndarray]:
    latest = view.latest(column)
    return {
        f"{column}.d0": latest[:, 0],
        f"{column}.d1": latest[:, 1],
        f"{column}.w1": latest[:, 7],
        f"{column}.week": latest[:, 1:8].mean(axis=1),
        f"{column}.d0_mean": latest[:, 0].mean(axis=1),
        f"{column}.d1_mean": latest[:, 1].mean(axis=1),
    }


def _behind(view: DayView, column: str) -> dict[str, np.ndarray]:
    latest = view.latest(column)
    return {
        f"{column}.d1": latest[:, 0],
        f"{column}.w1": _weeks_ago(view, column, 1, latest[:, 6]),
        f"{column}.week": latest[:, :7].mean(axis=1),
        f"{column}.d1_mean": latest[:, 0].mean(axis=1),
    }
