"""Correcting a price forecast by how forecasts of its level have lately missed."""

from typing import Self

import numpy as np

from meritcast.estimators.by_level import ErrorsByLevel

_TRUST = 0.5  # in a level's median error
_SHARES = np.linspace(0.1, 1.2, 12)  # of a negative forecast, that may come true
_USUAL_SHARE, _PRIOR_ERRORS = 0.7, 20


class LevelCorrection:
    """Models that are smooth in the price glide through zero, where real prices stick.

    So a negative forecast is cut to the share that has come true, and any other is moved by half
    the median error at its level.
    """

    def fit(self, forecast: np.ndarray, actual: np.ndarray) -> Self:
        errors, negative = actual - forecast, forecast < 0
        self.medians_ = ErrorsByLevel().fit(forecast, actual, errors, np.array([0.5]))
        missed = np.abs(actual[negative] - _SHARES[:, None] * forecast[negative]).sum(axis=1)
        prior = _PRIOR_ERRORS * (np.abs(errors).mean() + 1e-12) * (_SHARES - _USUAL_SHARE) ** 2
        self.share_ = _SHARES[(missed + prior).argmin()]
        return self

    def predict(self, forecast: np.ndarray) -> np.ndarray:
        moved = forecast + _TRUST * self.medians_.shapes(forecast)[:, 0]
        return np.where(forecast < 0, self.share_ * forecast, moved)
