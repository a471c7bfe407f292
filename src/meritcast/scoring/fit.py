"""How closely a forecast follows the prices, and what its residuals look like."""

import numpy as np


def correlation(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return Pearson's correlation in percent: NaN if either is constant."""
    if len(actual) < 2 or not np.ptp(actual) or not np.ptp(forecast):
        return np.nan
    return 100 * float(np.corrcoef(actual, forecast)[0, 1])


def fitting_rate(actual: np.ndarray, forecast: np.ndarray) -> float:
    """Return 1 - |forecast - actual| / |actual - its mean|, in percent."""
    if len(actual) < 2 or not np.ptp(actual):
        return np.nan
    return 100 * float(
        1 - np.linalg.norm(forecast - actual) / np.linalg.norm(actual - actual.mean())
    )


def autocorrelation(series: np.ndarray, lags: int) -> np.ndarray:
    """Return the sample autocorrelation at lags 1 to ``lags``. A gap counts as the mean."""
    centred = np.nan_to_num(series - np.nanmean(series))
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / ((centred @ centred) or np.nan)
