"""Gradient-boosted trees, one model for all intervals of the day."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.ridge import GroupedRidge
from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.columns import Columns, choose, crowding, summed
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.day_ahead.tabular import LagSet, changes, context, hours

# This loss is nearly the absolute error, and far quicker to fit.
_LOSS = {"objective": "huber", "alpha": 0.2}
_RIDGE_PENALTY = 0.03


class LightGBMSettings(ModelSettings):
    """The settings that ``LightGBM`` explains."""

    lags: Annotated[LagSet, Search()] = "standard"
    trees: int = Field(200, ge=1)
    learning_rate: Annotated[float, Search(0.04, 0.2, log=True)] = Field(0.1, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 64, log=True)] = Field(31, ge=2, le=4096)
    linear_share: Annotated[float, Search(0, 1)] = Field(0.7, ge=0, le=1)
    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(730, ge=7)
    window_days: int = Field(1456, ge=14)
    refit_days: int = Field(91, ge=1)


class LightGBM(Model):
    """A ridge regression per hour, corrected by gradient-boosted trees.

    Trees cannot add up several inputs or leave their training range, and the regression can. Both
    work on prices relative to their recent level, and on changes in the covariates. With many
    covariates, the regression counts for less, newer days count for more, and refits come sooner.

    A second such pair knows only prices, and forecasts the days on which every covariate is late.

    Settings:
        lags: The lags of the price that enter. "short" leaves out the older ones.
        trees: How many trees there are.
        learning_rate: The share of its correction that each tree adds.
        num_leaves: The most leaves of a tree.
        linear_share: The share of the regression's forecast from which the trees start.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = LightGBMSettings
    min_days = 21
    is_slow = True
    of_prices_: tuple[GroupedRidge, BoostedTrees] | None = None

    @property
    def refit_days(self) -> int:
        return math.ceil(self.settings.refit_days / crowding(self.product.rules))

    def fit(self, history: Rows) -> Self:
        self.columns_ = choose(history, self.product.rules)
        rows = history.last_scored(self.settings.window_days)
        self.ridge_, self.trees_ = self._learn(summed(rows, self.columns_), self.columns_)
        if "all_late" in rows.columns:
            self.of_prices_ = self._learn(_without_curve(rows), {})
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        with_sums = summed(rows, self.columns_)
        forecast = self._forecast(with_sums, self.columns_, self.ridge_, self.trees_)
        if self.of_prices_ is None or not rows["all_late"].any():
            return forecast
        on_prices_alone = self._forecast(_without_curve(rows), {}, *self.of_prices_)
        return np.where(rows["all_late"], on_prices_alone, forecast)

    def _learn(self, rows: Rows, columns: Columns) -> tuple[GroupedRidge, BoostedTrees]:
        settings = self.settings
        relative = Relative(rows)
        x = changes(rows, columns, settings.lags)
        y = relative(rows["actual"])
        weight = relative.weights(settings.half_life_days / crowding(self.product.rules))
        ridge = GroupedRidge(24, _RIDGE_PENALTY).fit(x, y, hours(rows, self.product.clock), weight)
        inputs, start = self._inputs(rows, columns, x, ridge)
        trees = BoostedTrees(
            settings.trees,
            self.seed,
            learning_rate=settings.learning_rate,
            num_leaves=settings.num_leaves,
            **_LOSS,
        )
        return ridge, trees.fit(inputs, y - start, weight)

    def _forecast(
        self, rows: Rows, columns: Columns, ridge: GroupedRidge, trees: BoostedTrees
    ) -> np.ndarray:
        x = changes(rows, columns, self.settings.lags)
        inputs, start = self._inputs(rows, columns, x, ridge)
        return Relative(rows).to_prices(start + trees.predict(inputs))

    def _inputs(
        self, rows: Rows, columns: Columns, x: np.ndarray, ridge: GroupedRidge
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the inputs of the trees, and the relative price from which the trees start."""
        linear = ridge.predict(x, hours(rows, self.product.clock))
        # The trees also see how far the regression lies from recent prices, and from zero.
        prices = np.column_stack([rows["price.d1"], rows["price.week"], np.zeros(len(rows))])
        marks = Relative(rows)(prices)
        inputs = np.column_stack([x, context(rows, columns), linear, linear[:, None] - marks])
        return inputs, self.settings.linear_share / crowding(self.product.rules) * linear


def _without_curve(rows: Rows) -> Rows:
    """Return the rows without the supply curve's prices, which are made from the covariates."""
    return rows.only(*(name for name in rows.columns if not name.startswith("price.curve")))


MODEL = LightGBM
