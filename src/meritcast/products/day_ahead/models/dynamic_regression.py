"""Dynamic regression, as used for electricity prices by Nogales et al. (2002)."""

import numpy as np

from meritcast.estimators.arma import lagged, least_squares
from meritcast.products.day_ahead.series import SeriesModel, SeriesSettings


class DynamicRegression(SeriesModel):
    """The price on its own lags and on the inputs, with uncorrelated errors."""

    Settings = SeriesSettings

    def _fit(self, prices: np.ndarray, inputs: np.ndarray) -> None:
        past = lagged(prices, self._ar_lags())
        self.coef_ = least_squares(np.hstack([past, inputs[-len(past) :]]), prices[-len(past) :])

    def _extend(self, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        lags = np.array(self._ar_lags())
        for t in np.flatnonzero(np.isnan(prices)):
            past = np.nan_to_num(prices[np.maximum(t - lags, 0)])
            prices[t] = self.coef_ @ np.concatenate([past, inputs[t]])
        return prices


MODEL = DynamicRegression
