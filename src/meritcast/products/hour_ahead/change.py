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

# Prices are squashed by asinh, which is linear below this share of the mean price, and a logarithm
# above it.
_UNIT_SHARE = 0.3


class ChangeSettings(ModelSettings):
    """The settings that ``ChangeModel`` explains."""

    half_life_days: Annotated[int, Search(180, 2000, log=True)] = Field(730, ge=7)
    window_days: int = Field(1092, ge=14)
    refit_days: int = Field(91, ge=1)


class ChangeModel(Model):
    """A linear mix of the latest prices and the operator's, which a subclass learns to correct.

    If the loss is the MAE, the target is the median of the squashed price. If the loss is the RMSE,
    the target is the mean of the plain price.

    Settings:
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    min_days = 14
    is_slow = True

    @abstractmethod
    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        """Fit ``y``, whose mean size is 1. ``x`` starts with the hour, and may hold NaN."""

    @abstractmethod
    def _correction(self, x: np.ndarray) -> np.ndarray:
        """Return the ``y`` that was learnt, for each row of ``x``."""

    def fit(self, history: Rows) -> Self:
        rows = history.last_scored(self.settings.window_days)
        self.unit_ = _UNIT_SHARE * np.abs(rows["actual"]).mean() + 1e-3
        self.is_fine_ = has_finer_prices(rows)
        weight = rows.recency(self.settings.half_life_days)
        y = self._target(rows["actual"])
        latest, gaps = self._anchors(rows)
        self.coef_ = regress(gaps, y - latest, weight, absolute=self._aims_at_median)
        start = self._linear_mix(rows)
        self.size_ = np.abs(y - start).mean() + 1e-9
        self._learn(self._inputs(rows, start), (y - start) / self.size_, weight)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        start = self._linear_mix(rows)
        target = start + self.size_ * self._correction(self._inputs(rows, start))
        return self.unit_ * unsquash(target) if self._aims_at_median else target

    @property
    def _aims_at_median(self) -> bool:
        return self.product.params.loss == "mae"

    def _squash(self, prices: np.ndarray) -> np.ndarray:
        return np.arcsinh(prices / self.unit_)

    def _target(self, prices: np.ndarray) -> np.ndarray:
        """Return prices on the scale of the target."""
        return self._squash(prices) if self._aims_at_median else prices

    def _anchors(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Return the latest price and some others' distances from it, on the target's scale."""
        latest = self._target(rows["price.h1"])
        others = [rows["price.h2"], rows["price.level"], operator(rows, 0), operator(rows, 1)]
        if self.is_fine_:
            others.append(rows["price.last"])
        return latest, (self._target(np.array(others)) - latest).T

    def _linear_mix(self, rows: Rows) -> np.ndarray:
        latest, gaps = self._anchors(rows)
        return latest + gaps @ self.coef_

    def _inputs(self, rows: Rows, start: np.ndarray) -> np.ndarray:
        """Return the inputs of the correction. ``start`` is the linear mix that it corrects."""
        hours = self._squash(rows["price.hours"])
        seasons = self._squash(rows.matrix([f"price.h{lag}" for lag in SEASONAL_LAGS]))
        latest = hours[:, 0]
        columns = [
            rows.matrix(["slot", "weekday", "holiday"]),
            latest,
            start - self._target(rows["price.h1"]),
            *_price_inputs(hours, seasons),
        ]
        for name in self.product.rules.covariates:
            columns += self._covariate_inputs(rows, name, hours, yesterday=seasons[:, 0])
        if self.is_fine_:
            columns.append(self._squash(rows["price.last"]) - latest)
        if "load.h1" in rows.columns and "load_forecast.h0" in rows.columns:
            columns += [rows[f"load_forecast.h{lag}"] - rows["load.h1"] for lag in (0, 1)]
        return np.column_stack(columns)

    def _covariate_inputs(
        self, rows: Rows, name: str, hours: np.ndarray, yesterday: np.ndarray
    ) -> list[np.ndarray]:
        """Return a covariate's newest value, and its changes.

        A covariate that is a price is also compared with the market's squashed prices: those of the
        latest ``hours``, and that of the same hour ``yesterday``.
        """
        is_forecast = self.product.rules.series[name].is_forecast
        first = 0 if is_forecast else 1
        lags = (first, first + 1, first + 2, 24, 25, 168, 169)
        values = np.array([rows[f"{name}.h{lag}"] for lag in lags])
        if is_price(self.product.rules, name):
            values = self._squash(values)
        newest, second, third, day_ago, before_day_ago, week_ago, before_week_ago = values
        day_before_newest = day_ago if is_forecast else before_day_ago
        columns = [
            newest,
            newest - second,
            second - third,
            newest - day_before_newest,
            day_ago - before_day_ago,
            week_ago - before_week_ago,
        ]
        if is_price(self.product.rules, name):
            latest = hours[:, 0]
            columns += [newest - latest, second - latest, third - hours[:, 1], day_ago - yesterday]
        return columns


def _price_inputs(hours: np.ndarray, seasons: np.ndarray) -> list[np.ndarray]:
    """Return where the latest price stands among recent ones, and how the price tends to move.

    Args:
        hours: The latest 25 squashed prices, newest first.
        seasons: The squashed prices at the ``SEASONAL_LAGS``.
    """
    latest = hours[:, 0]
    last_day = hours[:, :24]
    # These have a column for each of the last 7 days, and one for 14 days ago.
    same_hour = seasons[:, ::2]
    steps_into_it = same_hour - seasons[:, 1::2]
    day_and_week_ago = [0, 6]
    marks = [
        hours[:, [1, 2, 3, 5, 22]],
        same_hour[:, day_and_week_ago],
        _median_of_the_week(same_hour),
        np.sort(last_day)[:, [0, 6, 12, 18, 23]],  # The extremes and the quartiles.
        last_day[:, :6].max(axis=1),
    ]
    moves = np.abs(np.diff(hours))
    return [
        np.column_stack(marks) - latest[:, None],
        (latest < last_day.T).mean(axis=0),  # The share of the last day that was dearer.
        steps_into_it[:, day_and_week_ago],
        _median_of_the_week(steps_into_it),
        steps_into_it.mean(axis=1),
        moves[:, :3].mean(axis=1),
        moves.mean(axis=1),
    ]


def _median_of_the_week(days: np.ndarray) -> np.ndarray:
    return np.sort(days[:, :7])[:, 3]
