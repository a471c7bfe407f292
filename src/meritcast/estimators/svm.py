"""Many small multi-class SVMs at once, on kernels that add up over blocks of features."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal, Self

import numpy as np

_DEGREE = 3
# Margins break ties between classes. With a weight below a half, they never outweigh a vote.
_MARGIN_WEIGHT = 0.49


@dataclass(frozen=True)
class Kernel:
    """The kernel exp(-d / (2 width^2)), or the kernel (1 + p / (2 width^2))^3.

    d is the squared difference of two rows and p is their product, both as means over the features.
    So one width suits any number of features, and the sums of separate blocks of features add up.

    Args:
        kind: "rbf" for the first formula, and "polynomial" for the second.
        width: The width in either formula.
    """

    kind: Literal["rbf", "polynomial"]
    width: float

    def sums(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the squared differences or the products of rows, summed over the features.

        Both arguments are shaped (..., rows, features), and the result (..., rows of a, rows of b).
        """
        products = a @ b.swapaxes(-1, -2)
        if self.kind == "rbf":
            products *= -2
            products += (a**2).sum(axis=-1)[..., :, None]
            products += (b**2).sum(axis=-1)[..., None, :]
        return products

    def of_sums(self, sums: np.ndarray, features: int) -> np.ndarray:
        """Return the kernel, from ``sums`` that were taken over this many ``features``."""
        scale = 1 / (2 * self.width**2 * features)
        if self.kind == "rbf":
            return np.exp(sums * -scale)
        return (1 + sums * scale) ** _DEGREE

    def __call__(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the kernel between each row of ``a`` and each row of ``b``."""
        return self.of_sums(self.sums(a, b), a.shape[-1])


@dataclass
class Svms:
    """One multi-class SVM for each of many problems, made of binary machines.

    Args:
        classes: How many classes there are.
        penalty: The cost C of an error.
        scheme: Whether there is a machine for each class, or for each pair of classes.
    """

    classes: int
    penalty: float
    scheme: Literal["one_against_all", "one_against_one"]

    def fit(self, kernels: np.ndarray, labels: np.ndarray) -> Self:
        """Fit every problem's machines.

        Args:
            kernels: The kernel matrices, shaped (problems or 1, rows, rows).
            labels: The classes, shaped (problems, rows), with -1 for a row that has none. Any class
                may be absent.
        """
        from meritcast.estimators.smo import solve_all

        signs = np.where(labels >= 0, self._codes()[:, labels], 0).swapaxes(0, 1)
        self.coef_, self.bias_ = solve_all(
            np.ascontiguousarray(kernels), np.ascontiguousarray(signs), float(self.penalty)
        )
        return self

    def decision_function(self, kernels: np.ndarray) -> np.ndarray:
        """Return about 1 for each row's chosen class, and about -1 for the other classes.

        ``kernels`` is shaped (problems or 1, rows, training rows), and the result
        (problems, rows, classes).
        """
        values = kernels @ self.coef_.swapaxes(1, 2) + self.bias_[:, None]
        if self.scheme == "one_against_all":
            return values
        votes = np.sign(values) @ self._codes()
        margins = values @ self._codes()
        return (votes + _MARGIN_WEIGHT * np.tanh(margins)) / (self.classes - 1)

    def _codes(self) -> np.ndarray:
        """Return the sign that each machine gives each class, shaped (machines, classes)."""
        one_hot = np.eye(self.classes)
        if self.scheme == "one_against_all":
            return 2 * one_hot - 1
        return np.array([first - second for first, second in combinations(one_hot, 2)])
