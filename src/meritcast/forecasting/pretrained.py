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
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.supply_curve import SupplyCurve, smoothed
from meritcast.market.clock import Clock
from meritcast.market.days import fill_gaps
from meritcast.market.rules import Rules

_WEIGHTS = "amazon/chronos-2"
_REVISION = "915ec4364a8c2ad819c5cbfaf17fb092943969b0"
# The supply curve's prices are averaged over so many ranks to either side.
_SMOOTHED_RANKS = 10
# This share of the tightness is added to the curve, so that prices go on beyond the curve's ends.
_TIGHTNESS_SHARE = 0.3


class PretrainedSettings(ModelSettings):
    """Which weights to use, where to run them, and how much history to show them."""

    weights: str = _WEIGHTS  # A model's id on the hub, or a folder.
    revision: str | None = _REVISION  # Of the model on the hub.
    context_days: Annotated[int, Search(28, 112, log=True)] = Field(84, ge=2, le=341)
    device: str = "auto"  # `auto` takes a GPU if there is one. Others are `cpu` and `cuda:1`.

    @model_validator(mode="before")
    @classmethod
    def _revision_of_the_weights(cls, given: Any) -> Any:
        """The default weights always have a fixed revision, which other weights do not share."""
        if not isinstance(given, dict) or given.get("revision"):
            return given
        is_default = given.get("weights", _WEIGHTS) == _WEIGHTS
        return given | {"revision": _REVISION if is_default else None}


class Pretrained(Model):
    """Chronos-2, untrained, on the last ``context_days`` of prices and one covariate.

    Each further covariate costs as much time as the prices do. So all inputs that tell of the
    coming intervals become one: the price that they imply on the supply curve of those days.

    The series go by the wall clock, so that a day has the same length on both sides of a change.
    """

    Settings = PretrainedSettings
    min_days = 3
    is_slow = True
    sees_all_leads = True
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
        weights = self._weights()
        if weights.hash != self.hash_:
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
        """Return (``LEVELS``, rows) for the rows of one issue."""
        rules = self.product.rules.hourly() if self.product.is_hourly else self.product.rules
        clock = rules.clock
        first_day = int(rows["day"][0]) - self.days_read
        horizon = clock.local(rows["time"])
        times = clock.grid(first_day, clock.day(horizon[-1]))
        steps = _steps(times, first_day, clock)
        wanted = _steps(horizon, first_day, clock)

        def series(column: str) -> np.ndarray:
            values = np.full(steps.max() + 1, np.nan)
            values[steps] = rows.known(column, times)
            return values

        prices = series("price")
        priced = np.flatnonzero(~np.isnan(prices[: wanted.min()]))
        if not len(priced):
            return np.tile(rows["price.w1"], (len(LEVELS), 1))
        inputs = []
        for column in rules.covariates:
            expected = self.product.inputs.expected(rows, column)
            if expected is not None:
                values = series(column)
                values[wanted] = expected
                inputs.append(values)
        day_types = rules.day_types(first_day + np.arange(len(prices)) // clock.slots_per_day)
        covariate = _implied_prices(np.array(inputs), day_types, prices, rules)
        if covariate is None:
            covariate = day_types / 2

        start, now = priced[0], priced[-1] + 1
        covariates = covariate[None, start : wanted.max() + 1]
        quantiles = weights.forecast(self.settings.device, prices[start:now], covariates, LEVELS)
        return quantiles[:, wanted - now]


def _steps(times: pd.DatetimeIndex, first_day: int, clock: Clock) -> np.ndarray:
    """Return each time's position in a series that starts on ``first_day``, by the wall clock."""
    return (clock.days(times) - first_day) * clock.slots_per_day + clock.slots(times)


def _implied_prices(
    inputs: np.ndarray, day_types: np.ndarray, prices: np.ndarray, rules: Rules
) -> np.ndarray | None:
    """Return the price that (inputs, steps) and the day types imply on the supply curve.

    It is NaN at a step without any input. It is ``None`` if no input has varied. A target that
    is no price of energy has no merit order, and gets the regression on the inputs.
    """
    clock = rules.clock
    has_price = ~np.isnan(prices)
    days = len(prices) // clock.slots_per_day
    filled = np.nan_to_num(fill_gaps(inputs.reshape(-1, days, clock.slots_per_day).copy()))
    columns = np.column_stack([*filled.reshape(-1, len(prices)), np.eye(3)[day_types, 1:]])
    has_varied = np.ptp(columns[has_price, : len(inputs)], axis=0) > 0
    if not has_varied.any():
        return None
    seen = prices[has_price]
    low, high = np.quantile(seen, [0.02, 0.98])
    curve = SupplyCurve(columns[has_price], seen, np.full(len(seen), 1 / len(seen)), (low, high))
    up = smoothed(np.pad(curve.ranked_prices, _SMOOTHED_RANKS, "edge"), 2 * _SMOOTHED_RANKS + 1)
    tightness = curve.tightness(columns)
    implied = tightness
    if rules.is_price:
        implied = np.interp(tightness, curve.ranked_tightness, up) + _TIGHTNESS_SHARE * tightness
    return np.where(np.isnan(inputs[has_varied]).all(axis=0), np.nan, implied)


class WithPretrainedSettings(BlendSettings):
    """The ensemble and the pretrained model, with weights that adapt more sharply than usual."""

    members: tuple[str, ...] = Field(("ensemble", "pretrained"), min_length=1)
    sharpness: Annotated[float, Search(2, 30, log=True)] = Field(10, ge=0, le=50)


class WithPretrained(Blend):
    """Both members weigh a half at first. The one that is better in this market gains weight."""

    Settings = WithPretrainedSettings
    needs_members = "any"

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, Any]:
        return {}  # Any vendor is already a member of the member `ensemble`.
