"""Dynamic regression, as used for electricity prices by Nogales et al. (2002)."""

import numpy as np

from meritcast.estimators.arma import lagged, least_squares
from meritcast.products.day_ahead.series import SeriesModel, SeriesSettings


class DynamicRegression(SeriesModel):
    """A regression of the price on its own lags and on the covariates, with uncorrelated errors.

    Settings:
        window_days: How many days it learns from.
        ar_order: How many of the latest prices enter, beside those of one and two days earlier.
        weekly: Whether the prices of a week earlier enter too.
    """

    Settings = SeriesSettings

    def _fit(self, prices: np.ndarray, inputs: np.ndarray) -> None:
        past = lagged(prices, self._ar_lags())
        count = len(past)
        self.coef_ = least_squares(np.hstack([past, inputs[-count:]]), prices[-count:])

    def _extend(self, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        lags = np.array(self._ar_lags())
        for t in np.flatnonzero(np.isnan(prices)):
            past = np.nan_to_num(prices[np.maximum(t - lags, 0)])
            prices[t] = self.coef_ @ np.concatenate([past, inputs[t]])
        return prices


MODEL = DynamicRegression
