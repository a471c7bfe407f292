"""Many covariates as a few: the most telling ones as they are, and the rest as one sum."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from meritcast.estimators.ridge import solve_ridge

_RIDGE_PENALTY = 0.05
# Standardised values are clipped at this size, so that one outlier cannot decide an effect.
_MOST_DEVIATIONS = 5


class ColumnSummary:
    """Reduces columns to at most a few, by their effect on the target.

    A ridge regression of the target on the columns' changes gives each column its effect. The
    columns with the least effect are added up, weighted by their coefficients.

    Args:
        most: How many columns remain, the sum included.
        name: The name of the sum.

    Attributes:
        columns_: For each remaining column, its weights on the original columns.
    """

    def __init__(self, most: int, name: str) -> None:
        self.most = most
        self.name = name

    def fit(
        self,
        changes: Mapping[str, np.ndarray],
        others: np.ndarray,
        y: np.ndarray,
        weight: np.ndarray,
    ) -> Self:
        """Choose the columns to keep, and the weights of the sum.

        Args:
            changes: By name, each column's departure from its recent values.
            others: Further inputs, shaped (rows, inputs). A column counts only for what it
                explains beyond these.
            y: The target.
            weight: The weight of each row.
        """
        names = list(changes)
        weight = weight / weight.sum()
        x = np.nan_to_num(np.column_stack([*changes.values(), others]))
        x -= weight @ x
        deviation = np.sqrt(weight @ x**2)
        deviation[deviation < 1e-9] = np.inf  # A constant column becomes zero.
        x = np.clip(x / deviation, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        coefs = solve_ridge((x.T * weight) @ x, (weight * y) @ x, _RIDGE_PENALTY)
        effect = coefs[: len(names)]
        strongest_first = np.argsort(-np.abs(effect), kind="stable")
        summed = np.sort(strongest_first[self.most - 1 :])
        self.columns_ = {name: {name: 1.0} for k, name in enumerate(names) if k not in summed}
        self.columns_[self.name] = {names[k]: float(effect[k] / deviation[k]) for k in summed}
        return self
