"""A transfer function model, as used for electricity prices by Nogales et al. (2002)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.arma import Arma, least_squares
from meritcast.forecasting.model import Search
from meritcast.products.day_ahead.series import SeriesModel, SeriesSettings


class TransferSettings(SeriesSettings):
    """The settings that ``TransferFunction`` explains."""

    ma_order: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=12)


class TransferFunction(SeriesModel):
    """The price as a distributed lag of the covariates, plus seasonal ARMA noise.

    Settings:
        window_days: How many days it learns from.
        ar_order: How many of the noise's latest values enter, beside those of one and two days
            earlier.
        ma_order: How many of the latest shocks enter, beside the shock of a day earlier.
        weekly: Whether the noise of a week earlier enters too.
    """

    Settings = TransferSettings

    def _fit(self, prices: np.ndarray, inputs: np.ndarray) -> None:
        ma_lags = [*range(1, self.settings.ma_order + 1), self.product.clock.slots_per_day]
        self.coef_ = least_squares(inputs, prices)
        self.noise_ = Arma(self._ar_lags(), ma_lags).fit(prices - inputs @ self.coef_)

    def _extend(self, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        response = inputs @ self.coef_
        return response + self.noise_.extend(prices - response)


MODEL = TransferFunction
