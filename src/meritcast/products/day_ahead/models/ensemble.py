"""The recommended model."""

from typing import Any, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.level_correction import LevelCorrection
from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.reference import earlier_series

# On a day when every covariate is late, the mean moves this share of the way to `lightgbm`.
_TOWARDS_TREES = 0.5
# The weight of the supply curve's prices in the rule that forecasts before any member can.
_CURVE_SHARE = 0.75


class EnsembleSettings(BlendSettings):
    """The settings that ``Ensemble`` explains."""

    members: tuple[str, ...] = Field(("lear", "neural", "lightgbm"), min_length=1)


class Ensemble(Blend):
    """The mean of a lasso, networks and trees. They err differently, so the mean beats each one.

    The members are weighted by their recent errors while that beats the plain mean. The result is
    then corrected by the recent errors of forecasts at its level.

    The model ``difference`` joins them for a reserve, for a power, and for a price that has an
    earlier series.

    Settings:
        members: The models to average.
        sharpness: A member's weight is its recent loss to the power of minus this.
        half_life_days: The age at which a day's loss counts half in a member's weight.
        memory_days: How many days of the members' past forecasts it learns from.
    """

    Settings = EnsembleSettings
    correction_: LevelCorrection | None = None

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, Any]:
        members = super().implied_settings(product)["members"]
        rules = product.rules
        if not rules.is_price or earlier_series(rules, product.params.vendor):
            members += ("difference",)
        return {"members": members}

    def priors(self, members: list[str]) -> np.ndarray:
        """Let ``difference`` weigh as much as all the others, as it is made for its few cases."""
        is_difference = np.array(members) == "member.difference"
        return np.where(is_difference, max(len(members) - 1, 1), 1.0)

    def starter(self, rows: Rows) -> np.ndarray:
        """Return a mean of recent prices, mixed with the supply curve's if the market has one."""
        # The latest day is listed twice, so that it counts double.
        recent = rows.matrix(["price.d1", "price.d1", "price.week", "price.usual"]).mean(axis=1)
        curves = [name for name in rows.columns if name.startswith("price.curve_")]
        if not curves:
            return recent
        return (1 - _CURVE_SHARE) * recent + _CURVE_SHARE * rows.matrix(curves).mean(axis=1)

    def fit(self, history: Rows) -> Self:
        super().fit(history)
        self.correction_ = None
        rows = history.recent(self.settings.memory_days).scored()
        if len(rows) and not self.starter_share_:
            self.correction_ = LevelCorrection().fit(super().point(rows), rows["actual"])
        return self

    def point(self, rows: Rows) -> np.ndarray:
        """Return the members' weighted mean, corrected for late covariates and for its level."""
        mean = super().point(rows)
        if "all_late" in rows.columns and "member.lightgbm" in rows.columns:
            # With all covariates late, the trees go by prices alone, and the others by stand-ins.
            gap = np.nan_to_num(rows["member.lightgbm"] - mean)
            mean = np.where(rows["all_late"], mean + _TOWARDS_TREES * gap, mean)
        if self.correction_ is None:
            return mean
        return self.correction_.predict(mean)


MODEL = Ensemble
