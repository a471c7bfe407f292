"""Gradient-boosted trees, one model for all intervals of the day."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.trees import BoostedTrees
from meritcast.products.model import Model, ModelSettings, Search
from meritcast.products.rows import Rows

_LAGS = {"short": ("d1", "w1"), "standard": ("d1", "d2", "d3", "w1", "w2")}


class LightGBMSettings(ModelSettings):
    lags: Annotated[Literal["short", "standard"], Search()] = "standard"
    trees: int = Field(200, ge=1)
    learning_rate: Annotated[float, Search(0.03, 0.15, log=True)] = Field(0.07, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 64, log=True)] = Field(31, ge=2, le=4096)
    window_days: int = Field(1092, ge=14)
    refit_days: int = Field(56, ge=1)


class LightGBM(Model):
    Settings = LightGBMSettings
    min_days = 21

    def fit(self, history: Rows) -> Self:
        s = self.settings
        rows = history.scored().recent(s.window_days)
        self.trees_ = BoostedTrees(
            s.trees,
            self.seed,
            objective="l1",
            learning_rate=s.learning_rate,
            num_leaves=s.num_leaves,
        ).fit(self._inputs(rows), self._scaled(rows, rows["actual"]))
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        scaled = self.trees_.predict(self._inputs(rows))
        return rows["price.level"] + (rows["price.spread"] + 1e-6) * np.sinh(scaled)

    def _scaled(self, rows: Rows, price: np.ndarray) -> np.ndarray:
        return np.arcsinh((price - rows["price.level"]) / (rows["price.spread"] + 1e-6))

    def _inputs(self, rows: Rows) -> np.ndarray:
        prices = (*_LAGS[self.settings.lags], "week", "newest", "d1_mean", "d1_min", "d1_max")
        columns = [self._scaled(rows, rows[f"price.{lag}"]) for lag in prices]
        for name in rows.inputs:
            column, _, what = name.partition(".")
            if not what:
                columns.append(rows[name])
            elif column != "price" and what != "week":
                columns.append(rows[name] - rows[f"{column}.week"])
        return np.column_stack(columns)


MODEL = LightGBM
