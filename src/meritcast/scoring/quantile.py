"""Scores of quantile forecasts. Intervals without an actual price are left out."""

from collections.abc import Sequence

import numpy as np

from meritcast.scoring.point import mean_known


def pinball(actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]) -> float:
    """Return the mean pinball loss over all intervals and levels.

    Args:
        actual: The price of each interval.
        quantiles: The forecast, shaped (intervals, levels).
        levels: The probability of each quantile.
    """
    return mean_known(pinball_losses(actual, quantiles, levels))


def pinball_losses(
    actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]
) -> np.ndarray:
    """Return each interval's pinball loss, as a mean over the levels. See ``pinball``."""
    miss = actual[:, None] - quantiles
    level = np.asarray(levels)
    return (miss * np.where(miss < 0, level - 1, level)).mean(axis=1)


def coverage(actual: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Return the percentage of the prices that lie from ``lower`` to ``upper``, both included."""
    inside = (lower <= actual) & (actual <= upper)
    return 100 * mean_known(np.where(np.isnan(actual), np.nan, inside))
