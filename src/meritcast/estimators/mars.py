"""Multivariate adaptive regression splines (Friedman, 1991)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from meritcast.estimators.linear import regress


class Mars(RegressorMixin, BaseEstimator):
    """Multivariate adaptive regression splines (Friedman, 1991).

    The model is a sum of terms. A term is a product of hinges, max(x - knot, 0) or
    max(knot - x, 0). A forward pass adds hinges in pairs. A backward pass then keeps the M terms,
    beside the constant, that minimise the criterion of Zareipour, Bhattacharya and Canizares
    (2006)::

        MSE / (1 - (1 + M + penalty * M) / rows)^2

    Args:
        max_terms: The most terms that the forward pass may reach, the constant included.
        degree: The most hinges in one term. With 1, the inputs do not interact.
        penalty: The cost of a term in the criterion. A larger one keeps fewer terms.
        tolerance: The share of the target's variance that a pair of hinges must explain for the
            forward pass to go on.
        absolute: Whether the final coefficients minimise the absolute error, and not the squared.

    Attributes:
        terms_: Each term's hinges, as (variable, knot, side). The side is 1 for max(x - knot, 0),
            and -1 for max(knot - x, 0).
        coef_: The weight of each term.

    Example::

        import numpy as np
        from meritcast.estimators import Mars

        load = np.linspace(0, 100, 501).reshape(-1, 1)
        price = 20 + 3 * np.maximum(load[:, 0] - 70, 0)
        model = Mars(max_terms=5).fit(load, price)
        print(model.predict([[50], [90]]).round())  # [20. 80.]
        print(model.equation(["load"]))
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
        """Fit the model, and return it.

        Args:
            X: The inputs, shaped (rows, inputs), without NaN. They need no scaling.
            y: The target, shaped (rows,).
        """
        from meritcast.estimators.mars_forward import grow

        x, y = validate_data(self, X, y, dtype=float, y_numeric=True)
        y = y.astype(float)
        terms = grow(x, y, self.max_terms, self.degree, self.tolerance)
        basis = _basis(x, terms)
        kept = _prune(basis, y, self.penalty)
        self.terms_ = [terms[index] for index in kept]
        self.coef_ = regress(basis[:, kept], y, absolute=self.absolute)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the target for each row of ``X``, which has the columns that ``fit`` was given."""
        check_is_fitted(self)
        x = validate_data(self, X, dtype=float, reset=False)
        return _basis(x, self.terms_) @ self.coef_

    def equation(self, names: Sequence[str]) -> str:
        """Return the fitted sum as text, with one term on each line.

        Args:
            names: The name of each input, in the order of the columns of ``X``.
        """
        lines = []
        for coef, term in zip(self.coef_, self.terms_, strict=True):
            hinges = [_hinge_text(names[variable], knot, side) for variable, knot, side in term]
            lines.append(" * ".join([f"{coef:+.6g}", *hinges]))
        return "\n".join(lines)


def _hinge_text(name: str, knot: float, side: int) -> str:
    if side < 0:
        return f"max({knot:.6g} - {name}, 0)"
    sign = "+" if knot < 0 else "-"
    return f"max({name} {sign} {abs(knot):.6g}, 0)"


def _basis(x: np.ndarray, terms: Sequence[Any]) -> np.ndarray:
    """Return the value of each term in each row of ``x``, shaped (rows, terms)."""
    basis = np.ones((len(terms), len(x)))
    for values, term in zip(basis, terms, strict=True):
        for variable, knot, side in term:
            values *= np.maximum(side * (x[:, variable] - knot), 0)
    return basis.T


def _prune(basis: np.ndarray, y: np.ndarray, penalty: float) -> list[int]:
    """Drop the least useful term again and again, and return the best subset on the way."""
    unit = basis / np.linalg.norm(basis, axis=0)
    y = y - y.mean()
    inverse = np.linalg.inv(unit.T @ unit + 1e-13 * np.eye(unit.shape[1]))
    coef = inverse @ (y @ unit)
    rss = ((y - unit @ coef) ** 2).sum() + 1e-12 * (y @ y)
    kept = list(range(len(coef)))  # The first term is the constant, which always stays.
    best = kept[:1]
    best_score = np.inf
    while True:
        freedom = 1 - (len(kept) + penalty * (len(kept) - 1)) / len(y)
        if freedom > 0 and rss / freedom**2 <= best_score:
            best = kept.copy()
            best_score = rss / freedom**2
        if len(kept) == 1:
            return best
        rises_in_rss = coef[kept[1:]] ** 2 / inverse.diagonal()[kept[1:]]
        dropped = kept.pop(1 + int(rises_in_rss.argmin()))
        rss = rss + rises_in_rss.min()
        # A rank-one update gives the fit without the dropped term.
        pull = inverse[dropped] / inverse[dropped, dropped]
        coef = coef - coef[dropped] * pull
        inverse = inverse - np.outer(pull, inverse[dropped])
