"""Many small multi-class SVMs at once, on kernels that add up over blocks of features."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal, Self

import numpy as np

_DEGREE = 3


@dataclass(frozen=True)
class Kernel:
    """exp(-d / (2 width^2)) or (1 + p / (2 width^2))^3.

    d and p are the squared difference and the product, as means over the features. So one width
    suits any number of features, and the sums of separate blocks of features simply add.
    """

    kind: Literal["rbf", "polynomial"]
    width: float

    def sums(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return (..., rows of a, rows of b), from arrays shaped (..., rows, features)."""
        products = a @ b.swapaxes(-1, -2)
        if self.kind == "rbf":
            products *= -2
            products += (a**2).sum(axis=-1)[..., :, None]
            products += (b**2).sum(axis=-1)[..., None, :]
        return products

    def of_sums(self, sums: np.ndarray, features: int) -> np.ndarray:
        scale = 1 / (2 * self.width**2 * features)
        return np.exp(sums * -scale) if self.kind == "rbf" else (1 + sums * scale) ** _DEGREE

    def __call__(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return self.of_sums(self.sums(a, b), a.shape[-1])


@dataclass
class Svms:
    """One classifier per problem. ``labels`` is (problems, rows), and -1 where there is none.

    Kernels are (problems or 1, rows, training rows). Any class may be absent from the labels.
    """

    classes: int
    penalty: float
    scheme: Literal["one_against_all", "one_against_one"]

    def fit(self, kernels: np.ndarray, labels: np.ndarray) -> Self:
        from meritcast.estimators.smo import solve_all

        signs = np.where(labels >= 0, self._codes()[:, labels], 0).swapaxes(0, 1)
        arrays = map(np.ascontiguousarray, (kernels, signs))
        self.coef_, self.bias_ = solve_all(*arrays, float(self.penalty))
        return self

    def decision_function(self, kernels: np.ndarray) -> np.ndarray:
        """Return (problems, rows, classes): about 1 for the class chosen, and -1 for the others."""
        values = kernels @ self.coef_.swapaxes(1, 2) + self.bias_[:, None]
        if self.scheme == "one_against_all":
            return values
        votes, margins = np.sign(values) @ self._codes(), values @ self._codes()
        return (votes + 0.49 * np.tanh(margins)) / (self.classes - 1)  # margins break ties

    def _codes(self) -> np.ndarray:
        """Return (machines, classes): the sign that each machine gives each class."""
        each = np.eye(self.classes)
        if self.scheme == "one_against_all":
            return 2 * each - 1
        return np.array([a - b for a, b in combinations(each, 2)])
