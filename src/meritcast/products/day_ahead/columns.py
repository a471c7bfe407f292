"""The market's covariates as the learnt models see them: a few, however many there are."""

from collections.abc import Sequence

import numpy as np

from meritcast.estimators.column_summary import ColumnSummary
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.day_ahead.relative import Relative

# For each column that a model sees, its weights on the market's columns.
Columns = dict[str, dict[str, float]]

# The most columns that a model sees: of those with a value for the delivery day, and of the others.
_MOST_AHEAD = 5
_MOST_BEHIND = 3
# How many covariates the models' default settings suit.
_USUAL_COUNT = 4
# The columns are chosen on this many days, whose weight halves with every half-life of their age.
_WINDOW_DAYS = 728
_HALF_LIFE_DAYS = 365
# A column counts only for what it explains beyond these features.
_PRICES = ["price.d1", "price.week", "price.w1", "price.d1_late", "price.newest"]
# A sum of columns has no such features.
_NEVER_SUMMED = ("days", "missing")


def choose(history: Rows, rules: Rules) -> Columns:
    """Return the covariates, with any surplus summed as ``others_ahead`` and ``others_behind``."""
    names = rules.covariates
    ahead = [name for name in names if f"{name}.d0" in history.columns]
    behind = [name for name in names if name not in ahead]
    if len(ahead) <= _MOST_AHEAD and len(behind) <= _MOST_BEHIND:
        return _as_they_are(names)
    rows = history.last_scored(_WINDOW_DAYS)
    relative = Relative(rows)
    y = relative(rows["actual"])
    weight = relative.weights(_HALF_LIFE_DAYS)
    changes_ahead = {
        name: rows[f"{name}.d0"] - (rows[f"{name}.d1"] + rows[f"{name}.week"]) / 2 for name in ahead
    }
    changes_behind = {name: rows[f"{name}.d1"] - rows[f"{name}.week"] for name in behind}

    def reduced(
        changes: dict[str, np.ndarray], others: dict[str, np.ndarray], most: int, name_of_sum: str
    ) -> Columns:
        if len(changes) <= most:
            return _as_they_are(list(changes))
        given = np.column_stack([relative(rows.matrix(_PRICES)), *others.values()])
        return ColumnSummary(most, name_of_sum).fit(changes, given, y, weight).columns_

    columns_ahead = reduced(changes_ahead, changes_behind, _MOST_AHEAD, "others_ahead")
    columns_behind = reduced(changes_behind, changes_ahead, _MOST_BEHIND, "others_behind")
    return columns_ahead | columns_behind


def crowding(rules: Rules) -> float:
    """Return how much harder than usual to restrain a model, as more covariates overfit sooner.

    The factor runs from 1, for up to four covariates, to 2, for eight or more.
    """
    seen = min(len(rules.covariates), _MOST_AHEAD + _MOST_BEHIND)
    return max(seen, _USUAL_COUNT) / _USUAL_COUNT


def summed(rows: Rows, columns: Columns, only: Sequence[str] = ()) -> Rows:
    """Return the rows with further features for each of the ``columns`` that is a sum.

    Args:
        rows: The rows.
        columns: The columns, as ``choose`` returns them.
        only: The features to make, such as "d1". By default, all that a sum's first part has.
    """
    sums = {}
    for name, weights in columns.items():
        if name in weights:  # This is a column of the market, and no sum.
            continue
        for feature in _features_of(rows, next(iter(weights))):
            if feature in _NEVER_SUMMED or (only and feature not in only):
                continue
            # A part that lacks the feature adds its latest known day.
            parts = np.array(
                [rows.columns.get(f"{part}.{feature}", rows[f"{part}.d1"]) for part in weights]
            )
            np.copyto(parts, 0, where=np.isnan(parts))
            sums[f"{name}.{feature}"] = np.array(list(weights.values())) @ parts
    return rows.plus(sums)


def _as_they_are(names: Sequence[str]) -> Columns:
    return {name: {name: 1.0} for name in names}


def _features_of(rows: Rows, column: str) -> list[str]:
    prefix = f"{column}."
    return [name.removeprefix(prefix) for name in rows.columns if name.startswith(prefix)]
