"""Seasonal ARIMA, as used for electricity prices by Contreras et al. (2003)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.arma import Arma
from meritcast.forecasting.model import Search
from meritcast.products.day_ahead.series import SeriesModel, SeriesSettings


class ArimaSettings(SeriesSettings):
    """The settings that ``Arima`` explains."""

    window_days: Annotated[int, Search(28, 140, log=True)] = Field(28, ge=21)
    ma_order: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=12)


class Arima(SeriesModel):
    """An ARMA model of the price's change from a day earlier. It uses no covariates.

    Settings:
        window_days: How many days it learns from.
        ar_order: How many of the latest changes enter, beside those of one and two days earlier.
        ma_order: How many of the latest shocks enter, beside the shock of a day earlier.
        weekly: Whether the changes of a week earlier enter too.
    """

    Settings = ArimaSettings

    def _fit(self, prices: np.ndarray, inputs: np.ndarray) -> None:
        day = self.product.clock.slots_per_day
        ma_lags = [*range(1, self.settings.ma_order + 1), day]
        self.arma_ = Arma(self._ar_lags(), ma_lags).fit(prices[day:] - prices[:-day])

    def _extend(self, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        day = self.product.clock.slots_per_day
        changes = self.arma_.extend(prices[day:] - prices[:-day])
        for t in np.flatnonzero(np.isnan(prices[day:])):
            prices[t + day] = prices[t] + changes[t]
        return prices


MODEL = Arima
