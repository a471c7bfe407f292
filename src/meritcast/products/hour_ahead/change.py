"""What the trees and the networks share: they correct a linear mix of the nearest prices."""

from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.linear import regress
from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.hour_ahead.features import (
    SEASONAL_LAGS,
    has_finer_prices,
    is_price,
    operator,
)


class ChangeSettings(ModelSettings):
    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(730, ge=7)
    window_days: int = Field(1092, ge=14)
    refit_days: int = Field(91, ge=1)


class ChangeModel(Model):
    """For MAE it learns the median of a log-like change, and for RMSE the mean of a plain one."""

    min_days = 14
    is_slow = True

    @abstractmethod
    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        """Fit ``y``, whose mean size is 1. ``x`` starts with the hour, and may hold NaN."""

    @abstractmethod
    def _correction(self, x: np.ndarray) -> np.ndarray: ...

    def fit(self, history: Rows) -> Self:
        rows = history.last_scored(self.settings.window_days)
        self.unit_ = 0.3 * np.abs(rows["actual"]).mean() + 1e-3
        self.is_fine_ = has_finer_prices(rows)
        weight = rows.recency(self.settings.half_life_days)
        y, (last, gaps) = self._target(rows["actual"]), self._anchors(rows)
        self.coef_ = regress(gaps, y - last, weight, self._median)
        start = self._start(rows)
        self.size_ = np.abs(y - start).mean() + 1e-9
        self._learn(self._inputs(rows, start), (y - start) / self.size_, weight)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        start = self._start(rows)
        target = start + self.size_ * self._correction(self._inputs(rows, start))
        return self.unit_ * unsquash(target) if self._median else target

    @property
    def _median(self) -> bool:
        return self.product.params.loss == "mae"

    def _squash(self, prices: np.ndarray) -> np.ndarray:
        return np.arcsinh(prices / self.unit_)

    def _target(self, prices: np.ndarray) -> np.ndarray:
        return self._squash(prices) if self._median else prices

    def _anchors(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        last = self._target(rows["price.h1"])
        others = [rows["price.h2"], rows["price.level"], operator(rows, 0), operator(rows, 1)]
        others += [rows["price.last"]] * self.is_fine_
        return last, (self._target(np.array(others)) - last).T

    def _start(self, rows: Rows) -> np.ndarray:
        last, gaps = self._anchors(rows)
        return last + gaps @ self.coef_

    def _inputs(self, rows: Rows, start: np.ndarray) -> np.ndarray:
        hours = self._squash(rows["price.hours"])
        last, day = hours[:, 0], hours[:, :24]
        seasons = self._squash(rows.matrix([f"price.h{lag}" for lag in SEASONAL_LAGS]))
        same, steps = seasons[:, ::2], seasons[:, ::2] - seasons[:, 1::2]
        marks = [hours[:, [1, 2, 3, 5, 22]], same[:, [0, 6]], np.sort(same[:, :7])[:, 3]]
        marks += [np.sort(day)[:, [0, 6, 12, 18, 23]], day[:, :6].max(axis=1)]
        moves = np.abs(np.diff(hours))
        columns = [
            rows.matrix(["slot", "weekday", "holiday"]),
            last,
            start - self._target(rows["price.h1"]),
        ]
        columns += [np.column_stack(marks) - last[:, None], (last < day.T).mean(axis=0)]
        columns += [steps[:, [0, 6]], np.sort(steps[:, :7])[:, 3], steps.mean(axis=1)]
        columns += [moves[:, :3].mean(axis=1), moves.mean(axis=1)]
        for name in self.product.rules.columns[1:]:
            first = 0 if self.product.rules.is_forecast(name) else 1
            lags = (first, first + 1, first + 2, 24, 25, 168, 169)
            values = np.array([rows[f"{name}.h{lag}"] for lag in lags])
            now, one, two, d1, d1_before, w1, w1_before = (
                self._squash(values) if is_price(name) else values
            )
            columns += [now, now - one, one - two, now - (d1_before if first else d1)]
            columns += [d1 - d1_before, w1 - w1_before]
            if is_price(name):
                columns += [now - last, one - last, two - hours[:, 1], d1 - same[:, 0]]
        columns += [self._squash(rows["price.last"]) - last] * self.is_fine_
        if {"load.h1", "load_forecast.h0"} <= rows.columns.keys():
            columns += [rows[f"load_forecast.h{lag}"] - rows["load.h1"] for lag in (0, 1)]
        return np.column_stack(columns)
