"""Gradient-boosted trees."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Search
from meritcast.products.hour_ahead.change import ChangeModel, ChangeSettings

# Huber's loss is nearly the absolute error here. Its slopes are small, so its steps are longer.
_MEDIAN, _MEDIAN_STEP = {"objective": "huber", "alpha": 0.2}, 5


class LightGBMSettings(ChangeSettings):
    trees: int = Field(300, ge=1)
    learning_rate: Annotated[float, Search(0.015, 0.1, log=True)] = Field(0.04, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 96, log=True)] = Field(20, ge=2, le=4096)


class LightGBM(ChangeModel):
    Settings = LightGBMSettings

    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        s, loss = self.settings, _MEDIAN if self._median else {"objective": "l2"}
        rate = s.learning_rate * (_MEDIAN_STEP if self._median else 1)
        self.trees_ = BoostedTrees(
            s.trees,
            self.seed,
            learning_rate=rate,
            num_leaves=s.num_leaves,
            **loss,
            extra_trees=False,
        )
        self.trees_.fit(x, y, weight)

    def _correction(self, x: np.ndarray) -> np.ndarray:
        return self.trees_.predict(x)


MODEL = LightGBM
