"""Gradient-boosted trees that say whether the price reaches a threshold."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.ridge import GroupedRidge
from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.columns import choose, summed
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.day_ahead.tabular import LagSet, changes, context
from meritcast.products.price_class.classifier import PriceClassifier
from meritcast.products.price_class.decision import STEEPNESS, DecisionSettings

_MARKS = ["price.d1", "price.week", "price.usual", "price.newest", "price.d1_max", "price.level"]


class LightGBMSettings(DecisionSettings):
    lags: Annotated[LagSet, Search()] = "standard"
    trees: int = Field(150, ge=1)
    learning_rate: Annotated[float, Search(0.02, 0.15, log=True)] = Field(0.05, gt=0, le=1)
    num_leaves: Annotated[int, Search(6, 48, log=True)] = Field(12, ge=2, le=4096)
    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(730, ge=7)
    window_days: int = Field(1456, ge=14)
    refit_days: int = Field(91, ge=1)


class LightGBM(PriceClassifier):
    """One binary model for all thresholds, with the threshold as an input.

    It starts from the odds that a ridge regression of the price implies. So it needs no example of
    a class to give it a sensible chance, and what it learns at one threshold serves the others.
    """

    Settings = LightGBMSettings
    min_days = 21
    is_slow = True

    def fit(self, history: Rows) -> Self:
        s = self.settings
        self.columns_ = choose(history, self.product.base.rules)
        rows = summed(history.last_scored(s.window_days), self.columns_)
        relative, x = Relative(rows), changes(rows, self.columns_, s.lags)
        weight = rows.recency(s.half_life_days)
        self.ridge_ = GroupedRidge(24, 0.03).fit(x, relative(rows["actual"]), rows["slot"], weight)
        inputs, start = self._pairs(rows, x)
        reached = (rows["actual"][:, None] >= self.product.thresholds).T.ravel()
        options = {"learning_rate": s.learning_rate, "num_leaves": s.num_leaves, "lambda_l2": 20}
        self.trees_ = BoostedTrees(
            s.trees, self.seed, objective="cross_entropy", extra_trees=False, **options
        )
        self.trees_.fit(inputs, reached, np.tile(weight, len(self.product.thresholds)), start)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        rows = summed(rows, self.columns_)
        inputs, start = self._pairs(rows, changes(rows, self.columns_, self.settings.lags))
        return (start + self.trees_.predict(inputs)).reshape(-1, len(rows)).T

    def _pairs(self, rows: Rows, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the inputs and the starting log-odds of every row, threshold after threshold."""
        relative = Relative(rows)
        marks = np.column_stack(
            [self.ridge_.predict(x, rows["slot"]), relative(rows.matrix(_MARKS))]
        )
        shared = np.column_stack([x, context(rows, self.columns_)])
        blocks, starts = [], []
        for threshold in self.product.thresholds:
            distances = marks - relative(threshold)[:, None]
            reached = rows["past:price"] >= threshold
            rates = [reached[:, :days].mean(axis=1) for days in (7, 35)]
            own = [distances, *rates, np.full(len(rows), threshold)]
            blocks.append(np.column_stack([shared, *own]).astype(np.float32))
            starts.append(STEEPNESS * np.arcsinh(distances[:, 0]))
        return np.vstack(blocks), np.concatenate(starts)


MODEL = LightGBM
