"""A transfer function model, as used for electricity prices by Nogales et al. (2002)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.arma import Arma, least_squares
from meritcast.forecasting.model import Search
from meritcast.products.day_ahead.series import SeriesModel, SeriesSettings


class TransferSettings(SeriesSettings):
    ma_order: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=12)


class TransferFunction(SeriesModel):
    """The price as a distributed lag of the inputs, plus seasonal ARMA noise."""

    Settings = TransferSettings

    def _fit(self, prices: np.ndarray, inputs: np.ndarray) -> None:
        ma_lags = [*range(1, self.settings.ma_order + 1), self.product.clock.slots_per_day]
        self.coef_ = least_squares(inputs, prices)
        self.noise_ = Arma(self._ar_lags(), ma_lags).fit(prices - inputs @ self.coef_)

    def _extend(self, prices: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        response = inputs @ self.coef_
        return response + self.noise_.extend(prices - response)


MODEL = TransferFunction
