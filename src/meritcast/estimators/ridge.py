"""A ridge regression per group of rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

_POOLED = 0.02  # the weight of an average group's rows in every other group's fit
_INTERCEPT = 10.0  # a large constant column, so that the penalty hardly touches it


@dataclass
class GroupedRidge:
    """Minimises the weighted mean square error + ``penalty`` * |coef|^2 on standardised inputs."""

    groups: int
    penalty: float

    def fit(self, x: np.ndarray, y: np.ndarray, group: np.ndarray, weight: np.ndarray) -> Self:
        self.scale_ = np.where(np.ptp(x, axis=0) > 1e-9, x.std(axis=0), np.inf)
        both = np.column_stack([self._design(x), y]) * np.sqrt(weight)[:, None]
        sums = np.array([(part := both[group == g]).T @ part for g in range(self.groups)])
        sums += _POOLED * sums.mean(axis=0)
        ridge = (5 + self.penalty * weight.sum() / self.groups) * np.eye(both.shape[1] - 1)
        self.coef_ = np.linalg.solve(sums[:, :-1, :-1] + ridge, sums[:, :-1, -1:])[..., 0]
        return self

    def predict(self, x: np.ndarray, group: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", self._design(x), self.coef_[group])

    def _design(self, x: np.ndarray) -> np.ndarray:
        return np.column_stack([x / self.scale_, np.full(len(x), _INTERCEPT)])
