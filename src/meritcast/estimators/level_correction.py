"""Correcting a price forecast by how forecasts of its level have lately missed."""

from typing import Self

import numpy as np

from meritcast.estimators.by_level import ErrorsByLevel

# A forecast is moved by this share of the median error at its level.
_TRUST = 0.5
# The candidates for the share of a negative forecast that comes true.
_SHARES = np.linspace(0.1, 1.2, 12)
# The share to expect before any negative forecast has been seen, and how many errors of mean size
# that expectation weighs like.
_USUAL_SHARE = 0.7
_PRIOR_ERRORS = 20


class LevelCorrection:
    """Corrects a forecast by the past errors at its level.

    Models that are smooth in the price glide through zero, where real prices stick. So a negative
    forecast is cut to the share of such forecasts that has come true. Any other forecast is moved
    by half the median error at its level.
    """

    def fit(self, forecast: np.ndarray, actual: np.ndarray) -> Self:
        """Learn from out-of-sample forecasts and the prices that came."""
        errors = actual - forecast
        self.medians_ = ErrorsByLevel().fit(forecast, actual, errors, np.array([0.5]))
        negative = forecast < 0
        missed = np.abs(actual[negative] - _SHARES[:, None] * forecast[negative]).sum(axis=1)
        prior = _PRIOR_ERRORS * (np.abs(errors).mean() + 1e-12) * (_SHARES - _USUAL_SHARE) ** 2
        self.share_ = _SHARES[(missed + prior).argmin()]
        return self

    def predict(self, forecast: np.ndarray) -> np.ndarray:
        """Return the corrected forecast."""
        moved = forecast + _TRUST * self.medians_.shapes(forecast)[:, 0]
        return np.where(forecast < 0, self.share_ * forecast, moved)
