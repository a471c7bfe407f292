"""The market's columns as the learnt models see them: a few, however many there are."""

from collections.abc import Sequence

import numpy as np

from meritcast.estimators.column_summary import ColumnSummary
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.day_ahead.relative import Relative

Columns = dict[str, dict[str, float]]  # each one's weights on the market's columns

_MOST_AHEAD, _MOST_BEHIND = 5, 3
_USUAL_COUNT = 4
_WINDOW_DAYS, _HALF_LIFE_DAYS = 728, 365
_PRICES = ["price.d1", "price.week", "price.w1", "price.d1_late", "price.newest"]


def choose(history: Rows, rules: Rules) -> Columns:
    """Return the columns, with any surplus summed as ``others_ahead`` and ``others_behind``."""
    names = rules.columns[1:]
    ahead = [name for name in names if f"{name}.d0" in history.columns]
    behind = [name for name in names if name not in ahead]
    if len(ahead) <= _MOST_AHEAD and len(behind) <= _MOST_BEHIND:
        return {name: {name: 1.0} for name in names}
    rows = history.last_scored(_WINDOW_DAYS)
    relative = Relative(rows)
    y, weight = relative(rows["actual"]), relative.weights(_HALF_LIFE_DAYS)
    of_ahead = {n: rows[f"{n}.d0"] - (rows[f"{n}.d1"] + rows[f"{n}.week"]) / 2 for n in ahead}
    of_behind = {n: rows[f"{n}.d1"] - rows[f"{n}.week"] for n in behind}
    columns: Columns = {}
    for name, most, own, other in (
        ("others_ahead", _MOST_AHEAD, of_ahead, of_behind),
        ("others_behind", _MOST_BEHIND, of_behind, of_ahead),
    ):
        if len(own) > most:
            given = np.column_stack([relative(rows.matrix(_PRICES)), *other.values()])
            columns |= ColumnSummary(most, name).fit(own, given, y, weight).columns_
        else:
            columns |= {each: {each: 1.0} for each in own}
    return columns


def crowding(rules: Rules) -> float:
    """Return how much harder than usual to hold a model back, as more columns overfit sooner."""
    return min(max(len(rules.columns) - 1, _USUAL_COUNT), _MOST_AHEAD + _MOST_BEHIND) / _USUAL_COUNT


def summed(rows: Rows, columns: Columns, only: Sequence[str] = ()) -> Rows:
    """Return the rows with the features of the sums: all that they share, or ``only`` those."""
    sums = {}
    for name, weights in columns.items():
        if name not in weights:
            prefix = f"{next(iter(weights))}."
            found = (each.removeprefix(prefix) for each in rows.columns if each.startswith(prefix))
            for what in (w for w in found if w in (only or [w]) and w not in ("days", "missing")):
                parts = np.array(
                    [rows.columns.get(f"{part}.{what}", rows[f"{part}.d1"]) for part in weights]
                )
                np.copyto(parts, 0, where=np.isnan(parts))
                sums[f"{name}.{what}"] = np.array([*weights.values()]) @ parts
    return rows.plus(sums)
