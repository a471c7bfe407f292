"""Gradient-boosted trees."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Search
from meritcast.products.week_ahead.tabular import TabularModel, TabularSettings

# Huber's loss is nearly the absolute error. Leaves are large, as a day's rows are much alike.
_OPTIONS = {"objective": "huber", "alpha": 0.2, "min_data_in_leaf": 100}


class LightGBMSettings(TabularSettings):
    """The settings that ``LightGBM`` explains."""

    trees: int = Field(150, ge=1)
    learning_rate: Annotated[float, Search(0.05, 0.3, log=True)] = Field(0.15, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 64, log=True)] = Field(24, ge=2, le=4096)


class LightGBM(TabularModel):
    """One set of gradient-boosted trees for all leads and intervals.

    Settings:
        trees: How many trees there are.
        learning_rate: The share of its correction that each tree adds.
        num_leaves: The most leaves of a tree.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = LightGBMSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        settings = self.settings
        self.trees_ = BoostedTrees(
            settings.trees,
            self.seed,
            learning_rate=settings.learning_rate,
            num_leaves=settings.num_leaves,
            **_OPTIONS,
        )
        self.trees_.fit(x, y, weight)

    def _forecast(self, x: np.ndarray) -> np.ndarray:
        return self.trees_.predict(x)


MODEL = LightGBM
