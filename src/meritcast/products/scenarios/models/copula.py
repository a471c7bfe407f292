"""The recommended model: price noise with memory, around a level that follows recent prices."""

from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.estimators.copula import Marginal, normal_scores, persistent_noise
from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.drivers import fuel_ratio
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import Rows
from meritcast.products.scenarios.matching import Tolerances, matching
from meritcast.products.scenarios.sampler import Paths, Sampler, days_apart, weekday_means
from meritcast.scoring.paths import statistics

_YEAR, _SLOW_DAYS = 365, 61
_NODES = np.arange(12) * _YEAR / 12  # the times of year at which seasonal things are estimated
_SEASON_DAYS = 45


class CopulaSettings(Tolerances):
    # The tolerances apply only when one season is imitated.
    mean_tolerance: float = Field(0.15, gt=0)
    autocorrelation_tolerance: float = Field(0.12, gt=0)
    level_days: Annotated[int, Search(20, 400, log=True)] = Field(90, ge=1)  # a recent level's life
    seasonality: Annotated[float, Search(0, 1)] = Field(0.4, ge=0, le=1)  # how far it is trusted
    gas_power: Annotated[float, Search(0.2, 1)] = Field(0.5, ge=0, le=2)
    drift: Annotated[float, Search(0.5, 2)] = Field(1.2, ge=0)  # times the level's past wander


class Copula(Sampler):
    """asinh(price / gas^power) = level + season + weekday + noise.

    The level starts at the last four weeks', fades towards the last year's, and wanders. The noise
    has the season's own distribution, spikes and negative prices included, and a Gaussian copula
    gives it memory. Demand shares that copula.
    """

    Settings = CopulaSettings

    def _fit(self, days: Rows, alone: bool) -> None:
        prices, dates, self.alone_ = days["actual"], days["date"], alone
        self.unit_, self.moments_ = 0.3 * np.abs(prices).mean() + 1e-6, statistics(prices)
        gas = pd.Series(days.columns.get("actual.gas", np.nan * prices)).ffill().bfill().to_numpy()
        self.gas_ = np.nan if alone else gas[-1]
        y = np.arcsinh(prices / self.unit_ / self._fuel(gas))
        self.weekly_ = weekday_means(y, days["weekday"])
        y = y - self.weekly_[days["weekday"]]
        slow = 0 * y if alone else _smooth(y, _SLOW_DAYS)
        closeness = np.exp(-0.5 * (days_apart(dates, _NODES[:, None]) / 20) ** 2)
        self.season_ = (
            self.settings.seasonality
            * closeness
            @ (slow - _smooth(slow, _YEAR))
            / (closeness.sum(axis=1) + 30)
        )
        level = slow - self._seasonal(self.season_, dates)
        self.level_ = level[-_YEAR:].mean()
        moves = np.abs(level[_SLOW_DAYS:] - level[:-_SLOW_DAYS])
        self.wander_ = 1.25 * moves.mean() / np.sqrt(_SLOW_DAYS) if len(moves) else 0.0
        noise, scores = y - slow, normal_scores(y - slow)
        apart = days_apart(dates, _NODES[:, None]) * (not alone)
        near = apart <= np.maximum(_SEASON_DAYS, np.sort(apart)[:, :_SLOW_DAYS][:, -1:])
        self.noise_ = [Marginal().fit(noise[own]) for own in near]
        memory = statistics(scores)[-1]
        self.memory_ = np.clip(memory + (1 + 3 * memory) / len(scores), 0, 0.97)  # less its bias
        self._fit_demand(days, scores, closeness)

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

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> Paths:
        fan = partial(self._fan, rows, random)
        price, scores = (
            matching(fan, self.moments_, self.settings, count) if self.alone_ else fan(count)
        )
        if self.demand_ is None:
            return Paths(price)
        usual, weekly, marginal, link = self.demand_
        own = np.sqrt(1 - link**2) * persistent_noise(random, count, len(rows), self.memory_)
        mean = self._seasonal(usual, rows["date"]) + weekly[rows["weekday"]]
        return Paths(price, mean + marginal.transform(link * scores + own))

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
        ahead, (recent, gas) = rows["date"] - rows["day"], self._start(rows)
        level = self.level_ + (recent - self.level_) * np.exp(
            -(ahead + 14) / self.settings.level_days
        )
        steps = random.standard_normal(y.shape)
        steps[:, 0] *= np.sqrt(14)  # the last four weeks' level is itself two weeks old
        y += level + self._seasonal(self.season_, rows["date"])
        y += self.settings.drift * self.wander_ * steps.cumsum(axis=1)
        return self.unit_ * unsquash(y) * self._fuel(gas), scores

    def _start(self, rows: Rows) -> tuple[float, np.ndarray]:
        """Return the recent level, and the gas price of each day: assumed, or else the latest."""
        prices = rows["recent.price"][0].astype(float)
        past_gas = pd.Series(
            rows.columns.get("recent.gas", [np.nan * prices])[0], dtype=float
        ).ffill()
        season = self._seasonal(self.season_, rows["day"][0] + np.arange(-len(prices), 0))
        y = np.arcsinh(prices / self.unit_ / self._fuel(past_gas.to_numpy())) - season
        recent = self.level_ if np.isnan(y).all() else np.nanmedian(y)
        assumed = pd.Series(rows.columns.get("assumed_gas", np.nan * rows["date"])).ffill()
        return recent, assumed.fillna(past_gas.tail(7).mean()).to_numpy()

    def _fuel(self, gas: np.ndarray) -> np.ndarray:
        return fuel_ratio(gas, self.gas_) ** self.settings.gas_power

    @staticmethod
    def _seasonal(at_nodes: np.ndarray, dates: np.ndarray) -> np.ndarray:
        return np.interp(dates, _NODES, at_nodes, period=365.2425)


def _smooth(values: np.ndarray, days: int) -> np.ndarray:
    return pd.Series(values).rolling(days, center=True, min_periods=1).median().to_numpy()


MODEL = Copula
