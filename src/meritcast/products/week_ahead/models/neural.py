"""Small networks on the inputs of the trees, which err differently from them."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import BATCH, Networks
from meritcast.forecasting.model import Search
from meritcast.products.week_ahead.tabular import TabularModel, TabularSettings


class NeuralSettings(TabularSettings):
    networks: int = Field(2, ge=1)
    width: Annotated[int, Search(16, 128, log=True)] = Field(48, ge=2)
    decay: Annotated[float, Search(0.2, 5, log=True)] = Field(2, ge=0, le=9)
    dropout: Annotated[float, Search(0, 0.3)] = Field(0.15, ge=0, lt=1)
    epochs: int = Field(2, ge=1)


class Neural(TabularModel):
    Settings = NeuralSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        s, self.mean_ = self.settings, x[:, 3:].mean(axis=0)
        self.networks_ = Networks(
            s.networks, (s.width, s.width // 2), 3e-3, s.decay, s.dropout, self.seed
        )
        self.networks_.fit(
            self._encoded(x), y[:, None], weight, s.epochs * (len(x) + 10_000) // BATCH
        )

    def _forecast(self, x: np.ndarray) -> np.ndarray:
        return self.networks_.predict(self._encoded(x))[:, 0]

    def _encoded(self, x: np.ndarray) -> np.ndarray:
        lead, angles = x[:, :1], np.pi / 12 * x[:, 1:2] * np.arange(1, 4)
        calendar = [
            2 / lead - 1,
            np.log(lead) - 1,
            np.sin(angles),
            np.cos(angles),
            x[:, 2:3] == np.arange(7),
        ]
        return np.hstack([*calendar, np.clip(x[:, 3:] - self.mean_, -5, 5)])


MODEL = Neural
