"""Scores of class forecasts. Intervals without an actual price are left out."""

from collections.abc import Sequence

import numpy as np

from meritcast.scoring.point import mean_known


def classify(prices: np.ndarray, thresholds: Sequence[float]) -> np.ndarray:
    """Return the class of each price, counted from 0, or -1 for NaN.

    ``thresholds`` are the ascending boundaries. A price on a boundary is in the upper class.
    """
    return np.where(np.isnan(prices), -1, np.searchsorted(thresholds, prices, side="right"))


def mpce(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the mean percentage classification error, from actual and forecast classes."""
    return 100 * mean_known(np.where(actual >= 0, actual != forecast, np.nan))


def confusion(actual: np.ndarray, forecast: np.ndarray, classes: int) -> np.ndarray:
    """Return the confusion matrix, with a row per actual class and a column per forecast class."""
    pairs = (actual * classes + forecast)[actual >= 0]
    return np.bincount(pairs, minlength=classes**2).reshape(classes, classes)


def precision_and_recall(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each class's precision and recall in percent, from a confusion matrix.

    The precision is NaN for a class that was never forecast, and the recall for one never seen.
    """
    with np.errstate(invalid="ignore"):
        hits = 100 * counts.diagonal()
        return hits / counts.sum(axis=0), hits / counts.sum(axis=1)


def brier(actual: np.ndarray, probabilities: np.ndarray) -> float:
    """Return Brier's (1950) score, summed over the classes: 0 is perfect and 2 the worst.

    Args:
        actual: The class of each interval.
        probabilities: The forecast, shaped (intervals, classes).
    """
    happened = actual[:, None] == np.arange(probabilities.shape[1])
    squared_errors = ((probabilities - happened) ** 2).sum(axis=1)
    return mean_known(np.where(actual >= 0, squared_errors, np.nan))


def shedding_saves(prices: np.ndarray, shed: np.ndarray, threshold: float) -> float:
    """Return what a load of 1 MW saves by stopping in some hours.

    Args:
        prices: The actual price of each hour.
        shed: Whether the load stops in each hour.
        threshold: What an hour of running is worth. A stop at a lower price loses money.
    """
    return float(np.nansum(prices[shed] - threshold))
