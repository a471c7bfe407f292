"""The measures of the thesis on mid-term forecasting with SVM, LSSVM and ARMAX."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.scoring.classes import precision_and_recall

BOUNDARIES = (-1.0, 0.5, 1.5)  # low, medium, high and peak, in deviations from the month's mean


def zones(
    prices: np.ndarray, month: np.ndarray, boundaries: Sequence[float] = BOUNDARIES
) -> np.ndarray:
    """Return each price's zone within its own month, from 0, and -1 for NaN."""
    months = pd.Series(prices).groupby(month)
    deviation = months.transform("std", ddof=0).to_numpy()
    distance = (prices - months.transform("mean").to_numpy()) / np.where(
        deviation > 0, deviation, 1
    )
    return np.where(np.isnan(prices), -1, np.searchsorted(boundaries, distance, side="right"))


def msre(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the root of the summed squared errors, over their number."""
    errors = (actual - forecast)[~np.isnan(actual)]
    return float(np.linalg.norm(errors) / len(errors)) if len(errors) else np.nan


def prim(reference_error: float, error: float) -> float:
    """Return the percentage improvement on a reference."""
    return 100 * (reference_error - error) / reference_error if reference_error else np.nan


def zone_accuracy(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Return ICPM, ICPA and ICPE per zone from a confusion matrix, and SCA, all in percent."""
    precision, recall = precision_and_recall(counts)
    actual = np.where(counts.sum(axis=1) > 0, counts.sum(axis=1), np.nan)
    overall = np.array(100 * counts.trace() / max(counts.sum(), 1))
    return {
        "ICPM": 100 * counts.sum(axis=0) / actual,
        "ICPA": recall,
        "ICPE": precision,
        "SCA": overall,
    }
