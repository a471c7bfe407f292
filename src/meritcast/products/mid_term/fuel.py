"""Models of the price per unit of fuel cost, which hold when gas leaves its training range."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.linear import regress
from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.drivers import fuel_ratio
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import YEAR_DAYS
from meritcast.products.mid_term.conditional import Conditional, ConditionalSettings


class FuelSettings(ConditionalSettings):
    window_days: int = Field(1095, ge=28)
    half_life_days: Annotated[int, Search(120, 1000, log=True)] = Field(365, ge=7)
    # The price moves with gas to a power that is estimated, and shrunk this far towards 1.
    pass_through: Annotated[float, Search(0, 1)] = Field(0.1, ge=0, le=1)
    recent_share: Annotated[float, Search(0, 1)] = Field(0.5, ge=0, le=1)
    recent_days: int = Field(90, ge=1)


class FuelScaled(Conditional):
    """Learns asinh(price / gas^power): a linear part in load, and a subclass's correction.

    A share of the mean residual of the last ``recent_days`` carries forward. Without a gas price,
    it is a model of load and the calendar.
    """

    @abstractmethod
    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None: ...

    @abstractmethod
    def _correction(self, x: np.ndarray) -> np.ndarray: ...

    def _fit(self, hours: Rows, target_day: int) -> None:
        s, prices, age = self.settings, hours["actual"], hours["date"][-1] - hours["date"]
        weight, self.unit_ = 0.5 ** (age / s.half_life_days), 0.2 * np.abs(prices).mean() + 1e-6
        self.usual_ = {}
        for name in ("load", "gas"):
            values = hours.columns.get(name, np.empty(0))
            if len(known := values[~np.isnan(values)]) and np.ptp(known) > 0:
                self.usual_[name] = (known.mean(), known.std())
        x, fuel = self._inputs(hours), np.log(self._fuel(hours))
        # A faint penalty holds the power at 1 where gas has hardly moved.
        design = np.vstack(
            [np.column_stack([_linear(x), fuel]), 2 * np.eye(_linear(x).shape[1] + 1)[-1]]
        )
        power = regress(
            design, np.append(np.arcsinh(prices / self.unit_), 2), np.append(weight, 1), True
        )[-1]
        self.power_ = s.pass_through + (1 - s.pass_through) * np.clip(power, 0, 1.2)
        y = np.arcsinh(prices / self.unit_ / np.exp(self.power_ * fuel))
        self.coef_ = regress(_linear(x), y, weight, absolute=True)
        self._learn(x, y := y - _linear(x) @ self.coef_, weight)
        recent = age < s.recent_days
        self.drift_ = s.recent_share * np.median(y[recent] - self._correction(x[recent]))

    def _predict(self, hours: Rows) -> np.ndarray:
        x = self._inputs(hours)
        y = _linear(x) @ self.coef_ + self._correction(x) + self.drift_
        return self.unit_ * unsquash(y) * self._fuel(hours) ** self.power_

    def _fuel(self, hours: Rows) -> np.ndarray:
        return (
            fuel_ratio(hours["gas"], self.usual_["gas"][0])
            if "gas" in self.usual_
            else np.ones(len(hours))
        )

    def _inputs(self, hours: Rows) -> np.ndarray:
        """Return the hour, rest days, three views of load, and the times of day and year."""
        loads = np.zeros((len(hours), 3))
        if "load" in self.usual_:
            mean, deviation = self.usual_["load"]
            loads = np.nan_to_num((hours.matrix(["load", "peak", "month_load"]) - mean) / deviation)
        angles = 2 * np.pi * np.column_stack([hours["slot"] / 24, hours["date"] / YEAR_DAYS])
        return np.column_stack(
            [hours["slot"], hours["rest"], loads, np.sin(angles), np.cos(angles)]
        )


def _linear(x: np.ndarray) -> np.ndarray:
    return np.column_stack([x[:, 0, None] // 3 == np.arange(8), x[:, 1:5]])
