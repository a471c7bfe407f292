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

_SATURDAY = 5
_FEWEST_CANDIDATES = 8  # Of real days, from which a path's day gets its donor.


@dataclass(frozen=True)
class DailyPaths:
    """Daily means, each shaped (paths, days).

    A day's *donor* is the training day that lends it an hourly shape. A model that does not choose
    the ``donors`` leaves that to ``Sampler.draw``.
    """

    price: np.ndarray
    demand: np.ndarray | None = None
    donors: np.ndarray | None = None

    def on(self, days: np.ndarray) -> "DailyPaths":
        """Return the paths on the ``days`` that a mask marks."""
        demand = None if self.demand is None else self.demand[:, days]
        donors = None if self.donors is None else self.donors[:, days]
        return DailyPaths(self.price[:, days], demand, donors)


class SamplerSettings(ModelSettings):
    """How many of the latest days a sampler learns from."""

    window_days: int = Field(1826, ge=28)


class Sampler(Model):
    """``predict`` gives the daily prices of the product's ``count`` paths: (days, count)."""

    min_days = 60

    @abstractmethod
    def _fit(self, days: Rows, alone: bool) -> None:
        """Learn from each known day once. If ``alone``, the days are one season to imitate."""

    @abstractmethod
    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        """Return ``count`` paths over the days of one issue."""

    def fit(self, history: Rows) -> Self:
        rows = history.scored()
        _, first_rows = np.unique(rows["date"], return_index=True)
        days = rows.take(first_rows)
        window = getattr(self.settings, "window_days", np.inf)
        return self._learn(days.take(days["date"] > days["date"][-1] - window), alone=False)

    def imitate(self, season: Rows) -> Self:
        """Learn one season that has happened, to draw more seasons like it."""
        return self._learn(season.scored(), alone=True)

    def predict(self, rows: Rows) -> np.ndarray:
        params = self.product.params
        return self._prices(rows, params.count, self._random(rows, params.seed)).price.T

    def draw(self, rows: Rows, count: int, seed: int) -> DailyPaths:
        """Return ``count`` paths with their donors, at any level that the rows expect."""
        random = self._random(rows, seed)
        paths = self._prices(rows, count, random)
        if paths.donors is not None:
            return paths
        return DailyPaths(paths.price, paths.demand, self._donors(rows, paths.price, random))

    def _random(self, rows: Rows, seed: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, seed, int(rows["day"][0])])

    def _prices(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        """Return the model's paths, held within reason and moved to any expected level."""
        paths = self._draw(rows, count, random)
        lowest, highest = rows.range(PRICE_RANGE)
        if "assumed_gas" in rows.columns:  # An assumed gas price may be higher than any before.
            is_assumed = np.logical_or.accumulate(~np.isnan(rows["assumed_gas"]))
            highest = np.where(is_assumed, np.inf, highest)
        price = self.product.bound(np.clip(paths.price, lowest, highest))
        price = at_level(price, rows, self.product.rules.limits)
        return DailyPaths(price, paths.demand, paths.donors)

    def _learn(self, days: Rows, alone: bool) -> Self:
        self.dates_ = days["date"]
        self.weekdays_ = days["weekday"]
        self.prices_ = days["actual"]
        self.price_hours_ = days["actual.price_hours"]
        self.load_hours_ = days.columns.get("actual.load_hours")
        self._fit(days, alone)
        return self

    def _donors(self, rows: Rows, price: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Pick real days of the same kind and season, and of about the same price."""
        donors = np.empty(price.shape, dtype=int)
        candidate_count = max(len(self.dates_) // 12, _FEWEST_CANDIDATES)
        for day, (date, weekday) in enumerate(zip(rows["date"], rows["weekday"], strict=True)):
            is_other_kind = (self.weekdays_ >= _SATURDAY) != (weekday >= _SATURDAY)
            distance = days_apart(self.dates_, date) + np.where(is_other_kind, YEAR_DAYS, 0)
            candidates = np.argsort(distance, kind="stable")[:candidate_count]
            candidates = candidates[np.argsort(self.prices_[candidates], kind="stable")]
            nearest = np.searchsorted(self.prices_[candidates], price[:, day])
            chosen = nearest + random.integers(-3, 3, len(price))
            donors[:, day] = candidates[np.clip(chosen, 0, len(candidates) - 1)]
        return donors


def days_apart(dates: np.ndarray, date: float | np.ndarray) -> np.ndarray:
    """Return the distance within the year, whatever the years."""
    return np.abs((dates - date + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)


def weekday_means(values: np.ndarray, weekday: np.ndarray) -> np.ndarray:
    """Return each weekday's mean distance from the overall mean: 0 for a weekday never seen."""
    totals = np.bincount(weekday, values - values.mean(), minlength=7)
    return totals / np.maximum(np.bincount(weekday, minlength=7), 1)
