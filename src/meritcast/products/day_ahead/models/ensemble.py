"""The recommended model."""

from typing import Self

import numpy as np
from pydantic import Field

from meritcast.estimators.level_correction import LevelCorrection
from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.rows import Rows

_TOWARDS_TREES = 0.5


class EnsembleSettings(BlendSettings):
    members: tuple[str, ...] = Field(("lear", "neural", "lightgbm"), min_length=1)


class Ensemble(Blend):
    """A lasso, networks and trees err differently, so their mean beats each of them."""

    Settings = EnsembleSettings
    correction_: LevelCorrection | None = None

    def starter(self, rows: Rows) -> np.ndarray:
        """The last days' prices, and mostly the supply curve's where the market has inputs."""
        recent = rows.matrix(["price.d1", "price.d1", "price.week", "price.usual"]).mean(axis=1)
        curves = [name for name in rows.columns if name.startswith("price.curve_")]
        return 0.25 * recent + 0.75 * rows.matrix(curves).mean(axis=1) if curves else recent

    def fit(self, history: Rows) -> Self:
        super().fit(history)
        rows, self.correction_ = history.recent(self.settings.memory_days).scored(), None
        if len(rows) and not self.starter_share_:
            self.correction_ = LevelCorrection().fit(super().point(rows), rows["actual"])
        return self

    def point(self, rows: Rows) -> np.ndarray:
        mean = super().point(rows)
        if {"all_late", "member.lightgbm"} <= rows.columns.keys():
            # On such a day the trees go by prices alone, and the others by stand-ins.
            gap = np.nan_to_num(rows["member.lightgbm"] - mean)
            mean = mean + _TOWARDS_TREES * rows["all_late"] * gap
        return self.correction_.predict(mean) if self.correction_ else mean


MODEL = Ensemble
