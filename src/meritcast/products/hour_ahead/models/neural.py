"""A small network. It has the same inputs as the trees, and errs differently."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.networks import BATCH, Networks
from meritcast.forecasting.model import Search
from meritcast.products.hour_ahead.change import ChangeModel, ChangeSettings

# This factor brings the target to the scale that the network expects.
_TARGET_SCALE = 0.3
# An epoch counts this many hours more than there are, so that a short history gets enough steps.
_EXTRA_HOURS_PER_EPOCH = 2000
_LARGEST_INPUT = 8


class NeuralSettings(ChangeSettings):
    """The settings that ``Neural`` explains."""

    width: Annotated[int, Search(32, 128, log=True)] = Field(64, ge=2)
    decay: Annotated[float, Search(0.05, 2, log=True)] = Field(0.3, ge=0, le=9)
    epochs: int = Field(12, ge=1)


class Neural(ChangeModel):
    """A two-layer network that corrects a linear mix of the latest prices and the operator's.

    Settings:
        width: The width of the first hidden layer. The second is half as wide.
        decay: The weight decay.
        epochs: How many times a fit passes over the hours.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = NeuralSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        settings = self.settings
        known = np.ma.masked_invalid(x)
        self.mean_ = known.mean(axis=0).filled(0)
        self.deviation_ = known.std(axis=0).filled(0)
        self.deviation_[self.deviation_ < 1e-9] = np.inf  # A constant input becomes zero.
        self.network_ = Networks(
            count=1,
            hidden=(settings.width, settings.width // 2),
            learning_rate=3e-3,
            decay=settings.decay,
            dropout=0.03,
            seed=self.seed,
            # For the mean, nearly all errors count as squared.
            rounded=0.05 if self._aims_at_median else 5.0,
        )
        steps = settings.epochs * (len(x) + _EXTRA_HOURS_PER_EPOCH) // BATCH
        self.network_.fit(self._scaled(x), _TARGET_SCALE * y[:, None], weight, steps)

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.network_.predict(self._scaled(x))[:, 0] / _TARGET_SCALE

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        """Return the standardised inputs, and a column for each hour of the day."""
        standard = np.nan_to_num((x - self.mean_) / self.deviation_)
        is_hour = x[:, :1] == np.arange(24)
        return np.hstack([np.clip(standard, -_LARGEST_INPUT, _LARGEST_INPUT), is_hour])


MODEL = Neural
