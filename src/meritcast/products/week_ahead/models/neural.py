"""Small networks. They have the same inputs as the trees, and err differently."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import BATCH, Networks
from meritcast.forecasting.model import Search
from meritcast.products.week_ahead.tabular import TabularModel, TabularSettings

# An epoch counts this many rows more than there are, so that a short history gets enough steps.
_EXTRA_ROWS_PER_EPOCH = 10_000
_LARGEST_INPUT = 5


class NeuralSettings(TabularSettings):
    """The settings that ``Neural`` explains."""

    networks: int = Field(2, ge=1)
    width: Annotated[int, Search(16, 128, log=True)] = Field(48, ge=2)
    decay: Annotated[float, Search(0.2, 5, log=True)] = Field(2, ge=0, le=9)
    dropout: Annotated[float, Search(0, 0.3)] = Field(0.15, ge=0, lt=1)
    epochs: int = Field(2, ge=1)


class Neural(TabularModel):
    """The mean of a few two-layer networks, each for all leads and intervals.

    Settings:
        networks: How many networks there are.
        width: The width of the first hidden layer. The second is half as wide.
        decay: The weight decay.
        dropout: The share of the inputs that each training step hides.
        epochs: How many times a fit passes over the rows.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = NeuralSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        settings = self.settings
        self.mean_ = x[:, 3:].mean(axis=0)
        self.networks_ = Networks(
            count=settings.networks,
            hidden=(settings.width, settings.width // 2),
            learning_rate=3e-3,
            decay=settings.decay,
            dropout=settings.dropout,
            seed=self.seed,
        )
        steps = settings.epochs * (len(x) + _EXTRA_ROWS_PER_EPOCH) // BATCH
        self.networks_.fit(self._encoded(x), y[:, None], weight, steps)

    def _forecast(self, x: np.ndarray) -> np.ndarray:
        return self.networks_.predict(self._encoded(x))[:, 0]

    def _encoded(self, x: np.ndarray) -> np.ndarray:
        """Encode the lead, the hour and the weekday for a network, and centre the rest."""
        lead, hour, weekday, rest = np.split(x, [1, 2, 3], axis=1)
        angles = np.pi / 12 * hour * np.arange(1, 4)  # These are the day's first three harmonics.
        columns = [
            2 / lead - 1,
            np.log(lead) - 1,
            np.sin(angles),
            np.cos(angles),
            weekday == np.arange(7),
            np.clip(rest - self.mean_, -_LARGEST_INPUT, _LARGEST_INPUT),
        ]
        return np.hstack(columns)


MODEL = Neural
