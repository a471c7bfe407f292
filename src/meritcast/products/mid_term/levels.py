"""What sets the level of prices, so that the models need only learn the shape around that level.

Each class turns prices into a target ``y``, which is an asinh of the price with the level taken
out. It also turns forecasts of ``y`` back into prices.
"""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from meritcast.estimators.linear import regress
from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.drivers import fuel_ratio, smooth, times_fuel
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import Learner
from meritcast.products.mid_term.features import LOAD_DAYS
from meritcast.products.mid_term.medians import SLOW_DAYS

# The asinh is linear below this share of the mean price, and a logarithm above it.
_UNIT_SHARE = 0.2
# The size of one made-up hour, which says that prices move with gas to the power of 1.
_PRIOR_SIZE = 2
_HIGHEST_POWER = 1.2


class Level(Learner, ABC):
    """Takes the level out of past prices, and puts the expected level into forecasts."""

    @abstractmethod
    def remove(self, hours: Rows, linear: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Learn the level from past hours, and return their target ``y``.

        Args:
            hours: The past hours, with their actual prices.
            linear: Inputs that explain the hours' shape, so that the level is not credited with it.
            weight: The weight of each hour.
        """

    @abstractmethod
    def restore(self, hours: Rows, y: np.ndarray) -> np.ndarray:
        """Return the prices of one issue's hours, from their forecasts of ``y``."""

    @abstractmethod
    def loads(self, hours: Rows, usual: float, past: bool) -> np.ndarray:
        """Return the hour's load, the day's peak and the month's mean load, as three columns.

        Each is less the load that the level already accounts for.

        Args:
            hours: The hours.
            usual: The mean load of the training hours.
            past: Whether these are training hours, and not hours to forecast.
        """


class GasLevel(Level):
    """Prices move with the gas price to some power, which is estimated.

    Args:
        pass_through: How far the estimated power is moved towards 1, from 0 to 1.
    """

    def __init__(self, pass_through: float) -> None:
        self._pass_through = pass_through

    def remove(self, hours: Rows, linear: np.ndarray, weight: np.ndarray) -> np.ndarray:
        prices = hours["actual"]
        self.unit_ = _UNIT_SHARE * np.abs(prices).mean() + 1e-6
        self.gas_ = np.nanmean(hours["gas"])
        fuel = fuel_ratio(hours["gas"], self.gas_)
        # The made-up hour holds the power at 1 where gas has hardly moved, or prices are negative.
        made_up = np.append(np.zeros(linear.shape[1]), _PRIOR_SIZE)
        design = np.vstack([np.column_stack([linear, np.log(fuel)]), made_up])
        y = np.append(np.arcsinh(prices / self.unit_), _PRIOR_SIZE)
        weight = np.append(np.where(prices >= 0, weight, 0), 1)
        power = np.clip(regress(design, y, weight, absolute=True)[-1], 0, _HIGHEST_POWER)
        self.power_ = self._pass_through + (1 - self._pass_through) * power
        return np.arcsinh(times_fuel(prices, fuel**-self.power_) / self.unit_)

    def restore(self, hours: Rows, y: np.ndarray) -> np.ndarray:
        fuel = fuel_ratio(hours["gas"], self.gas_)
        return times_fuel(self.unit_ * unsquash(y), fuel**self.power_)

    def loads(self, hours: Rows, usual: float, past: bool) -> np.ndarray:
        return hours.matrix(["load", "peak", "month_load"]) - usual


class PriceLevel(Level):
    """The level comes from recent prices alone.

    It starts at the median of the last weeks, and fades to the lower of the last quarter's and the
    last year's. Prices are skewed upwards, so a high level is likelier to end than a low one.

    Args:
        fading_days: The days in which the gap between those two levels shrinks by a factor of e.
    """

    def __init__(self, fading_days: float) -> None:
        self._fading_days = fading_days

    def remove(self, hours: Rows, linear: np.ndarray, weight: np.ndarray) -> np.ndarray:
        prices, date = hours["actual"], hours["date"]
        last_year = prices[date > date[-1] - 365]
        self.unit_ = _UNIT_SHARE * np.abs(last_year).mean() + 1e-6
        y = np.arcsinh(prices / self.unit_)
        daily = pd.Series(y).groupby(date).median()
        level = smooth(daily.to_numpy(), SLOW_DAYS)
        self.otherwise_ = level[-1]  # This serves an issue that follows a year without prices.
        return y - level[np.searchsorted(daily.index, date)]

    def restore(self, hours: Rows, y: np.ndarray) -> np.ndarray:
        medians = np.array([hours[f"level.{days}"][0] for days in (14, 28, 91, 365)])
        levels = np.nan_to_num(np.arcsinh(medians / self.unit_), nan=self.otherwise_)
        fortnight, month, quarter, year = levels
        start = (fortnight + month) / 2
        end = min(quarter, year)
        share_left = np.exp((hours["day"] - hours["date"]) / self._fading_days)
        return self.unit_ * unsquash(y + end + (start - end) * share_left)

    def as_last_year(self, hours: Rows) -> np.ndarray:
        """Return the level with the shape that the season had a year ago, or NaN if it had none.

        The shape grows with the square root of how far the level has risen since.
        """
        level = self.restore(hours, np.zeros(len(hours)))
        ratio = np.hypot(level, self.unit_) / np.hypot(hours["season.level"], self.unit_)
        return level + hours["season.shape"] * np.sqrt(ratio)

    def loads(self, hours: Rows, usual: float, past: bool) -> np.ndarray:
        """This level accounts for the season's load, so the month's mean load adds nothing."""
        season = hours["load.usual"]
        if past:
            daily = pd.Series(hours["load"]).groupby(hours["date"]).mean()
            season = daily.rolling(LOAD_DAYS, center=True, min_periods=1).mean()[hours["date"]]
        above = hours.matrix(["load", "peak"]) - np.asarray(season)[:, None]
        return np.column_stack([above, np.zeros(len(hours))])
