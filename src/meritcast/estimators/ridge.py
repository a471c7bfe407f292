"""Ridge regression: the plain solution, and a regression per group of rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

# Each group's fit also sees the rows of an average group, with this weight.
_POOLED_SHARE = 0.02
# The value of the constant column. It is large, so that the penalty hardly touches the intercept.
_INTERCEPT = 10.0
# A penalty that does not grow with the rows, and so steadies a fit that has few of them.
_FIXED_PENALTY = 5


def solve_ridge(gram: np.ndarray, products: np.ndarray, penalty: float) -> np.ndarray:
    """Return the coefficients that minimise |y - X coef|^2 + penalty * |coef|^2.

    Args:
        gram: X'X, with any weights of the rows applied. It may be a stack of such matrices.
        products: X'y, shaped (inputs,) or (inputs, targets). For a stack of matrices, it is a
            stack of the second shape.
        penalty: The weight of the squared coefficients.
    """
    return np.linalg.solve(gram + penalty * np.eye(gram.shape[-1]), products)


@dataclass
class GroupedRidge:
    """A ridge regression for each group of rows, on standardised inputs.

    Args:
        groups: How many groups there are.
        penalty: The weight of |coef|^2 beside the weighted mean square error.
    """

    groups: int
    penalty: float

    def fit(self, x: np.ndarray, y: np.ndarray, group: np.ndarray, weight: np.ndarray) -> Self:
        """Fit every group's regression.

        Args:
            x: The inputs, shaped (rows, inputs).
            y: The target.
            group: The group of each row, counted from 0.
            weight: The weight of each row.
        """
        self.scale_ = np.where(np.ptp(x, axis=0) > 1e-9, x.std(axis=0), np.inf)
        # With the target as a last column, one product gives both X'X and X'y.
        table = np.column_stack([self._design(x), y]) * np.sqrt(weight)[:, None]
        parts = (table[group == number] for number in range(self.groups))
        sums = np.array([part.T @ part for part in parts])
        sums += _POOLED_SHARE * sums.mean(axis=0)
        penalty = _FIXED_PENALTY + self.penalty * weight.sum() / self.groups
        self.coef_ = solve_ridge(sums[:, :-1, :-1], sums[:, :-1, -1:], penalty)[..., 0]
        return self

    def predict(self, x: np.ndarray, group: np.ndarray) -> np.ndarray:
        """Return the target for each row of ``x``, by the regression of the row's ``group``."""
        return np.einsum("ij,ij->i", self._design(x), self.coef_[group])

    def _design(self, x: np.ndarray) -> np.ndarray:
        return np.column_stack([x / self.scale_, np.full(len(x), _INTERCEPT)])
