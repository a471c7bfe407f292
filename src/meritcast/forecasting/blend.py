"""An ensemble that averages its members, for any product that can score a mean of forecasts."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.prediction import LEVELS, Prediction
from meritcast.forecasting.rows import Rows
from meritcast.scoring.significance import comparable


class BlendSettings(ModelSettings):
    sharpness: Annotated[float, Search(1, 10, log=True)] = Field(5, ge=0, le=50)
    half_life_days: Annotated[int, Search(5, 56, log=True)] = Field(21, ge=1)
    memory_days: int = Field(42, ge=2)


class Blend(Model):
    """The plain mean of the members, unless weighting them has done better.

    A member's weight is its recent out-of-sample loss to the power of ``-sharpness`` (after Bates
    and Granger, 1969). Each of the last ``memory_days`` is forecast again with the weights from
    the days before it, and weights are used only if that beat the plain mean.
    """

    min_days = 2

    @property
    def member_days(self) -> int:
        return self.settings.memory_days

    def fit(self, history: Rows) -> Self:
        s, names = self.settings, history.members
        self.weights_ = np.full(len(names), 1 / len(names))
        rows = history.recent(s.memory_days).only("day", "actual", *names).scored()
        if not len(rows):
            return self
        forecasts, day = _stacked(rows), np.searchsorted(rows.days, rows["day"])
        losses = np.array([np.bincount(day, self._loss(rows, f)) for f in forecasts])
        age = np.arange(losses.shape[1] + 1) - np.arange(losses.shape[1])[:, None]
        recent = losses @ np.where(age > 0, 0.5 ** (np.abs(age) / s.half_life_days), 0) + 1e-12
        weights = (recent / recent.min(axis=0)) ** -s.sharpness  # before each day, and after all
        weights /= weights.sum(axis=0)
        weighted = np.einsum("mr,mr...->r...", weights[:, day], forecasts)
        ours, plain = (self._loss(rows, each).sum() for each in (weighted, forecasts.mean(axis=0)))
        if comparable(ours) < comparable(plain):
            self.weights_ = weights[:, -1]
        return self

    def predict(self, rows: Rows) -> Prediction:
        """Any quantiles of the members are averaged as distances from their own points."""
        point = np.tensordot(self.weights_, _stacked(rows), axes=1)
        offsets = [
            rows[f"quantiles.{name}"] - rows[name][:, None]
            for name in rows.members
            if f"quantiles.{name}" in rows.columns
        ]
        if not offsets:
            return Prediction(point)
        return Prediction(point, dict(zip(LEVELS, point + np.mean(offsets, axis=0).T, strict=True)))

    def _loss(self, rows: Rows, forecast: np.ndarray) -> np.ndarray:
        return self.product.scoring.loss(rows.plus({"forecast": forecast}))


def _stacked(rows: Rows) -> np.ndarray:
    return np.array([rows[name] for name in rows.members])
