"""Scores of quantile forecasts. Intervals without an actual price are left out."""

from collections.abc import Sequence

import numpy as np

from meritcast.scoring.point import mean_known


def pinball(actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]) -> float:
    """Return the mean pinball loss of ``quantiles``, shaped (intervals, levels)."""
    miss = actual[:, None] - quantiles
    return mean_known(miss * (np.asarray(levels) - (miss < 0)))


def coverage(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Return the percentage of prices inside the band, its edges included."""
    inside = (lower <= actual) & (actual <= upper)
    return 100 * mean_known(np.where(np.isnan(actual), np.nan, inside))
