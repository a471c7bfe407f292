"""The recommended model: price noise with memory, around a level that follows recent prices."""

from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.estimators.copula import Marginal, normal_scores, persistent_noise
from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.drivers import fuel_ratio, smooth, times_fuel
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import YEAR_DAYS, weekday_of
from meritcast.products.scenarios.matching import Tolerances, matching
from meritcast.products.scenarios.sampler import DailyPaths, Sampler, days_apart, weekday_means
from meritcast.products.scenarios.wander import past_step, walks
from meritcast.scoring.paths import statistics

_YEAR = 365
# The asinh is linear below this share of the mean price, and a logarithm above it.
_UNIT_SHARE = 0.3
# The slow part of the price is a running median over this many days. The rest is noise.
_SLOW_DAYS = 61
# The twelve times of year at which all that is seasonal is estimated.
_NODES = np.arange(12) * _YEAR / 12
# A node's seasonal level is a Gaussian-weighted mean with this width. It is shrunk as if it had
# this many more days at zero.
_SEASON_WIDTH_DAYS = 20
_SEASON_PRIOR_DAYS = 30
# A node's noise comes from this many days to either side, or else from its nearest days.
_NOISE_REACH_DAYS = 45
_FEWEST_NOISE_DAYS = 61
# The highest correlation between one day's noise and the next day's.
_MOST_MEMORY = 0.97
# How many days ahead a replayed past issue forecasts.
_REPLAYED_DAYS = 91
# The level of the last weeks is already about this many days old at the issue time.
_LEVEL_AGE_DAYS = 7


class CopulaSettings(Tolerances):
    """The settings that ``Copula`` explains."""

    mean_tolerance: float = Field(0.15, gt=0)
    autocorrelation_tolerance: float = Field(0.12, gt=0)
    level_days: Annotated[int, Search(20, 400, log=True)] = Field(90, ge=1)
    seasonality: Annotated[float, Search(0, 1)] = Field(0.4, ge=0, le=1)
    gas_power: Annotated[float, Search(0.2, 1)] = Field(0.7, ge=0, le=2)
    drift: Annotated[float, Search(0.5, 2)] = Field(1.2, ge=0)


class Copula(Sampler):
    """Daily paths of asinh(price / gas^power) = level + season + weekday + noise.

    The level starts at the median of the last weeks, and fades to the lower of the last quarter's
    and the last year's. It wanders as far as it strayed from the forecasts of past issues. So does
    the gas price, unless that is assumed.

    The noise has the season's own distribution, spikes and negative prices included, and a Gaussian
    copula gives the noise memory. Demand shares that copula.

    Settings:
        level_days: Over how many days the level of the last weeks fades.
        seasonality: The share of the past seasonal pattern that is trusted.
        gas_power: The power of the gas price with which prices move.
        drift: How far the level wanders, in multiples of how far it did in the past.
        window_days: How many days it learns from.
        mean_tolerance: When one season is imitated, how far a path's mean may lie from that
            season's, in standard deviations.
        deviation_tolerance: The same for the path's standard deviation.
        skewness_tolerance: How far the skewness of such a path may lie from the season's.
        kurtosis_tolerance: The same for the kurtosis.
        autocorrelation_tolerance: The same for the autocorrelation.
    """

    Settings = CopulaSettings
    follows_base = True

    def _fit(self, days: Rows, alone: bool) -> None:
        prices, dates = days["actual"], days["date"]
        self.alone_ = alone
        self.unit_ = _UNIT_SHARE * np.abs(prices[-_YEAR:]).mean() + 1e-6
        self.moments_ = statistics(prices)
        gas = _without_gaps(days.columns.get("actual.gas", np.full(len(days), np.nan)))
        self.gas_ = np.nan if alone else gas[-1]  # With NaN, the gas price has no effect.
        y = self._squashed(prices, gas)
        self.weekly_ = weekday_means(y, days["weekday"])
        y = y - self.weekly_[days["weekday"]]
        slow = np.zeros(len(y)) if alone else smooth(y, _SLOW_DAYS)

        from_nodes = days_apart(dates, _NODES[:, None])
        closeness = np.exp(-0.5 * (from_nodes / _SEASON_WIDTH_DAYS) ** 2)
        seasonal_sums = self.settings.seasonality * closeness @ (slow - smooth(slow, _YEAR))
        self.season_ = seasonal_sums / (closeness.sum(axis=1) + _SEASON_PRIOR_DAYS)

        noise = y - slow
        scores = normal_scores(noise)
        self._fit_noise(noise, scores, from_nodes)
        self._fit_demand(days, scores, closeness)
        if not alone:
            self._fit_level(y - _seasonal(self.season_, dates), noise, gas)

    def _fit_noise(self, noise: np.ndarray, scores: np.ndarray, from_nodes: np.ndarray) -> None:
        """Learn the noise's distribution at each node, and its memory from its normal ``scores``.

        ``from_nodes`` holds each day's distance from each node, shaped (nodes, days).
        """
        self.noise_ = []
        for apart in from_nodes:
            reach = max(_NOISE_REACH_DAYS, np.sort(apart)[:_FEWEST_NOISE_DAYS][-1])
            sample = noise if self.alone_ else noise[apart <= reach]
            self.noise_.append(Marginal().fit(sample))
        autocorrelation = statistics(scores)[-1]
        # A sample's autocorrelation is too low by about this much.
        bias = (1 + 3 * autocorrelation) / len(scores)
        self.memory_ = np.clip(autocorrelation + bias, 0, _MOST_MEMORY)

    def _fit_level(self, y: np.ndarray, noise: np.ndarray, gas: np.ndarray) -> None:
        """Replay past issues, to see how far the level and gas stray from their forecasts."""
        self.year_ = y[-_YEAR:]
        ahead = np.arange(_REPLAYED_DAYS)
        # Noise with memory averages out as if it were independent only once in this many days.
        memory_days = (1 + self.memory_) / (1 - self.memory_)
        variance_of_means = noise.var() * np.minimum(memory_days / (ahead + 1), 1)

        def level_forecast(start: int) -> np.ndarray:
            return self._level(y[:start], ahead) + noise.mean()

        self.step_ = past_step(y, level_forecast, variance_of_means)
        self.gas_step_ = 0.0
        if np.isnan(gas).any():
            return
        logs = np.log(fuel_ratio(gas, self.gas_))

        def gas_forecast(start: int) -> np.ndarray:
            return np.full(_REPLAYED_DAYS, logs[start - 1])

        self.gas_step_ = past_step(logs, gas_forecast, np.zeros(_REPLAYED_DAYS))

    def _level(self, y: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """Return the level to expect some days ``ahead`` of the end of the daily values ``y``."""
        fortnight, month, quarter, year = (np.median(y[-days:]) for days in (14, 28, 91, _YEAR))
        start = (fortnight + month) / 2
        end = min(quarter, year)
        return end + (start - end) * np.exp(-(ahead + _LEVEL_AGE_DAYS) / self.settings.level_days)

    def _fit_demand(self, days: Rows, scores: np.ndarray, closeness: np.ndarray) -> None:
        """Learn the demand's season, week and noise, and how that noise moves with the price's.

        Args:
            days: The training days.
            scores: The normal scores of the price's noise.
            closeness: The weight of each day at each node, shaped (nodes, days).
        """
        self.demand_ = None
        load = days.columns.get("actual.load")
        if load is None or np.isnan(load).all():
            return
        load = _without_gaps(load)
        weekly = weekday_means(load, days["weekday"])
        load = load - weekly[days["weekday"]]
        if self.alone_:  # One season has no seasonal pattern, so every node weighs all days alike.
            closeness = np.zeros_like(closeness)
        recency = 0.5 ** ((days["date"][-1] - days["date"]) / _YEAR)
        weight = (closeness + 1e-3) * recency
        usual = weight @ load / weight.sum(axis=1)
        noise = load - _seasonal(usual, days["date"])
        correlation = np.mean(normal_scores(noise) * scores) if noise.std() > 1e-9 else 0.0
        self.demand_ = (usual, weekly, Marginal().fit(noise), correlation)

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        fan = partial(self._fan, rows, random)
        if self.alone_:
            price, price_scores = matching(fan, self.moments_, self.settings, count)
        else:
            price, price_scores = fan(count)
        if self.demand_ is None:
            return DailyPaths(price)
        usual, weekly, marginal, correlation = self.demand_
        independent = persistent_noise(random, count, len(rows), self.memory_)
        scores = correlation * price_scores + np.sqrt(1 - correlation**2) * independent
        mean = _seasonal(usual, rows["date"]) + weekly[rows["weekday"]]
        return DailyPaths(price, mean + marginal.transform(scores))

    def _fan(
        self, rows: Rows, random: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw ``count`` paths of the price, and return them with their noise's normal scores."""
        days = len(rows)
        scores = persistent_noise(random, count, days, self.memory_)
        nearest_node = days_apart(rows["date"], _NODES[:, None]).argmin(axis=0)
        y = np.empty_like(scores)
        for node in np.unique(nearest_node):
            is_near = nearest_node == node
            y[:, is_near] = self.noise_[node].transform(scores[:, is_near])
        y += self.weekly_[rows["weekday"]]
        if self.alone_:
            return self.product.bound(self.unit_ * unsquash(y)), scores

        past, latest_gas = self._past(rows)
        ahead = rows["date"] - rows["day"]
        y += self._level(past, ahead) + _seasonal(self.season_, rows["date"])
        y += self.settings.drift * self.step_ * walks(random, count, days)
        gas = latest_gas * np.exp(self.gas_step_ * walks(random, count, days))
        if "assumed_gas" in rows.columns:  # The last assumption holds for all days after it.
            assumed = pd.Series(rows["assumed_gas"]).ffill().to_numpy()
            gas = np.where(np.isnan(assumed), gas, assumed)
        return times_fuel(self.unit_ * unsquash(y), self._fuel(gas)), scores

    def _past(self, rows: Rows) -> tuple[np.ndarray, float]:
        """Return the last year's daily levels, and the last week's mean gas price.

        The newest levels come from the four weeks that the rows bring, and the others from the fit.
        """
        prices = rows["recent.price"][0].astype(float)
        gas = np.full(len(prices), np.nan)
        if "recent.gas" in rows.columns:
            gas = _without_gaps(rows["recent.gas"][0].astype(float))
        gas = np.where(np.isnan(gas), self.gas_, gas)
        dates = rows["day"][0] + np.arange(-len(prices), 0)
        y = self._squashed(prices, gas) - _seasonal(self.season_, dates)
        y = y - self.weekly_[weekday_of(dates)]
        newest = y[~np.isnan(y)]
        older = self.year_[: max(len(self.year_) - len(newest), 0)]
        return np.append(older, newest), gas[-7:].mean()

    def _squashed(self, prices: np.ndarray, gas: np.ndarray) -> np.ndarray:
        """Return the asinh of what the prices would have been at the fit's last gas price."""
        return np.arcsinh(times_fuel(prices, 1 / self._fuel(gas)) / self.unit_)

    def _fuel(self, gas: np.ndarray) -> np.ndarray:
        """Return the factor by which these gas prices move the price."""
        return fuel_ratio(gas, self.gas_) ** self.settings.gas_power


def _seasonal(at_nodes: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Interpolate values at the nodes to each date's time of year."""
    return np.interp(dates, _NODES, at_nodes, period=YEAR_DAYS)


def _without_gaps(values: np.ndarray) -> np.ndarray:
    return pd.Series(values).ffill().bfill().to_numpy()


MODEL = Copula
