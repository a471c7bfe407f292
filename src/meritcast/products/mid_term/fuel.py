"""Models of the price's shape around a level. They hold when the level leaves its past range."""

from abc import abstractmethod
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.linear import regress
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import YEAR_DAYS
from meritcast.products.mid_term.conditional import Conditional, ConditionalSettings, view
from meritcast.products.mid_term.levels import GasLevel, Level, PriceLevel

# Without a gas price, this share of the forecast's shape is last year's for the season.
_LAST_YEAR_SHARE = 0.5
# The `fading_days` of the twin that goes without gas. In a market where gas sets the level, the
# level fades nearly as fast as the gas price does.
_FADING_DAYS_WITH_GAS = 60


class FuelSettings(ConditionalSettings):
    """The settings that ``FuelScaled`` explains."""

    window_days: int = Field(1095, ge=28)
    half_life_days: Annotated[int, Search(120, 1000, log=True)] = Field(365, ge=7)
    pass_through: Annotated[float, Search(0, 1)] = Field(0.1, ge=0, le=1)
    recent_share: Annotated[float, Search(0, 1)] = Field(0.5, ge=0, le=1)
    recent_days: int = Field(90, ge=1)
    fading_days: Annotated[int, Search(45, 400, log=True)] = Field(150, ge=1)


class FuelScaled(Conditional):
    """Learns the price's shape around a level: a part that is linear in load, and a correction.

    A subclass supplies the correction. The gas price sets the level. Without a gas price, recent
    prices set the level, and half of the shape is last year's for the season.

    A market with a gas price also gets a twin model that goes without it. Where gas is projected,
    the forecast is the mean of the two, as neither is much the better guide and they err
    differently.

    Settings:
        window_days: How many days it learns from.
        half_life_days: The age at which a day counts half.
        pass_through: Prices move with gas to an estimated power, which is moved this far towards 1.
        recent_share: With a gas price, the share of the recent median residual that carries on.
        recent_days: How many days that residual is taken over.
        fading_days: Without a gas price, over how many days the last weeks' level fades.
    """

    @abstractmethod
    def _learn(self, x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> None:
        """Fit ``y``, which is what the linear part leaves. ``x`` starts with the hour."""

    @abstractmethod
    def _correction(self, x: np.ndarray) -> np.ndarray:
        """Return the ``y`` that was learnt, for each row of ``x``."""

    def _fit(self, hours: Rows, target_day: int) -> None:
        settings = self.settings
        age_days = hours["date"][-1] - hours["date"]
        weight = 0.5 ** (age_days / settings.half_life_days)
        self.usual_ = _usual_values(hours)
        self.level_: dict[str, Any] = {}
        x = self._inputs(hours, past=True)
        linear = _linear(x)
        level = self._level()
        y = level.remove(hours, linear, weight)
        self.level_ = level.state
        self.coef_ = regress(linear, y, weight, absolute=True)
        residuals = y - linear @ self.coef_
        self._learn(x, residuals, weight)

        self.drift_ = 0.0
        if "gas" in self.usual_:
            recent = age_days < settings.recent_days
            missed = residuals[recent] - self._correction(x[recent])
            self.drift_ = settings.recent_share * np.median(missed)
            twin = self._twin({})
            twin._fit(hours.only(*hours.columns.keys() - {"gas"}), target_day)
            self.without_gas_ = twin.state

    def _predict(self, hours: Rows) -> np.ndarray:
        prices = self._learnt_prices(hours)
        level = self._level()
        if isinstance(level, PriceLevel):
            # Last year's shape enters as a shift, so that a given load keeps its whole effect.
            on_projected_load = prices
            if _has_given_load(hours):
                on_projected_load = self._learnt_prices(view(hours, "projected"))
            shift = level.as_last_year(hours) - on_projected_load
            return prices + _LAST_YEAR_SHARE * np.nan_to_num(shift)
        is_projected = hours["gas"] == hours["projected.gas"]
        if not is_projected.any():
            return prices
        without_gas = self._twin(self.without_gas_)._predict(hours)
        return np.where(is_projected, (prices + without_gas) / 2, prices)

    def _twin(self, state: dict[str, Any]) -> Self:
        """Return the model that goes without the gas price, with what it has learnt."""
        settings = self.settings.model_copy(update={"fading_days": _FADING_DAYS_WITH_GAS})
        twin = type(self)(settings, self.product, self.seed)
        twin.state = state
        return twin

    def _learnt_prices(self, hours: Rows) -> np.ndarray:
        """Return the prices that the level, the linear part and the correction give."""
        x = self._inputs(hours, past=False)
        y = _linear(x) @ self.coef_ + self._correction(x) + self.drift_
        return self._level().restore(hours, y)

    def _level(self) -> Level:
        level: Level
        if "gas" in self.usual_:
            level = GasLevel(self.settings.pass_through)
        else:
            level = PriceLevel(self.settings.fading_days)
        level.state = self.level_
        return level

    def _inputs(self, hours: Rows, past: bool) -> np.ndarray:
        """Return the hour, the rest days, three views of load, and the times of day and year."""
        loads = np.zeros((len(hours), 3))
        if "load" in self.usual_:
            mean, deviation = self.usual_["load"]
            loads = np.nan_to_num(self._level().loads(hours, mean, past) / deviation)
        time_of_day = hours["slot"] / self.product.rules.hourly().clock.slots_per_day
        angles = 2 * np.pi * np.column_stack([time_of_day, hours["date"] / YEAR_DAYS])
        return np.column_stack(
            [hours["slot"], hours["rest"], loads, np.sin(angles), np.cos(angles)]
        )


def _usual_values(hours: Rows) -> dict[str, tuple[float, float]]:
    """Return the mean and the standard deviation of load and of gas, for those that vary."""
    usual = {}
    for name in ("load", "gas"):
        values = hours.columns.get(name, np.empty(0))
        known = values[~np.isnan(values)]
        if len(known) and np.ptp(known) > 0:
            usual[name] = (known.mean(), known.std())
    return usual


def _has_given_load(hours: Rows) -> bool:
    """Say whether the hours' load differs anywhere from the projected load."""
    return "load" in hours.columns and not np.array_equal(hours["load"], hours["projected.load"])


def _linear(x: np.ndarray) -> np.ndarray:
    """Return the inputs of the linear part: blocks of three hours, rest days and the loads."""
    is_block = x[:, :1] // 3 == np.arange(8)
    return np.column_stack([is_block, x[:, 1:5]])
