"""Many columns of a market as a few: the most telling as they are, and the rest as one sum."""

from collections.abc import Mapping
from typing import Self

import numpy as np

_SHRINKAGE = 0.05


class ColumnSummary:
    """``columns_`` gives each remaining column's weights on the original ones.

    A ridge regression of the target on the columns' changes gives each its effect. Beyond ``most``
    columns, those with the least effect are added up by their coefficients, under ``name``.
    """

    def __init__(self, most: int, name: str) -> None:
        self.most, self.name = most, name

    def fit(
        self,
        changes: Mapping[str, np.ndarray],
        others: np.ndarray,
        y: np.ndarray,
        weight: np.ndarray,
    ) -> Self:
        """``others`` (rows, inputs) are what the columns must add to."""
        names, weight = list(changes), weight / weight.sum()
        x = np.nan_to_num(np.column_stack([*changes.values(), others]))
        x -= weight @ x
        unit = np.sqrt(weight @ x**2)
        unit[unit < 1e-9] = np.inf
        x = np.clip(x / unit, -5, 5)
        gram = (x.T * weight) @ x + _SHRINKAGE * np.eye(len(unit))
        effect = np.linalg.solve(gram, (weight * y) @ x)[: len(names)]
        rest = np.sort(np.argsort(-np.abs(effect), kind="stable")[self.most - 1 :])
        self.columns_ = {name: {name: 1.0} for k, name in enumerate(names) if k not in rest}
        self.columns_[self.name] = {names[k]: float(effect[k] / unit[k]) for k in rest}
        return self
