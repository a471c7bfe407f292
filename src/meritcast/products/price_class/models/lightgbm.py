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

# The trees see how far each of these prices lies from the threshold.
_MARKS = ["price.d1", "price.week", "price.usual", "price.newest", "price.d1_max", "price.level"]
# They also see how often the hour's price reached the threshold, over these numbers of days.
_RATE_DAYS = (7, 35)
_RIDGE_PENALTY = 0.03
_OPTIONS = {"objective": "cross_entropy", "extra_trees": False, "lambda_l2": 20}


class LightGBMSettings(DecisionSettings):
    """The settings that ``LightGBM`` explains."""

    lags: Annotated[LagSet, Search()] = "standard"
    trees: int = Field(150, ge=1)
    learning_rate: Annotated[float, Search(0.02, 0.15, log=True)] = Field(0.05, gt=0, le=1)
    num_leaves: Annotated[int, Search(6, 48, log=True)] = Field(12, ge=2, le=4096)
    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(730, ge=7)
    window_days: int = Field(1456, ge=14)
    refit_days: int = Field(91, ge=1)


class LightGBM(PriceClassifier):
    """One set of gradient-boosted trees for all thresholds, with the threshold as an input.

    The trees start from the odds that a ridge regression of the price implies. So they need no
    example of a class to give that class a sensible chance, and what they learn at one threshold
    serves the others.

    Settings:
        lags: The lags of the price that enter. "short" leaves out the older ones.
        trees: How many trees there are.
        learning_rate: The share of its correction that each tree adds.
        num_leaves: The most leaves of a tree.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
        first_decision: The share of their joint probability at which class 1 is preferred to 0.
        upper_decision: The same share for each higher class, against the class below it.
    """

    Settings = LightGBMSettings
    min_days = 21
    is_slow = True

    def fit(self, history: Rows) -> Self:
        settings = self.settings
        thresholds = self.product.thresholds
        self.columns_ = choose(history, self.product.base.rules)
        rows = summed(history.last_scored(settings.window_days), self.columns_)
        x = changes(rows, self.columns_, settings.lags)
        y = Relative(rows)(rows["actual"])
        weight = rows.recency(settings.half_life_days)
        self.ridge_ = GroupedRidge(24, _RIDGE_PENALTY).fit(x, y, rows["slot"], weight)
        inputs, start = self._by_threshold(rows, x)
        reached = np.concatenate([rows["actual"] >= threshold for threshold in thresholds])
        self.trees_ = BoostedTrees(
            settings.trees,
            self.seed,
            learning_rate=settings.learning_rate,
            num_leaves=settings.num_leaves,
            **_OPTIONS,
        )
        self.trees_.fit(inputs, reached, np.tile(weight, len(thresholds)), start)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        rows = summed(rows, self.columns_)
        inputs, start = self._by_threshold(rows, changes(rows, self.columns_, self.settings.lags))
        return (start + self.trees_.predict(inputs)).reshape(-1, len(rows)).T

    def _by_threshold(self, rows: Rows, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the inputs and the starting log-odds of every row, threshold after threshold."""
        relative = Relative(rows)
        linear = self.ridge_.predict(x, rows["slot"])
        marks = np.column_stack([linear, relative(rows.matrix(_MARKS))])
        shared = np.column_stack([x, context(rows, self.columns_)])
        blocks, starts = [], []
        for threshold in self.product.thresholds:
            distances = marks - relative(threshold)[:, None]
            reached = rows["past:price"] >= threshold
            rates = [reached[:, :days].mean(axis=1) for days in _RATE_DAYS]
            block = np.column_stack([shared, distances, *rates, np.full(len(rows), threshold)])
            blocks.append(block.astype(np.float32))
            starts.append(STEEPNESS * np.arcsinh(distances[:, 0]))
        return np.vstack(blocks), np.concatenate(starts)


MODEL = LightGBM
