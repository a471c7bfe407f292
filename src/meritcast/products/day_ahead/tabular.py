"""Rows as a table of inputs, for models that treat all intervals of the day alike."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR, Clock
from meritcast.products.day_ahead.relative import Relative

LagSet = Literal["short", "standard"]
_LEFT_OUT: dict[str, tuple[str, ...]] = {
    "short": ("d2", "d3", "w2", "d2_mean", "usual"),
    "standard": (),
}
_NO_PRICES = ("age", "days", "level", "spread")
_CALENDAR = ["slot", "weekday", "holiday_w1", "season_sin", "season_cos"]


def hours(rows: Rows, clock: Clock) -> np.ndarray:
    return rows["slot"] // (HOUR // clock.step)


def changes(rows: Rows, names: Iterable[str], lags: LagSet) -> np.ndarray:
    """Return inputs that suit a linear model: relative prices, changes in the other columns."""
    skipped = {f"price.{what}" for what in (*_LEFT_OUT[lags], *_NO_PRICES)}
    prices = [n for n in rows.inputs if n.startswith("price.") and n not in skipped]
    columns = [Relative(rows)(rows.matrix(prices))]
    for name in names:
        pairs = [("d1", "week"), ("w1", "week")]
        if f"{name}.d0" in rows.columns:
            others = ("week", "d2", "d1_late", "d0_mean", "d0_min", "d0_max")
            pairs += [("d0_mean", "d1_mean"), *(("d0", other) for other in others)]
            columns.append(rows[f"{name}.ramp"])
        else:
            pairs.append(("newest", "d1"))
        columns += [rows[f"{name}.{one}"] - rows[f"{name}.{other}"] for one, other in pairs]
    columns += [rows["weekday"][:, None] == (0, 5, 6), rows["holiday"], rows["holiday_d1"]]
    return np.nan_to_num(np.column_stack(columns), copy=False)


def context(rows: Rows, names: Iterable[str]) -> np.ndarray:
    """Return further inputs that only trees can use: the calendar, and levels."""
    relative = Relative(rows)
    columns = [rows.matrix(_CALENDAR), relative.spread, relative(0)]
    for name in (name for name in names if f"{name}.d0" in rows.columns):
        columns += [rows[f"{name}.d0"], rows[f"{name}.d0"] - rows[f"{name}.d1"]]
    return np.column_stack(columns)
