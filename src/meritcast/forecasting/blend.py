"""An ensemble that averages its members, for any product that can score a mean of forecasts."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.prediction import LEVELS, Prediction
from meritcast.forecasting.recent import recent_sums
from meritcast.forecasting.rows import Rows
from meritcast.scoring.point import mean_of_known
from meritcast.scoring.significance import comparable

_STARTER_SHARE = 0.55  # on the members' first day


class BlendSettings(ModelSettings):
    sharpness: Annotated[float, Search(1, 10, log=True)] = Field(5, ge=0, le=50)
    half_life_days: Annotated[int, Search(5, 56, log=True)] = Field(21, ge=1)
    memory_days: int = Field(42, ge=2)


class Blend(Model):
    """The plain mean of the members, unless weighting them has done better.

    A member's weight is its recent out-of-sample loss to the power of ``-sharpness`` (after Bates
    and Granger, 1969). Each of the last ``memory_days`` is forecast again with the weights from
    the errors known by then, and weights are used only if that beat the plain mean.

    Members join once they have enough history. Until the first does, the ``starter`` rule
    forecasts, and it fades out over the next ``memory_days``.
    """

    min_days = 2
    needs_members: ClassVar[Literal["all", "any", "none"]] = "none"
    starter_share_ = 0.0

    @classmethod
    def implied_settings(cls, params: Any) -> dict[str, Any]:
        return {"members": (*cls.Settings.model_fields["members"].default, *params.implied_models)}

    @property
    def member_days(self) -> int:
        return self.settings.memory_days

    def starter(self, rows: Rows) -> np.ndarray:
        """Return a forecast that needs no learning."""
        return rows["price.w1"]

    def fit(self, history: Rows) -> Self:
        s, names = self.settings, history.members
        self.weights_ = np.full(len(names), 1 / len(names))
        rows = history.recent(s.memory_days).only("day", "issued", "known", "actual", *names)
        started = ~np.isnan(_stacked(rows)).all(axis=0)
        self.starter_share_ = _STARTER_SHARE * (1 - started.mean())
        if not len(rows := rows.take(started).scored()):
            return self
        forecasts, day = _stacked(rows), np.searchsorted(rows.days, rows["day"])
        # Where a member has no forecast, it counts as no better and no worse than the others.
        each = np.array([self._loss(rows, forecast) for forecast in forecasts])
        losses = np.where(np.isnan(each), mean_of_known(each), each)
        recent = recent_sums(losses, rows, s.half_life_days) + 1e-12
        weights = (recent / recent.min(axis=0)) ** -s.sharpness  # before each day, and after all
        weights /= weights.sum(axis=0)
        weighted, plain = _weighted(forecasts, weights[:, day]), mean_of_known(forecasts)
        if comparable(self._loss(rows, weighted).sum()) < comparable(self._loss(rows, plain).sum()):
            self.weights_ = weights[:, -1]
        return self

    def predict(self, rows: Rows) -> Prediction:
        """Any quantiles of the members are averaged as distances from their own points."""
        point = self.point(rows)
        offsets = [
            rows[f"quantiles.{name}"] - rows[name][:, None]
            for name in rows.members
            if f"quantiles.{name}" in rows.columns
        ]
        if not offsets or np.isnan(offset := mean_of_known(np.array(offsets))).any():
            return Prediction(point)
        return Prediction(point, dict(zip(LEVELS, point + offset.T, strict=True)))

    def point(self, rows: Rows) -> np.ndarray:
        mean = _weighted(_stacked(rows), self.weights_[:, None])
        if not (self.starter_share_ or np.isnan(mean).any()):
            return mean
        rule = self.starter(rows)
        return np.where(np.isnan(mean), rule, mean + self.starter_share_ * (rule - mean))

    def _loss(self, rows: Rows, forecast: np.ndarray) -> np.ndarray:
        return self.product.price_loss(rows["actual"], forecast)


def _stacked(rows: Rows) -> np.ndarray:
    return np.array([rows[name] for name in rows.members])


def _weighted(forecasts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean of the members that have a forecast, or NaN."""
    weights = np.where(np.isnan(forecasts), np.nan, weights + 1e-300)
    return mean_of_known(weights * forecasts) / mean_of_known(weights)
