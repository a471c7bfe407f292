"""Errors of point forecasts. Intervals without an actual price are left out."""

import numpy as np


def mean_known(values: np.ndarray) -> float:
    """Return the mean of the values that are not NaN, or NaN if there is none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan


def mean_of_known(values: np.ndarray) -> np.ndarray:
    """Return the means along the first axis without the NaN values, or NaN where all are NaN."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)


def mae(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the mean absolute error."""
    return mean_known(np.abs(actual - forecast))


def rmse(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the root mean square error."""
    return mean_known((actual - forecast) ** 2) ** 0.5


def rmae(actual: np.ndarray, forecast: np.ndarray, reference: np.ndarray) -> float:
    """Return the forecast's MAE divided by the MAE of a ``reference`` forecast (Lago et al., 2021).

    Only the intervals that both forecasts cover count.
    """
    actual = np.where(np.isnan(forecast + reference), np.nan, actual)
    scale = mae(actual, reference)
    return mae(actual, forecast) / scale if scale > 0 else np.nan


def mape(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the mean absolute percentage error, or NaN if any price is zero."""
    if (actual == 0).any():
        return np.nan
    return 100 * mean_known(np.abs((actual - forecast) / actual))


def smape(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return the symmetric MAPE, from 0 to 200. Forecasting a zero price exactly scores 0."""
    size = np.abs(actual) + np.abs(forecast)
    return 200 * mean_known(np.abs(actual - forecast) / np.where(size == 0, 1, size))
