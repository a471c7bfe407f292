"""Machines with the Gaussian kernel exp(-|a - b|^2 / (2 width^2)), stored as plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

_CHUNK = 2048  # rows of a kernel matrix held at once


def gaussian(a: np.ndarray, b: np.ndarray, width: float) -> np.ndarray:
    matrix = a @ b.T
    matrix -= (a**2).sum(axis=1)[:, None] / 2
    matrix -= (b**2).sum(axis=1) / 2
    matrix /= width**2
    return np.exp(matrix, out=matrix)


@dataclass
class KernelSum:
    """A weighted sum of kernels on ``centres_``, plus a bias."""

    width: float

    def _keep(self, centres: np.ndarray, coef: np.ndarray, bias: np.ndarray) -> Self:
        self.centres_, self.coef_, self.bias_ = centres, coef, bias
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        parts = [block @ self.coef_ for _, block in self._blocks(x, self.centres_)]
        return np.concatenate(parts) + self.bias_

    def _blocks(self, x: np.ndarray, centres: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        for start in range(0, len(x), _CHUNK):
            rows = slice(start, start + _CHUNK)
            yield rows, gaussian(x[rows], centres, self.width)


@dataclass
class Svr(KernelSum):
    """scikit-learn's epsilon-insensitive SVR (Vapnik, 1995), with its ``penalty`` C."""

    penalty: float
    epsilon: float

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        from sklearn.svm import SVR

        svr = SVR(C=self.penalty, epsilon=self.epsilon, gamma=0.5 / self.width**2, tol=0.01).fit(
            x, y
        )
        return self._keep(svr.support_vectors_, svr.dual_coef_[0], svr.intercept_[0])


@dataclass
class Lssvm(KernelSum):
    """The least-squares SVM (Suykens and Vandewalle, 1999): minimises |w|^2 + gamma * RSS.

    ``y`` is (rows,) or (rows, outputs). Without a ``rank`` the solution is exact, at a cost of
    rows^3. With one, w is sought among that many kernels (Williams and Seeger, 2001), whose centres
    a pivoted Cholesky factorisation picks. Time then grows with the rows, and memory does not.
    """

    gamma: float
    rank: int | None = None

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        return self._exact(x, y) if self.rank is None else self._low_rank(x, y, self.rank)

    def _exact(self, x: np.ndarray, y: np.ndarray) -> Self:
        from scipy.linalg import cho_factor, cho_solve

        matrix = gaussian(x, x, self.width)
        matrix[np.diag_indices_from(matrix)] += 1 / self.gamma
        factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        of_ones, of_y = (cho_solve(factor, v, check_finite=False) for v in (np.ones(len(x)), y))
        bias = of_y.sum(axis=0) / of_ones.sum()
        return self._keep(x, of_y - np.multiply.outer(of_ones, bias), bias)

    def _low_rank(self, x: np.ndarray, y: np.ndarray, rank: int) -> Self:
        pool = x[np.linspace(0, len(x) - 1, min(len(x), 5 * rank)).astype(int)]
        chosen, factor = _pivots(pool, self.width, rank)
        whiten = np.linalg.inv(factor).T  # turns kernels on the centres into orthonormal features
        mean, size = y.mean(axis=0), len(chosen)
        gram, products, total = (
            np.zeros((size, size)),
            np.zeros((size, *y.shape[1:])),
            np.zeros(size),
        )
        for rows, block in self._blocks(x, pool[chosen]):
            features = block @ whiten
            gram += features.T @ features
            products += features.T @ (y[rows] - mean)
            total += features.sum(axis=0)
        gram += np.eye(size) / self.gamma - np.outer(total, total) / len(x)
        weights = np.linalg.solve(gram, products)
        return self._keep(pool[chosen], whiten @ weights, mean - total @ weights / len(x))


@dataclass
class Classifier:
    """One against all. ``machine`` is fitted to +1 and -1: once per class, or for all at once.

    An ``Lssvm`` makes this the LSSVM classifier. A class that was never seen is never chosen.
    """

    machine: "Lssvm | Svc"

    def fit(self, x: np.ndarray, labels: np.ndarray) -> Self:
        self.classes_ = np.unique(labels)
        if len(self.classes_) > 1:
            self.machine.fit(x, np.where(labels[:, None] == self.classes_, 1.0, -1.0))
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        if len(self.classes_) == 1:
            return np.repeat(self.classes_, len(x))
        return self.classes_[self.machine.predict(x).argmax(axis=1)]


@dataclass
class Svc(KernelSum):
    """scikit-learn's SVC for each column of signs, with its ``penalty`` C."""

    penalty: float

    def fit(self, x: np.ndarray, signs: np.ndarray) -> Self:
        from sklearn.svm import SVC

        coef, bias = np.zeros(signs.shape), np.zeros(signs.shape[1])
        for k, sign in enumerate(signs.T):
            svc = SVC(C=self.penalty, gamma=0.5 / self.width**2, tol=0.01).fit(x, sign)
            coef[svc.support_, k], bias[k] = svc.dual_coef_[0], svc.intercept_[0]
        return self._keep(x[coef.any(axis=1)], coef[coef.any(axis=1)], bias)


def _pivots(x: np.ndarray, width: float, most: int) -> tuple[list[int], np.ndarray]:
    """Return the rows that span the kernel best, one by one, and their Cholesky factor."""
    columns, left = np.zeros((most, len(x))), np.ones(len(x))
    chosen: list[int] = []
    while len(chosen) < most and left[pivot := int(left.round(12).argmax())] > 1e-7:
        done = columns[: len(chosen)]
        column = gaussian(x[pivot, None], x, width)[0] - done[:, pivot] @ done
        columns[len(chosen)] = column / np.sqrt(left[pivot])
        left -= columns[len(chosen)] ** 2
        chosen.append(pivot)
    return chosen, np.tril(columns[: len(chosen), chosen].T)
