"""Machines with the Gaussian kernel exp(-|a - b|^2 / (2 width^2)), stored as plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

# How many rows of a kernel matrix are held in memory at once.
_BLOCK_ROWS = 2048
# A low-rank machine picks its centres from this many evenly spaced rows per centre.
_CANDIDATES_PER_CENTRE = 5
# The stopping tolerance of scikit-learn's solver.
_SOLVER_TOLERANCE = 0.01


def gaussian(a: np.ndarray, b: np.ndarray, width: float) -> np.ndarray:
    """Return the kernel between each row of ``a`` and each row of ``b``."""
    matrix = a @ b.T
    matrix -= (a**2).sum(axis=1)[:, None] / 2
    matrix -= (b**2).sum(axis=1) / 2
    matrix /= width**2
    return np.exp(matrix, out=matrix)


@dataclass
class KernelSum:
    """A weighted sum of kernels on ``centres_``, plus a bias. Subclasses fit the weights.

    Args:
        width: The width of the kernel, in the unit of the inputs.
    """

    width: float

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the sum for each row of ``x``."""
        parts = [block @ self.coef_ for _, block in self._blocks(x, self.centres_)]
        return np.concatenate(parts) + self.bias_

    def _keep(self, centres: np.ndarray, coef: np.ndarray, bias: np.ndarray) -> Self:
        self.centres_ = centres
        self.coef_ = coef
        self.bias_ = bias
        return self

    def _blocks(self, x: np.ndarray, centres: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the kernel matrix of ``x`` and ``centres`` in blocks, each with its rows."""
        for start in range(0, len(x), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            yield rows, gaussian(x[rows], centres, self.width)


@dataclass
class Svr(KernelSum):
    """scikit-learn's epsilon-insensitive support vector regression (Vapnik, 1995).

    Args:
        width: The width of the kernel.
        penalty: The cost C of an error. A larger one fits the training rows more closely.
        epsilon: The size up to which an error costs nothing.
    """

    penalty: float
    epsilon: float

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        """Fit ``y`` on the rows of ``x``, and keep the support vectors."""
        from sklearn.svm import SVR

        gamma = 0.5 / self.width**2
        svr = SVR(C=self.penalty, epsilon=self.epsilon, gamma=gamma, tol=_SOLVER_TOLERANCE)
        svr.fit(x, y)
        return self._keep(svr.support_vectors_, svr.dual_coef_[0], svr.intercept_[0])


@dataclass
class Svc(KernelSum):
    """scikit-learn's support vector classifier, fitted once for each column of signs.

    Args:
        width: The width of the kernel.
        penalty: The cost C of an error. A larger one fits the training rows more closely.
    """

    penalty: float

    def fit(self, x: np.ndarray, signs: np.ndarray) -> Self:
        """Fit ``signs`` of +1 or -1, shaped (rows, classifiers), on the rows of ``x``."""
        from sklearn.svm import SVC

        coef = np.zeros(signs.shape)
        bias = np.zeros(signs.shape[1])
        for k, sign in enumerate(signs.T):
            svc = SVC(C=self.penalty, gamma=0.5 / self.width**2, tol=_SOLVER_TOLERANCE)
            svc.fit(x, sign)
            coef[svc.support_, k] = svc.dual_coef_[0]
            bias[k] = svc.intercept_[0]
        is_support = coef.any(axis=1)
        return self._keep(x[is_support], coef[is_support], bias)


@dataclass
class LeastSquaresMachine(KernelSum):
    """The least-squares SVM (Suykens and Vandewalle, 1999), which minimises |w|^2 + gamma * RSS.

    The public ``meritcast.estimators.Lssvm`` wraps this class in scikit-learn's contract.

    Args:
        width: The width of the kernel.
        gamma: The weight of the errors. A larger one fits the training rows more closely.
        rank: With None, the solution is exact, at a cost of rows^3. With a number, w is sought
            among that many kernels (Williams and Seeger, 2001), whose centres a pivoted Cholesky
            factorisation picks. Time then grows with the rows, and memory does not.
    """

    gamma: float
    rank: int | None = None

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        """Fit ``y``, which is shaped (rows,) or (rows, outputs), on the rows of ``x``."""
        if self.rank is None:
            return self._fit_exactly(x, y)
        return self._fit_low_rank(x, y, self.rank)

    def _fit_exactly(self, x: np.ndarray, y: np.ndarray) -> Self:
        from scipy.linalg import cho_factor, cho_solve

        matrix = gaussian(x, x, self.width)
        matrix[np.diag_indices_from(matrix)] += 1 / self.gamma
        factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        solved_ones = cho_solve(factor, np.ones(len(x)), check_finite=False)
        solved_y = cho_solve(factor, y, check_finite=False)
        bias = solved_y.sum(axis=0) / solved_ones.sum()
        return self._keep(x, solved_y - np.multiply.outer(solved_ones, bias), bias)

    def _fit_low_rank(self, x: np.ndarray, y: np.ndarray, rank: int) -> Self:
        count = min(len(x), _CANDIDATES_PER_CENTRE * rank)
        candidates = x[np.linspace(0, len(x) - 1, count).astype(int)]
        chosen, factor = _pivots(candidates, self.width, rank)
        centres = candidates[chosen]
        # This matrix turns the kernels on the centres into orthonormal features.
        whiten = np.linalg.inv(factor).T
        mean = y.mean(axis=0)
        size = len(centres)
        gram = np.zeros((size, size))
        products = np.zeros((size, *y.shape[1:]))
        total = np.zeros(size)
        for rows, block in self._blocks(x, centres):
            features = block @ whiten
            gram += features.T @ features
            products += features.T @ (y[rows] - mean)
            total += features.sum(axis=0)
        # The first term is the penalty. The second centres the features, which frees the bias.
        gram += np.eye(size) / self.gamma - np.outer(total, total) / len(x)
        weights = np.linalg.solve(gram, products)
        return self._keep(centres, whiten @ weights, mean - total @ weights / len(x))


@dataclass
class Classifier:
    """A one-against-all classifier. A class that was never seen is never chosen.

    Args:
        machine: The machine to fit to a column of +1 and -1 per class. A ``LeastSquaresMachine``
            makes this the LSSVM classifier.
    """

    machine: LeastSquaresMachine | Svc

    def fit(self, x: np.ndarray, labels: np.ndarray) -> Self:
        """Learn the class ``labels`` of the rows of ``x``."""
        self.classes_ = np.unique(labels)
        if len(self.classes_) > 1:
            self.machine.fit(x, np.where(labels[:, None] == self.classes_, 1.0, -1.0))
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the class with the highest decision value for each row of ``x``."""
        if len(self.classes_) == 1:
            return np.repeat(self.classes_, len(x))
        return self.classes_[self.machine.predict(x).argmax(axis=1)]


def _pivots(x: np.ndarray, width: float, most: int) -> tuple[list[int], np.ndarray]:
    """Return up to ``most`` rows that span the kernel best, and their Cholesky factor."""
    columns = np.zeros((most, len(x)))
    unspanned = np.ones(len(x))  # The squared norm of each row that the chosen rows leave.
    chosen: list[int] = []
    for count in range(most):
        # Rounding makes every machine break ties alike.
        pivot = int(unspanned.round(12).argmax())
        if not unspanned[pivot] > 1e-7:
            break
        earlier = columns[:count]
        column = gaussian(x[pivot, None], x, width)[0] - earlier[:, pivot] @ earlier
        columns[count] = column / np.sqrt(unspanned[pivot])
        unspanned -= columns[count] ** 2
        chosen.append(pivot)
    return chosen, np.tril(columns[: len(chosen), chosen].T)
