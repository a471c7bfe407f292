"""Weighted linear regression, by squared or absolute error."""

import numpy as np

_ROUNDS = 10


def regress(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray | None = None,
    absolute: bool = False,
    pooled_rows: float = 0,
) -> np.ndarray:
    """Return the coefficients. The absolute error is reached by reweighting the squares.

    ``pooled_rows`` spreads that much more weight evenly over all rows, which shrinks a fit that
    rests on few of them towards the unweighted one.
    """
    base = np.ones(len(y)) if weight is None else weight + pooled_rows / len(y)
    scale = np.linalg.norm(x, axis=0) + 1e-300
    unit, weight = x / scale, base
    for _ in range(_ROUNDS if absolute else 1):
        weighted = unit.T * (weight / weight.mean())
        coef = np.linalg.solve(weighted @ unit + 1e-12 * np.eye(len(scale)), weighted @ y)
        size = np.abs(y - unit @ coef)
        weight = base / np.maximum(size, 0.1 * size.mean() + 1e-12)
    return coef / scale
