"""A lasso for many targets, each with the penalty that its own path picks."""

from typing import Self

import numpy as np

# A ridge penalty, as a share of each column's squared norm. It makes the solution unique, and is
# too small to move it.
_RIDGE = 1e-10
# The least lasso penalty, as a share of the largest product of a column and the target. Without
# it, a target that can be fitted exactly would pick a penalty of 0.
_LEAST_PENALTY = 1e-7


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
        """Fit ``y``, shaped (rows, targets), on ``x``, shaped (rows, inputs)."""
        from meritcast.estimators import homotopy

        rows, width = x.shape
        targets = y.shape[1]
        x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
        x, y = x - x_mean, y - y_mean
        gram = x.T @ x
        products = y.T @ x

        norm = np.sqrt(gram.diagonal())
        varies = norm > 1e-9 * (1 + np.abs(x_mean))
        norm = np.where(varies, norm, np.inf)
        unit_gram = gram / norm / norm[:, None]
        repeats_earlier = np.tril(np.abs(unit_gram) > 1 - 1e-12, -1).any(axis=1)
        kept = np.flatnonzero(varies & ~repeats_earlier)
        # A target that no column is correlated with keeps coefficients of zero.
        fitted = np.flatnonzero(np.abs(products[:, kept]).max(axis=1, initial=0) > 1e-12)

        start = getattr(self, "coef_", None)
        self.coef_ = np.zeros((targets, width))
        self.alpha_ = np.zeros(targets)
        if start is None or start.shape != self.coef_.shape:
            start = self.coef_
        if len(fitted):
            if len(kept) < width:
                gram = gram[np.ix_(kept, kept)]
                unit_gram = unit_gram[np.ix_(kept, kept)]
            for matrix in (gram, unit_gram):
                matrix[np.diag_indices_from(matrix)] *= 1 + _RIDGE
            block = np.ix_(fitted, kept)
            y_norm = np.linalg.norm(y, axis=0)[fitted]
            unit_products = products[block] / norm[kept] / y_norm[:, None]
            knots = homotopy.penalties_by_aic(unit_gram, unit_products, rows) * y_norm
            penalties = np.maximum(knots, _LEAST_PENALTY * np.abs(products[block]).max(axis=1))
            coefs = start[block]
            homotopy.solve(gram, products[block], penalties, coefs)
            self.coef_[block] = coefs
            self.alpha_[fitted] = penalties / rows
        self.intercept_ = y_mean - self.coef_ @ x_mean
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Return the targets for the rows of ``x``, shaped (rows, targets)."""
        return x @ self.coef_.T + self.intercept_
