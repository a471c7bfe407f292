"""What the scenario models share: they draw daily paths, and borrow real days' hourly shapes."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.rows import PRICE_RANGE, Rows
from meritcast.market.clock import YEAR_DAYS
from meritcast.products.scenarios.level import at_level


@dataclass(frozen=True)
class DailyPaths:
    """Daily means, each shaped (paths, days)."""

    price: np.ndarray
    demand: np.ndarray | None = None
    donors: np.ndarray | None = None  # the training days that lend their shapes, if already chosen

    def on(self, days: np.ndarray) -> "DailyPaths":
        demand, donors = (None if p is None else p[:, days] for p in (self.demand, self.donors))
        return DailyPaths(self.price[:, days], demand, donors)


class SamplerSettings(ModelSettings):
    window_days: int = Field(1826, ge=28)


class Sampler(Model):
    """``predict`` gives the daily prices of the product's ``count`` paths: (days, count)."""

    min_days = 60

    @abstractmethod
    def _fit(self, days: Rows, alone: bool) -> None:
        """Learn from each known day once. If ``alone``, they are one season, to be imitated."""

    @abstractmethod
    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths: ...

    def fit(self, history: Rows) -> Self:
        rows = history.scored()
        days = rows.take(np.unique(rows["date"], return_index=True)[1])
        window = getattr(self.settings, "window_days", np.inf)
        return self._learn(days.take(days["date"] > days["date"][-1] - window), False)

    def imitate(self, season: Rows) -> Self:
        """Learn one season that happened, to draw more like it."""
        return self._learn(season.scored(), True)

    def predict(self, rows: Rows) -> np.ndarray:
        params = self.product.params
        return self.draw(rows, params.count, params.seed).price.T

    def draw(self, rows: Rows, count: int, seed: int) -> DailyPaths:
        random = np.random.default_rng([self.seed, seed, int(rows["day"][0])])
        paths = self._draw(rows, count, random)
        lowest, highest = rows.range(PRICE_RANGE)
        if "assumed_gas" in rows.columns:  # which may be dearer than any gas in the history
            is_assumed = np.logical_or.accumulate(~np.isnan(rows["assumed_gas"]))
            highest = np.where(is_assumed, np.inf, highest)
        price = self.product.bound(np.clip(paths.price, lowest, highest))
        price = at_level(price, rows, self.product.rules.limits)
        donors = self._donors(rows, price, random) if paths.donors is None else paths.donors
        return DailyPaths(price, paths.demand, donors)

    def _learn(self, days: Rows, alone: bool) -> Self:
        self.dates_, self.weekdays_, self.prices_ = days["date"], days["weekday"], days["actual"]
        self.price_hours_ = days["actual.price_hours"]
        self.load_hours_ = days.columns.get("actual.load_hours")
        self._fit(days, alone)
        return self

    def _donors(self, rows: Rows, price: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Pick real days of the same kind and season, and of about the same price."""
        donors = np.empty(price.shape, dtype=int)
        for k, (date, weekday) in enumerate(zip(rows["date"], rows["weekday"], strict=True)):
            unlike = days_apart(self.dates_, date) + YEAR_DAYS * (
                (self.weekdays_ >= 5) != (weekday >= 5)
            )
            pool = np.argsort(unlike, kind="stable")[: max(len(unlike) // 12, 8)]
            pool = pool[np.argsort(self.prices_[pool], kind="stable")]
            near = np.searchsorted(self.prices_[pool], price[:, k]) + random.integers(
                -3, 3, len(price)
            )
            donors[:, k] = pool[np.clip(near, 0, len(pool) - 1)]
        return donors


def days_apart(dates: np.ndarray, date: float | np.ndarray) -> np.ndarray:
    """Return the distance within the year, whatever the years."""
    return np.abs((dates - date + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)


def weekday_means(values: np.ndarray, weekday: np.ndarray) -> np.ndarray:
    """Return each weekday's mean distance from the overall mean: 0 for one never seen."""
    return np.bincount(weekday, values - values.mean(), 7) / np.maximum(
        np.bincount(weekday, None, 7), 1
    )
