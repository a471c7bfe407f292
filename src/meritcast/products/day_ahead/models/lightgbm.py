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

_LOSS = {"objective": "huber", "alpha": 0.2}  # nearly the absolute error, and far quicker


class LightGBMSettings(ModelSettings):
    lags: Annotated[LagSet, Search()] = "standard"
    trees: int = Field(200, ge=1)
    learning_rate: Annotated[float, Search(0.04, 0.2, log=True)] = Field(0.1, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 64, log=True)] = Field(31, ge=2, le=4096)
    linear_share: Annotated[float, Search(0, 1)] = Field(0.7, ge=0, le=1)
    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(730, ge=7)
    window_days: int = Field(1456, ge=14)
    refit_days: int = Field(91, ge=1)


class LightGBM(Model):
    """A ridge regression per hour, and trees that learn what ``linear_share`` of it leaves.

    Trees cannot add up several inputs or leave their training range, and the regression can.
    Both work on prices relative to their recent level, and on changes in the other columns.
    With many columns, the regression counts for less, and newer days for more.

    A second such pair knows only prices, and forecasts the days on which every input is late.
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
        own = self._forecast(summed(rows, self.columns_), self.columns_, self.ridge_, self.trees_)
        if not (self.of_prices_ and rows["all_late"].any()):
            return own
        return np.where(
            rows["all_late"], self._forecast(_without_curve(rows), {}, *self.of_prices_), own
        )

    def _learn(self, rows: Rows, columns: Columns) -> tuple[GroupedRidge, BoostedTrees]:
        s, relative = self.settings, Relative(rows)
        x, y = changes(rows, columns, s.lags), relative(rows["actual"])
        weight = relative.weights(s.half_life_days / crowding(self.product.rules))
        ridge = GroupedRidge(24, 0.03).fit(x, y, hours(rows, self.product.clock), weight)
        inputs, start = self._inputs(rows, columns, x, ridge)
        options = {"learning_rate": s.learning_rate, "num_leaves": s.num_leaves, **_LOSS}
        return ridge, BoostedTrees(s.trees, self.seed, **options).fit(inputs, y - start, weight)

    def _forecast(
        self, rows: Rows, columns: Columns, ridge: GroupedRidge, trees: BoostedTrees
    ) -> np.ndarray:
        x = changes(rows, columns, self.settings.lags)
        inputs, start = self._inputs(rows, columns, x, ridge)
        return Relative(rows).to_prices(start + trees.predict(inputs))

    def _inputs(
        self, rows: Rows, columns: Columns, x: np.ndarray, ridge: GroupedRidge
    ) -> tuple[np.ndarray, np.ndarray]:
        linear = ridge.predict(x, hours(rows, self.product.clock))
        marks = Relative(rows)(
            np.column_stack([rows.matrix(["price.d1", "price.week"]), 0 * linear])
        )
        inputs = np.column_stack([x, context(rows, columns), linear, linear[:, None] - marks])
        return inputs, self.settings.linear_share / crowding(self.product.rules) * linear


def _without_curve(rows: Rows) -> Rows:
    """The supply curve's prices are made from the inputs."""
    return rows.only(*(name for name in rows.columns if not name.startswith("price.curve")))


MODEL = LightGBM
