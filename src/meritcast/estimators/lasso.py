"""A lasso for many targets, each with the penalty that its own path picks."""

from typing import Self

import numpy as np

_RIDGE = 1e-10  # of each column's norm: makes the solution unique, and moves it by nothing
_LEAST_PENALTY = 1e-7  # of the largest product; a target that is fitted exactly would pick 0


class LassoAIC:
    """The estimator of LEAR (Lago, Marcjasz, De Schutter and Weron, 2021).

    For each column of ``y``, ``alpha_`` is the knot of the lasso path, on centred unit-norm
    columns of ``x``, that minimises RSS / var(y) + 2 * (non-zero coefficients). ``coef_``
    (targets, inputs) then minimises RSS / (2 * rows) + alpha * |coef|_1 on the columns as given.

    One Gram matrix serves all targets. A refit starts from the last solution, which saves time
    and leaves the result as it is. Constant and repeated columns get no weight.
    """

    coef_: np.ndarray

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        from meritcast.estimators import homotopy

        rows, width = x.shape
        x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
        x, y = x - x_mean, y - y_mean
        gram, products, y_norm = x.T @ x, y.T @ x, np.linalg.norm(y, axis=0)
        norm = np.sqrt(gram.diagonal())
        varies = norm > 1e-9 * (1 + np.abs(x_mean))
        norm = np.where(varies, norm, np.inf)
        unit_gram = gram / norm / norm[:, None]
        keep = np.flatnonzero(varies & ~np.tril(np.abs(unit_gram) > 1 - 1e-12, -1).any(axis=1))
        start = getattr(self, "coef_", np.empty(0))
        self.coef_, self.alpha_ = np.zeros((y.shape[1], width)), np.zeros(y.shape[1])
        live = np.flatnonzero(np.abs(products[:, keep]).max(axis=1, initial=0) > 1e-12)
        if len(live):
            if len(keep) < width:
                gram, unit_gram = gram[np.ix_(keep, keep)], unit_gram[np.ix_(keep, keep)]
            for matrix in (gram, unit_gram):
                matrix[np.diag_indices_from(matrix)] *= 1 + _RIDGE
            block = np.ix_(live, keep)
            unit_products = products[block] / norm[keep] / y_norm[live, None]
            knots = homotopy.penalties_by_aic(unit_gram, unit_products, rows) * y_norm[live]
            penalties = np.maximum(knots, _LEAST_PENALTY * np.abs(products[block]).max(axis=1))
            coefs = (start if start.shape == self.coef_.shape else self.coef_)[block]
            homotopy.solve(gram, products[block], penalties, coefs)
            self.coef_[block], self.alpha_[live] = coefs, penalties / rows
        self.intercept_ = y_mean - self.coef_ @ x_mean
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        return x @ self.coef_.T + self.intercept_
