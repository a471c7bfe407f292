"""A pretrained time-series model, for any product whose rows are the coming intervals."""

from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.errors import UnavailableError
from meritcast.estimators import chronos
from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.prediction import Prediction
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.market.days import fill_gaps

_SHRINKAGE = 0.02


class PretrainedSettings(ModelSettings):
    weights: str = "amazon/chronos-2"  # a hub id, or a folder
    revision: str | None = None  # on the hub
    context_days: Annotated[int, Search(28, 84, log=True)] = Field(56, ge=2, le=341)
    device: str = "auto"  # a GPU if there is one; or cpu, cuda:1, ...


class Pretrained(Model):
    """Chronos-2, untrained, on the last ``context_days`` of prices and two inputs.

    Each further input costs as much time as the prices do. So it is given the days off, and the
    sum of all inputs that tell of the coming intervals, weighed by their effect on the price.

    The series go by the wall clock, so that a day has the same length on both sides of a change.
    """

    Settings = PretrainedSettings
    min_days, is_slow, sees_all_leads = 3, True, True
    caveat = "A pretrained model may have seen the scored period, which would flatter it."

    def outside_key(self) -> str:
        return self._weights().hash

    @property
    def days_read(self) -> int:
        return self.settings.context_days

    def fit(self, history: Rows) -> Self:
        self.hash_ = self._weights().hash
        return self

    def predict(self, rows: Rows) -> Prediction:
        if (weights := self._weights()).hash != self.hash_:
            raise UnavailableError(
                f"The weights in {weights.folder} have the hash {weights.hash}, and this model "
                f"was calibrated with {self.hash_}. Restore those, or train it again."
            )
        quantiles = np.hstack([self._of_issue(weights, issue) for issue in rows.issues()])
        by_level = dict(zip(chronos.LEVELS, quantiles, strict=True))
        return Prediction(by_level[0.5], by_level)

    def _weights(self) -> chronos.Weights:
        return chronos.Weights.find(self.settings.weights, self.settings.revision)

    def _of_issue(self, weights: chronos.Weights, rows: Rows) -> np.ndarray:
        rules = self.product.rules.hourly() if self.product.scoring.hourly else self.product.rules
        clock, first = rules.clock, int(rows["day"][0]) - self.days_read
        horizon = clock.local(rows["time"])
        times = clock.grid(first, clock.day(horizon[-1]))
        cells, wanted = (_cells(each, first, clock) for each in (times, horizon))

        def series(column: str) -> np.ndarray:
            values = np.full(cells.max() + 1, np.nan)
            values[cells] = rows.known(column, times)
            return values

        prices, inputs = series("price"), []
        for column in rules.columns[1:]:
            if (expected := self.product.inputs.expected(rows, column)) is not None:
                inputs.append(values := series(column))
                values[wanted] = expected
        given = [rules.day_types(first + np.arange(len(prices)) // clock.slots_per_day) / 2]
        if not len(known := np.flatnonzero(~np.isnan(prices[: wanted.min()]))):
            return np.tile(rows["price.w1"], (len(chronos.LEVELS), 1))
        if (index := _summed(np.array(inputs), prices, clock)) is not None:
            given.append(index)
        start, now = known[0], known[-1] + 1
        span = np.array(given)[:, start : wanted.max() + 1]
        return weights.forecast(self.settings.device, prices[start:now], span)[:, wanted - now]


def _cells(times: pd.DatetimeIndex, first_day: int, clock: Clock) -> np.ndarray:
    return (clock.days(times) - first_day) * clock.slots_per_day + clock.slots(times)


def _summed(inputs: np.ndarray, prices: np.ndarray, clock: Clock) -> np.ndarray | None:
    """Return the ridge regression of the prices on (inputs, steps), or NaN where none is known."""
    if not len(inputs):
        return None
    filled = fill_gaps(inputs.reshape(len(inputs), -1, clock.slots_per_day).copy())
    x, known = np.nan_to_num(filled.reshape(len(inputs), -1).T), ~np.isnan(prices)
    if not (varies := np.ptp(x[known], axis=0) > 0).any():
        return None
    x = (x[:, varies] - x[known][:, varies].mean(axis=0)) / x[known][:, varies].std(axis=0)
    y = np.clip(prices[known], *np.quantile(prices[known], [0.02, 0.98]))
    gram = x[known].T @ x[known] / len(y) + _SHRINKAGE * np.eye(x.shape[1])
    index = x @ np.linalg.solve(gram, x[known].T @ (y - y.mean()) / len(y))
    return np.where(np.isnan(inputs[varies]).all(axis=0), np.nan, index)


class WithPretrainedSettings(BlendSettings):
    members: tuple[str, ...] = Field(("ensemble", "pretrained"), min_length=1)
    sharpness: Annotated[float, Search(2, 30, log=True)] = Field(10, ge=0, le=50)


class WithPretrained(Blend):
    """Half of each at first. Which is better depends on the market, so the weights adapt."""

    Settings = WithPretrainedSettings
    needs_members = "any"

    @classmethod
    def implied_settings(cls, params: Any) -> dict[str, Any]:
        return {}  # any vendor is in `ensemble`
