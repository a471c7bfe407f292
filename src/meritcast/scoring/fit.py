"""How closely a forecast follows the prices, and what its residuals look like."""

import numpy as np


def correlation(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return Pearson's correlation in percent, or NaN if either series is constant."""
    if len(actual) < 2 or not np.ptp(actual) or not np.ptp(forecast):
        return np.nan
    return 100 * float(np.corrcoef(actual, forecast)[0, 1])


def fitting_rate(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return 1 - |forecast - actual| / |actual - its mean| in percent, by Euclidean norms."""
    if len(actual) < 2 or not np.ptp(actual):
        return np.nan
    error = np.linalg.norm(forecast - actual)
    variation = np.linalg.norm(actual - actual.mean())
    return 100 * float(1 - error / variation)


def autocorrelation(series: np.ndarray, lags: int) -> np.ndarray:
    """Return the sample autocorrelation at lags 1 to ``lags``. A gap counts as the mean."""
    centred = np.nan_to_num(series - np.nanmean(series))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    sum_of_squares = centred @ centred
    if sum_of_squares == 0:
        return np.full(lags, np.nan)
    return products / sum_of_squares
