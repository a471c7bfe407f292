"""A pretrained time-series model, for any product whose rows are the coming intervals."""

from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.errors import UnavailableError
from meritcast.estimators import chronos
from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.prediction import LEVELS, Prediction
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.market.days import fill_gaps

_WEIGHTS, _REVISION = "amazon/chronos-2", "915ec4364a8c2ad819c5cbfaf17fb092943969b0"
_SHRINKAGE = 0.02
_SMOOTHED = 10  # ranks to either side, on the supply curve
_STRAIGHT = 0.3  # the share of the regression that is added, to go on beyond the curve's ends


class PretrainedSettings(ModelSettings):
    weights: str = _WEIGHTS  # a hub id, or a folder
    revision: str | None = _REVISION  # on the hub
    context_days: Annotated[int, Search(28, 112, log=True)] = Field(84, ge=2, le=341)
    device: str = "auto"  # a GPU if there is one; or cpu, cuda:1, ...

    @model_validator(mode="before")
    @classmethod
    def _revision_of_the_weights(cls, given: Any) -> Any:
        """The default weights always have a fixed revision, which other weights do not share."""
        if not isinstance(given, dict) or given.get("revision"):
            return given
        is_default = given.get("weights", _WEIGHTS) == _WEIGHTS
        return given | {"revision": _REVISION if is_default else None}


class Pretrained(Model):
    """Chronos-2, untrained, on the last ``context_days`` of prices and one input.

    Each further input costs as much time as the prices do. So all that tell of the coming intervals
    become one: the price that they imply on the supply curve of those days.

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
        by_level = dict(zip(LEVELS, quantiles, strict=True))
        return Prediction(by_level[0.5], by_level)

    def _weights(self) -> chronos.Weights:
        return chronos.Weights.find(self.settings.weights, self.settings.revision)

    def _of_issue(self, weights: chronos.Weights, rows: Rows) -> np.ndarray:
        rules = self.product.rules.hourly() if self.product.is_hourly else self.product.rules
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
        day_types = rules.day_types(first + np.arange(len(prices)) // clock.slots_per_day)
        if not len(known := np.flatnonzero(~np.isnan(prices[: wanted.min()]))):
            return np.tile(rows["price.w1"], (len(LEVELS), 1))
        implied = _implied(np.array(inputs), day_types, prices, clock)
        start, now = known[0], known[-1] + 1
        span = (day_types / 2 if implied is None else implied)[None, start : wanted.max() + 1]
        return weights.forecast(self.settings.device, prices[start:now], span, LEVELS)[
            :, wanted - now
        ]


def _cells(times: pd.DatetimeIndex, first_day: int, clock: Clock) -> np.ndarray:
    return (clock.days(times) - first_day) * clock.slots_per_day + clock.slots(times)


def _implied(
    inputs: np.ndarray, day_types: np.ndarray, prices: np.ndarray, clock: Clock
) -> np.ndarray | None:
    """Return the price that (inputs, steps) imply: NaN where none is known, and None without any.

    A ridge regression weighs them and the day type into one measure of tightness. The n-th tightest
    step is then matched with the n-th highest price.
    """
    known, days = ~np.isnan(prices), len(prices) // clock.slots_per_day
    filled = np.nan_to_num(fill_gaps(inputs.reshape(-1, days, clock.slots_per_day).copy()))
    x = np.column_stack([*filled.reshape(-1, len(prices)), np.eye(3)[day_types, 1:]])
    varies = np.ptp(x[known], axis=0) > 0
    if not varies[:-2].any():
        return None
    x = (x[:, varies] - x[known][:, varies].mean(axis=0)) / x[known][:, varies].std(axis=0)
    y = np.clip(prices[known], *np.quantile(prices[known], [0.02, 0.98]))
    gram = x[known].T @ x[known] / len(y) + _SHRINKAGE * np.eye(x.shape[1])
    tightness = x @ np.linalg.solve(gram, x[known].T @ (y - y.mean()) / len(y))
    ranked, window = np.pad(np.sort(prices[known]), _SMOOTHED, "edge"), 2 * _SMOOTHED + 1
    curve = np.convolve(ranked, np.ones(window) / window, "valid")
    implied = np.interp(tightness, np.sort(tightness[known]), curve) + _STRAIGHT * tightness
    return np.where(np.isnan(inputs[varies[:-2]]).all(axis=0), np.nan, implied)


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
