"""A fuel-scaled model with a low-rank LSSVM."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.kernel_machines import Lssvm
from meritcast.forecasting.model import Search
from meritcast.products.mid_term.fuel import FuelScaled, FuelSettings


class KernelSettings(FuelSettings):
    window_days: int = Field(730, ge=28)
    width: Annotated[float, Search(1, 5, log=True)] = Field(2, gt=0)
    gamma: Annotated[float, Search(0.03, 3, log=True)] = Field(0.3, gt=0)


class FuelLssvm(FuelScaled):
    Settings = KernelSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        limit = 2.5 * np.abs(y).mean()  # least squares would chase the spikes
        machine = Lssvm(self.settings.width, self.settings.gamma, rank=150)
        self.machine_ = machine.fit(x[:, 1:], np.clip(y, -limit, limit))

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.machine_.predict(x[:, 1:])


MODEL = FuelLssvm
