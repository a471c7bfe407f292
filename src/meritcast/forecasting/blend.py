"""An ensemble that averages its members' forecasts of a price."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.prediction import LEVELS, Prediction
from meritcast.forecasting.product import Product
from meritcast.forecasting.recent import recent_sums
from meritcast.forecasting.rows import Rows
from meritcast.scoring.point import mean_of_known
from meritcast.scoring.significance import comparable

# The weight of the start-up rule on the first day that the learnt models can forecast.
_STARTER_SHARE = 0.55


class BlendSettings(ModelSettings):
    """The settings that ``Blend`` explains. A product's ensemble adds its ``members``."""

    sharpness: Annotated[float, Search(1, 10, log=True)] = Field(5, ge=0, le=50)
    half_life_days: Annotated[int, Search(5, 56, log=True)] = Field(21, ge=1)
    memory_days: int = Field(42, ge=2)


class Blend(Model):
    """The plain mean of the members, unless weighting them has done better.

    A member's weight is its recent out-of-sample loss to the power of ``-sharpness`` (after Bates
    and Granger, 1969). Each of the last ``memory_days`` is forecast again with the weights from
    the errors known by then. Weights are used only if those forecasts beat the plain mean.

    Members join once they have enough history. Until the first member does, the ``starter`` rule
    forecasts. The rule then fades out over ``memory_days``.
    """

    min_days = 2
    needs_members: ClassVar[Literal["all", "any", "none"]] = "none"
    starter_share_ = 0.0

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, Any]:
        default_members = cls.Settings.model_fields["members"].default
        return {"members": (*default_members, *product.params.implied_models)}

    @property
    def member_days(self) -> int:
        return self.settings.memory_days

    def priors(self, members: list[str]) -> np.ndarray:
        """Return the members' weights before any of their errors count."""
        return np.ones(len(members))

    def starter(self, rows: Rows) -> np.ndarray:
        """Return a forecast that needs no learning."""
        return rows["price.w1"]

    def fit(self, history: Rows) -> Self:
        members = history.members
        rows = history.recent(self.settings.memory_days)
        rows = rows.only("day", "issued", "known", "actual", *members)
        has_a_member = ~np.isnan(_member_forecasts(rows)).all(axis=0)
        self.starter_share_ = _STARTER_SHARE * (1 - has_a_member.mean())
        priors = self.priors(members)[:, None]
        self.weights_ = priors[:, 0] / priors.sum()
        rows = rows.take(has_a_member).scored()
        if not len(rows):
            return self

        forecasts = _member_forecasts(rows)
        weights = priors * self._weights_by_day(rows, forecasts)
        weighted = _weighted(forecasts, weights[:, np.searchsorted(rows.days, rows["day"])])
        if self._total_loss(rows, weighted) < self._total_loss(rows, _weighted(forecasts, priors)):
            self.weights_ = weights[:, -1] / weights[:, -1].sum()
        return self

    def predict(self, rows: Rows) -> Prediction:
        """Average the members' points, and any quantiles as distances from those points."""
        point = self.point(rows)
        distances = [
            rows[f"quantiles.{member}"] - rows[member][:, None]
            for member in rows.members
            if f"quantiles.{member}" in rows.columns
        ]
        if not distances:
            return Prediction(point)
        distance = mean_of_known(np.array(distances))
        if np.isnan(distance).any():
            return Prediction(point)
        return Prediction(point, dict(zip(LEVELS, point + distance.T, strict=True)))

    def point(self, rows: Rows) -> np.ndarray:
        """Return the members' weighted mean, mixed with the ``starter`` while that counts."""
        mean = _weighted(_member_forecasts(rows), self.weights_[:, None])
        if not (self.starter_share_ or np.isnan(mean).any()):
            return mean
        rule = self.starter(rows)
        return np.where(np.isnan(mean), rule, mean + self.starter_share_ * (rule - mean))

    def _weights_by_day(self, rows: Rows, forecasts: np.ndarray) -> np.ndarray:
        """Return (members, days + 1): the weights as known on each day, and after the last."""
        losses = self.product.price_loss(rows["actual"], forecasts)
        # Where a member has no forecast, it counts as no better and no worse than the others.
        losses = np.where(np.isnan(losses), mean_of_known(losses), losses)
        recent = recent_sums(losses, rows, self.settings.half_life_days) + 1e-12
        weights = (recent / recent.min(axis=0)) ** -self.settings.sharpness
        return weights / weights.sum(axis=0)

    def _total_loss(self, rows: Rows, forecast: np.ndarray) -> float:
        return comparable(self.product.price_loss(rows["actual"], forecast).sum())


def _member_forecasts(rows: Rows) -> np.ndarray:
    """Return (members, rows)."""
    return np.array([rows[member] for member in rows.members])


def _weighted(forecasts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean of the members that have a forecast, or NaN."""
    weights = np.where(np.isnan(forecasts), np.nan, weights + 1e-300)
    return mean_of_known(weights * forecasts) / mean_of_known(weights)
