"""Multivariate adaptive regression splines (Friedman, 1991)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from meritcast.estimators.linear import regress


class Mars(RegressorMixin, BaseEstimator):
    """A sum of products of up to ``degree`` hinges, max(x - knot, 0) and max(knot - x, 0).

    A forward pass adds pairs of hinges, up to ``max_terms`` terms with the constant, while each
    explains ``tolerance`` of the variance. A backward pass keeps the M terms, beside the constant,
    that minimise the criterion of Zareipour, Bhattacharya and Canizares (2006):

        MSE / (1 - (1 + M + penalty * M) / rows)^2

    With ``absolute``, the coefficients of those terms then minimise the absolute error.
    ``terms_`` holds each term's hinges as (variable, knot, side), and ``coef_`` their weights.
    """

    def __init__(
        self,
        max_terms: int = 45,
        degree: int = 1,
        penalty: float = 3.0,
        tolerance: float = 1e-3,
        absolute: bool = False,
    ) -> None:
        self.max_terms = max_terms
        self.degree = degree
        self.penalty = penalty
        self.tolerance = tolerance
        self.absolute = absolute

    def fit(self, X: Any, y: Any) -> Self:
        from meritcast.estimators.mars_forward import grow

        x, y = validate_data(self, X, y, dtype=float, y_numeric=True)
        terms = grow(x, y := y.astype(float), self.max_terms, self.degree, self.tolerance)
        basis = _basis(x, terms)
        kept = _prune(basis, y, self.penalty)
        self.terms_ = [terms[index] for index in kept]
        self.coef_ = regress(basis[:, kept], y, absolute=self.absolute)
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return _basis(validate_data(self, X, dtype=float, reset=False), self.terms_) @ self.coef_

    def equation(self, names: Sequence[str]) -> str:
        """Return the fitted sum, a term to a line."""

        def hinge(variable: int, knot: float, side: int) -> str:
            ends = [names[variable], f"{knot:.6g}"][::side]
            return f" * max({' - '.join(ends)}, 0)".replace("- -", "+ ")

        terms = zip(self.coef_, self.terms_, strict=True)
        return "\n".join(f"{coef:+.6g}{''.join(hinge(*h) for h in term)}" for coef, term in terms)


def _basis(x: np.ndarray, terms: Sequence[Any]) -> np.ndarray:
    basis = np.ones((len(terms), len(x)))
    for values, term in zip(basis, terms, strict=True):
        for variable, knot, side in term:
            values *= np.maximum(side * (x[:, variable] - knot), 0)
    return basis.T


def _prune(basis: np.ndarray, y: np.ndarray, penalty: float) -> list[int]:
    """Drop the least useful term again and again, and return the best subset on the way."""
    unit, y = basis / np.linalg.norm(basis, axis=0), y - y.mean()
    inverse = np.linalg.inv(unit.T @ unit + 1e-13 * np.eye(unit.shape[1]))
    coef = inverse @ (y @ unit)
    rss, kept = ((y - unit @ coef) ** 2).sum() + 1e-12 * (y @ y), list(range(len(coef)))
    best, best_score = kept[:1], np.inf
    while True:
        freedom = 1 - (len(kept) + penalty * (len(kept) - 1)) / len(y)
        if freedom > 0 and rss / freedom**2 <= best_score:
            best, best_score = kept[:], rss / freedom**2
        if len(kept) == 1:
            return best
        costs = coef[kept[1:]] ** 2 / inverse.diagonal()[kept[1:]]
        worst = kept.pop(1 + int(costs.argmin()))
        rss, pull = rss + costs.min(), inverse[worst] / inverse[worst, worst]
        coef, inverse = coef - coef[worst] * pull, inverse - np.outer(pull, inverse[worst])
