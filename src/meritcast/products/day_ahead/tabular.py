"""Rows as a table of inputs, for models that treat all intervals of the day alike."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.products.day_ahead.relative import Relative

LagSet = Literal["short", "standard"]
# The features of the price that each set of lags leaves out.
_LEFT_OUT: dict[str, tuple[str, ...]] = {
    "short": ("d2", "d3", "w2", "d2_mean", "usual"),
    "standard": (),
}
# The features of the price that are never inputs: they set the scale, or are no single price.
_NO_PRICES = ("age", "days", "level", "spread")
_CALENDAR = ["slot", "weekday", "holiday_w1", "season_sin", "season_cos"]
# A covariate enters as differences between pairs of its features. The first pairs are for every
# covariate, and the others depend on whether it has a value for the delivery day.
_PAIRS = [("d1", "week"), ("w1", "week")]
_PAIRS_AHEAD = [
    ("d0_mean", "d1_mean"),
    ("d0", "week"),
    ("d0", "d2"),
    ("d0", "d1_late"),
    ("d0", "d0_mean"),
    ("d0", "d0_min"),
    ("d0", "d0_max"),
]
_PAIRS_BEHIND = [("newest", "d1")]
# The weekdays that differ from the day before: Monday, Saturday and Sunday.
_MARKED_WEEKDAYS = (0, 5, 6)


def hours(rows: Rows, clock: Clock) -> np.ndarray:
    """Return each row's hour of the day, from 0 to 23."""
    return rows["slot"] * 24 // clock.slots_per_day


def changes(rows: Rows, names: Iterable[str], lags: LagSet) -> np.ndarray:
    """Return inputs that suit a linear model: relative prices, changes in covariates, day types.

    Args:
        rows: Rows with the features of a day-ahead forecast.
        names: The covariates to use.
        lags: Which lags of the price to use.
    """
    skipped = {f"price.{what}" for what in (*_LEFT_OUT[lags], *_NO_PRICES)}
    prices = [name for name in rows.inputs if name.startswith("price.") and name not in skipped]
    columns = [Relative(rows)(rows.matrix(prices))]
    for name in names:
        if f"{name}.d0" in rows.columns:
            columns.append(rows[f"{name}.ramp"])
            pairs = _PAIRS + _PAIRS_AHEAD
        else:
            pairs = _PAIRS + _PAIRS_BEHIND
        columns += [rows[f"{name}.{one}"] - rows[f"{name}.{other}"] for one, other in pairs]
    columns += [rows["weekday"][:, None] == _MARKED_WEEKDAYS, rows["holiday"], rows["holiday_d1"]]
    return np.nan_to_num(np.column_stack(columns), copy=False)


def context(rows: Rows, names: Iterable[str]) -> np.ndarray:
    """Return further inputs that only trees can use: the calendar, and the covariates' levels."""
    relative = Relative(rows)
    columns = [rows.matrix(_CALENDAR), relative.spread, relative(0)]
    for name in names:
        if f"{name}.d0" in rows.columns:
            columns += [rows[f"{name}.d0"], rows[f"{name}.d0"] - rows[f"{name}.d1"]]
    return np.column_stack(columns)
