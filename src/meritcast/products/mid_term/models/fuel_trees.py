"""A fuel-scaled model with boosted trees."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Search
from meritcast.products.mid_term.fuel import FuelScaled, FuelSettings

_OPTIONS = {"objective": "huber", "alpha": 0.15, "learning_rate": 0.15, "feature_fraction": 0.7}


class TreeSettings(FuelSettings):
    """The settings that ``FuelTrees`` explains."""

    trees: int = Field(120, ge=1)
    num_leaves: Annotated[int, Search(6, 32, log=True)] = Field(16, ge=2, le=4096)


class FuelTrees(FuelScaled):
    """The price's shape around a level, by a regression on load that boosted trees correct.

    It has the settings of ``FuelScaled``, and two more.

    Settings:
        trees: How many trees there are.
        num_leaves: The most leaves of a tree.
    """

    Settings = TreeSettings
    is_slow = True

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        settings = self.settings
        trees = BoostedTrees(settings.trees, self.seed, num_leaves=settings.num_leaves, **_OPTIONS)
        self.trees_ = trees.fit(x, y, weight)

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.trees_.predict(x)


MODEL = FuelTrees
