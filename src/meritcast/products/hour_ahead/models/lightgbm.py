"""Gradient-boosted trees."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Search
from meritcast.products.hour_ahead.change import ChangeModel, ChangeSettings

# This loss is nearly the absolute error. Its slopes are small, so its learning rate is multiplied.
_MEDIAN_LOSS = {"objective": "huber", "alpha": 0.2}
_MEDIAN_RATE_FACTOR = 5
_MEAN_LOSS = {"objective": "l2"}


class LightGBMSettings(ChangeSettings):
    """The settings that ``LightGBM`` explains."""

    trees: int = Field(300, ge=1)
    learning_rate: Annotated[float, Search(0.015, 0.1, log=True)] = Field(0.04, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 96, log=True)] = Field(20, ge=2, le=4096)


class LightGBM(ChangeModel):
    """Gradient-boosted trees that correct a linear mix of the latest prices and the operator's.

    Settings:
        trees: How many trees there are.
        learning_rate: The share of its correction that each tree adds. It counts five times if the
            loss is the MAE.
        num_leaves: The most leaves of a tree.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = LightGBMSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        settings = self.settings
        rate = settings.learning_rate
        if self._aims_at_median:
            rate *= _MEDIAN_RATE_FACTOR
        loss = _MEDIAN_LOSS if self._aims_at_median else _MEAN_LOSS
        self.trees_ = BoostedTrees(
            settings.trees,
            self.seed,
            learning_rate=rate,
            num_leaves=settings.num_leaves,
            **loss,
            extra_trees=False,
        )
        self.trees_.fit(x, y, weight)

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.trees_.predict(x)


MODEL = LightGBM
