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
from meritcast.market.clock import weekday_of
from meritcast.products.scenarios.matching import Tolerances, matching
from meritcast.products.scenarios.sampler import DailyPaths, Sampler, days_apart, weekday_means
from meritcast.products.scenarios.wander import past_step, walks
from meritcast.scoring.paths import statistics

_YEAR, _SLOW_DAYS = 365, 61
_NODES = np.arange(12) * _YEAR / 12  # the times of year at which seasonal things are estimated
_SEASON_DAYS, _REPLAYED_DAYS = 45, 91


class CopulaSettings(Tolerances):
    # The tolerances apply only when one season is imitated.
    mean_tolerance: float = Field(0.15, gt=0)
    autocorrelation_tolerance: float = Field(0.12, gt=0)
    level_days: Annotated[int, Search(20, 400, log=True)] = Field(90, ge=1)  # a recent level's life
    seasonality: Annotated[float, Search(0, 1)] = Field(0.4, ge=0, le=1)  # how far it is trusted
    gas_power: Annotated[float, Search(0.2, 1)] = Field(0.7, ge=0, le=2)
    drift: Annotated[float, Search(0.5, 2)] = Field(1.2, ge=0)  # times the level's past wander


class Copula(Sampler):
    """asinh(price / gas^power) = level + season + weekday + noise.

    The level starts at the last weeks', and fades to the lower of the quarter's and the year's. It
    wanders as far as it strayed from past issues, and so does gas, unless that is assumed. The
    noise has the season's own distribution, spikes and negative prices included, and a Gaussian
    copula gives it memory. Demand shares that copula.
    """

    Settings = CopulaSettings
    follows_base = True

    def _fit(self, days: Rows, alone: bool) -> None:
        prices, dates, self.alone_ = days["actual"], days["date"], alone
        self.unit_, self.moments_ = 0.3 * np.abs(prices[-_YEAR:]).mean() + 1e-6, statistics(prices)
        gas = pd.Series(days.columns.get("actual.gas", np.nan * prices)).ffill().bfill().to_numpy()
        self.gas_ = np.nan if alone else gas[-1]
        y = self._squashed(prices, gas)
        self.weekly_ = weekday_means(y, days["weekday"])
        y = y - self.weekly_[days["weekday"]]
        slow = 0 * y if alone else smooth(y, _SLOW_DAYS)
        closeness = np.exp(-0.5 * (days_apart(dates, _NODES[:, None]) / 20) ** 2)
        self.season_ = (
            self.settings.seasonality
            * closeness
            @ (slow - smooth(slow, _YEAR))
            / (closeness.sum(axis=1) + 30)
        )
        noise, scores = y - slow, normal_scores(y - slow)
        apart = days_apart(dates, _NODES[:, None]) * (not alone)
        near = apart <= np.maximum(_SEASON_DAYS, np.sort(apart)[:, :_SLOW_DAYS][:, -1:])
        self.noise_ = [Marginal().fit(noise[own]) for own in near]
        memory = statistics(scores)[-1]
        self.memory_ = np.clip(memory + (1 + 3 * memory) / len(scores), 0, 0.97)  # less its bias
        self._fit_demand(days, scores, closeness)
        if not alone:
            self._fit_level(y - self._seasonal(self.season_, dates), noise, gas)

    def _fit_level(self, y: np.ndarray, noise: np.ndarray, gas: np.ndarray) -> None:
        """Replay past issues, to see how far the level and gas stray from their forecasts."""
        self.year_, ahead = y[-_YEAR:], np.arange(_REPLAYED_DAYS)
        of_means = noise.var() * np.minimum(
            (1 + self.memory_) / (1 - self.memory_) / (ahead + 1), 1
        )
        self.step_ = past_step(y, lambda k: self._level(y[:k], ahead) + noise.mean(), of_means)
        self.gas_step_ = 0.0
        if not np.isnan(gas).any():
            logs = np.log(fuel_ratio(gas, self.gas_))
            self.gas_step_ = past_step(logs, lambda k: logs[k - 1] + 0 * ahead, 0 * of_means)

    def _level(self, y: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """Return the level that follows the days ``y``."""
        fortnight, month, quarter, year = (np.median(y[-days:]) for days in (14, 28, 91, _YEAR))
        start, end = (fortnight + month) / 2, min(quarter, year)
        return end + (start - end) * np.exp(-(ahead + 7) / self.settings.level_days)

    def _fit_demand(self, days: Rows, scores: np.ndarray, closeness: np.ndarray) -> None:
        load, self.demand_ = days.columns.get("actual.load"), None
        if load is None or np.isnan(load).all():
            return
        load = pd.Series(load).ffill().bfill().to_numpy()
        weekly = weekday_means(load, days["weekday"])
        load = load - weekly[days["weekday"]]
        weight = (closeness * (not self.alone_) + 1e-3) * 0.5 ** (
            (days["date"][-1] - days["date"]) / _YEAR
        )
        usual = weight @ load / weight.sum(axis=1)
        noise = load - self._seasonal(usual, days["date"])
        link = np.mean(normal_scores(noise) * scores) if noise.std() > 1e-9 else 0.0
        self.demand_ = (usual, weekly, Marginal().fit(noise), link)

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        fan = partial(self._fan, rows, random)
        price, scores = (
            matching(fan, self.moments_, self.settings, count) if self.alone_ else fan(count)
        )
        if self.demand_ is None:
            return DailyPaths(price)
        usual, weekly, marginal, link = self.demand_
        own = np.sqrt(1 - link**2) * persistent_noise(random, count, len(rows), self.memory_)
        mean = self._seasonal(usual, rows["date"]) + weekly[rows["weekday"]]
        return DailyPaths(price, mean + marginal.transform(link * scores + own))

    def _fan(
        self, rows: Rows, random: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        scores = persistent_noise(random, count, len(rows), self.memory_)
        y, node = np.empty_like(scores), days_apart(rows["date"], _NODES[:, None]).argmin(axis=0)
        for k in np.unique(node):
            y[:, node == k] = self.noise_[k].transform(scores[:, node == k])
        y += self.weekly_[rows["weekday"]]
        if self.alone_:
            return self.product.bound(self.unit_ * unsquash(y)), scores
        ahead, (past, gas) = rows["date"] - rows["day"], self._past(rows)
        y += self._level(past, ahead) + self._seasonal(self.season_, rows["date"])
        y += self.settings.drift * self.step_ * walks(random, *y.shape)
        assumed = pd.Series(rows.columns.get("assumed_gas", np.nan * ahead)).ffill().to_numpy()
        drawn = gas * np.exp(self.gas_step_ * walks(random, *y.shape))
        fuel = self._fuel(np.where(np.isnan(assumed), drawn, assumed))
        return times_fuel(self.unit_ * unsquash(y), fuel), scores

    def _past(self, rows: Rows) -> tuple[np.ndarray, float]:
        """Return the last year's levels, with the request's own four weeks, and the latest gas."""
        prices = rows["recent.price"][0].astype(float)
        recent = rows.columns.get("recent.gas", [np.nan * prices])[0]
        gas = pd.Series(recent, dtype=float).ffill().bfill().fillna(self.gas_).to_numpy()
        dates = rows["day"][0] + np.arange(-len(prices), 0)
        y = self._squashed(prices, gas) - self._seasonal(self.season_, dates)
        y = (y - self.weekly_[weekday_of(dates)])[~np.isnan(y)]
        return np.append(self.year_[: -len(y) or None], y), gas[-7:].mean()

    def _squashed(self, prices: np.ndarray, gas: np.ndarray) -> np.ndarray:
        return np.arcsinh(times_fuel(prices, 1 / self._fuel(gas)) / self.unit_)

    def _fuel(self, gas: np.ndarray) -> np.ndarray:
        return fuel_ratio(gas, self.gas_) ** self.settings.gas_power

    @staticmethod
    def _seasonal(at_nodes: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return np.interp(dates, _NODES, at_nodes, period=365.2425)


MODEL = Copula
