"""Weighted linear regression, by squared or absolute error."""

import numpy as np

from meritcast.estimators.ridge import solve_ridge

_REWEIGHTING_ROUNDS = 10
# In reweighting, no residual counts as smaller than this share of the mean residual.
_SMALLEST_RESIDUAL = 0.1
# A penalty that only keeps collinear columns solvable.
_FAINT_PENALTY = 1e-12


def regress(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray | None = None,
    absolute: bool = False,
    pooled_rows: float = 0,
) -> np.ndarray:
    """Return the coefficients of ``y`` on the columns of ``x``. No constant is added.

    Args:
        x: The inputs, shaped (rows, inputs).
        y: The target.
        weight: The weight of each row. By default all rows count alike.
        absolute: Whether to minimise the absolute error, by reweighting the squares.
        pooled_rows: Further weight that is spread evenly over all rows. It shrinks a fit that
            rests on few rows towards the unweighted fit.
    """
    row_weight = np.ones(len(y)) if weight is None else weight + pooled_rows / len(y)
    scale = np.linalg.norm(x, axis=0) + 1e-300
    unit_x = x / scale
    weight = row_weight
    for _ in range(_REWEIGHTING_ROUNDS if absolute else 1):
        weighted = unit_x.T * (weight / weight.mean())
        coef = solve_ridge(weighted @ unit_x, weighted @ y, _FAINT_PENALTY)
        residuals = np.abs(y - unit_x @ coef)
        weight = row_weight / np.maximum(residuals, _SMALLEST_RESIDUAL * residuals.mean() + 1e-12)
    return coef / scale
