"""A small network on the inputs of the trees, which errs differently from them."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import BATCH, Networks
from meritcast.forecasting.model import Search
from meritcast.products.hour_ahead.change import ChangeModel, ChangeSettings

_SHRUNK = 0.3  # brings the target to the scale that the networks expect


class NeuralSettings(ChangeSettings):
    width: Annotated[int, Search(32, 128, log=True)] = Field(64, ge=2)
    decay: Annotated[float, Search(0.05, 2, log=True)] = Field(0.3, ge=0, le=9)
    epochs: int = Field(12, ge=1)


class Neural(ChangeModel):
    Settings = NeuralSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        s, known = self.settings, np.ma.masked_invalid(x)
        self.mean_, self.deviation_ = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
        self.deviation_[self.deviation_ < 1e-9] = np.inf
        rounded = 0.05 if self._median else 5.0
        self.network_ = Networks(
            1, (s.width, s.width // 2), 3e-3, s.decay, 0.03, self.seed, rounded
        )
        steps = s.epochs * (len(x) + 2000) // BATCH
        self.network_.fit(self._scaled(x), _SHRUNK * y[:, None], weight, steps)

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.network_.predict(self._scaled(x))[:, 0] / _SHRUNK

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        standard = np.clip(np.nan_to_num((x - self.mean_) / self.deviation_), -8, 8)
        return np.hstack([standard, x[:, :1] == np.arange(24)])


MODEL = Neural
