"""Scores of quantile forecasts. Intervals without an actual price are left out."""

from collections.abc import Sequence

import numpy as np

from meritcast.scoring.point import mean_known


def pinball(actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]) -> float:
    """Return the mean pinball loss of ``quantiles``, shaped (intervals, levels)."""
    return mean_known(pinball_losses(actual, quantiles, levels))


def pinball_losses(
    actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]
) -> np.ndarray:
    """Return each interval's mean over the levels."""
    miss = actual[:, None] - quantiles
    return (miss * (np.asarray(levels) - (miss < 0))).mean(axis=1)


def coverage(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Return the percentage of prices inside the band, its edges included."""
    inside = (lower <= actual) & (actual <= upper)
    return 100 * mean_known(np.where(np.isnan(actual), np.nan, inside))
