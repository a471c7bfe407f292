"""The measures of the thesis on mid-term forecasting with SVM, LSSVM and ARMAX."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.scoring.classes import precision_and_recall

# The boundaries between the low, medium, high and peak zones, in standard deviations from the
# month's mean price.
BOUNDARIES = (-1.0, 0.5, 1.5)


def zones(
    prices: np.ndarray, month: np.ndarray, boundaries: Sequence[float] = BOUNDARIES
) -> np.ndarray:
    """Return the zone of each price within its month, counted from 0, or -1 for NaN.

    Args:
        prices: The prices.
        month: The month of each price.
        boundaries: Ascending distances from the month's mean, in its standard deviations.
    """
    months = pd.Series(prices).groupby(month)
    mean = months.transform("mean").to_numpy()
    deviation = months.transform("std", ddof=0).to_numpy()
    distance = (prices - mean) / np.where(deviation > 0, deviation, 1)
    return np.where(np.isnan(prices), -1, np.searchsorted(boundaries, distance, side="right"))


def msre(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the thesis's MSRE: the root of the summed squared errors, divided by their number."""
    errors = (actual - forecast)[~np.isnan(actual)]
    return float(np.linalg.norm(errors) / len(errors)) if len(errors) else np.nan


def prim(reference_error: float, error: float) -> float:
    """Return the thesis's PRIM: by how many percent ``error`` is below ``reference_error``."""
    return 100 * (reference_error - error) / reference_error if reference_error else np.nan


def zone_accuracy(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Return the thesis's measures of a confusion matrix of zones, all in percent.

    Three are per zone: ICPM is the forecast count over the actual count, ICPA is the recall, and
    ICPE is the precision. SCA is the share of all hours whose zone was right.
    """
    precision, recall = precision_and_recall(counts)
    actual = np.where(counts.sum(axis=1) > 0, counts.sum(axis=1), np.nan)
    overall = np.array(100 * counts.trace() / max(counts.sum(), 1))
    return {
        "ICPM": 100 * counts.sum(axis=0) / actual,
        "ICPA": recall,
        "ICPE": precision,
        "SCA": overall,
    }
