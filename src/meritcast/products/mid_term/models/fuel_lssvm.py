"""A fuel-scaled model with a low-rank LSSVM."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.kernel_machines import LeastSquaresMachine
from meritcast.forecasting.model import Search
from meritcast.products.mid_term.fuel import FuelScaled, FuelSettings

_RANK = 150
# Targets are clipped at this many times their mean size, as least squares would chase the spikes.
_LARGEST_TARGET = 2.5


class KernelSettings(FuelSettings):
    """The settings that ``FuelLssvm`` explains."""

    window_days: int = Field(730, ge=28)
    width: Annotated[float, Search(1, 5, log=True)] = Field(2, gt=0)
    gamma: Annotated[float, Search(0.03, 3, log=True)] = Field(0.3, gt=0)


class FuelLssvm(FuelScaled):
    """The price's shape around a level, by a regression on load that an LSSVM corrects.

    It has the settings of ``FuelScaled``, and two more.

    Settings:
        width: The width of the kernel.
        gamma: The weight of the squared errors. A larger one fits the training hours more closely.
    """

    Settings = KernelSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        limit = _LARGEST_TARGET * np.abs(y).mean()
        machine = LeastSquaresMachine(self.settings.width, self.settings.gamma, _RANK)
        # The first input is the plain hour. The kernel has the hour's sine and cosine instead.
        self.machine_ = machine.fit(x[:, 1:], np.clip(y, -limit, limit))

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.machine_.predict(x[:, 1:])


MODEL = FuelLssvm
