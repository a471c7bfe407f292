"""One issued forecast, as notices, plans and scores read it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from meritcast.forecasting import distribution_file
from meritcast.forecasting.distribution import (
    GRID,
    Distribution,
    class_columns,
    quantile_levels,
    quantile_name,
)
from meritcast.market.clock import DAY, HOUR
from meritcast.market.rules import Rules
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData

STORED_PATHS = 200

# After an auction, the errors of the published intervals move the later days in two ways. Each has
# the share of the error that carries on, and the hours in which that share fades. They were fitted
# on Germany in 2023 and Finland in 2024.
_LAST_ERROR_SHARE, _LAST_ERROR_HOURS = 0.9, 20
_DAY_ERROR_SHARE, _DAY_ERROR_HOURS = 0.3, 96

# Only the tables of products that look months ahead have one of these columns.
_COLUMNS_OF_MONTHS = ("inputs", "scenario")
# Tables are stored to six decimals, so a smaller probability than this may be a rounding error.
_LEAST_CHANCE = 1e-5


@dataclass(frozen=True)
class Forecast:
    """A product's table, with the whole distribution that its columns are views of.

    Attributes:
        table: The product's table, indexed by local time.
        thresholds: The boundaries of the classes that the forecast was made for.
        distribution: One for each row. ``price_class`` and ``scenarios`` have none.
        path_order: (rows, paths): the rank of each path's price within its row, if there are paths.
        published: The prices that an auction has set since the issue. See ``after_auction``.
    """

    table: pd.DataFrame
    thresholds: tuple[float, ...] | None = None
    distribution: Distribution | None = None
    path_order: np.ndarray | None = None
    published: pd.Series | None = None

    @classmethod
    def stored(
        cls, table: pd.DataFrame, thresholds: Sequence[float] | None, data: bytes | None
    ) -> Self:
        """Return the forecast of a stored table.

        Args:
            table: The product's table, indexed by local time.
            thresholds: The boundaries of the classes that the forecast was made for.
            data: What ``to_bytes`` gave. Without it, the distribution is estimated from the
                table's columns, and there are no paths.

        Raises:
            ValueError: ``data`` is damaged.
        """
        forecast = cls(table, tuple(thresholds) if thresholds else None)
        if data is None:
            return replace(forecast, distribution=forecast._estimated_distribution())
        distribution, path_order = distribution_file.decode(data, len(table))
        return replace(forecast, distribution=distribution, path_order=path_order)

    def to_bytes(self) -> bytes | None:
        """Return what ``stored`` needs beside the table, or ``None`` if the table says it all."""
        if self.distribution is None:
            return None
        return distribution_file.encode(self.distribution, self.path_order)

    def take(self, mask: np.ndarray) -> Self:
        """Return the forecast of the rows that ``mask`` marks."""
        return replace(
            self,
            table=self.table[mask],
            distribution=self.distribution and Distribution(self.distribution.prices[mask]),
            path_order=None if self.path_order is None else self.path_order[mask],
        )

    def chance_to_reach(self, prices: Sequence[float]) -> np.ndarray:
        """Return (rows, prices): the probability of each of these prices or a higher one.

        At a threshold it is exactly what the table's class columns say. A forecast without a
        distribution can answer only at its thresholds, and raises ``ValueError`` elsewhere.
        """
        at_thresholds = self._chances_at_thresholds()
        columns = []
        for price in prices:
            if price in at_thresholds:
                columns.append(at_thresholds[price])
            elif self.distribution:
                columns.append(self.distribution.chance_to_reach([price])[:, 0])
            else:
                raise ValueError(f"This forecast has no probability for the price {price:g}.")
        return np.column_stack(columns)

    def paths(self) -> np.ndarray | None:
        """Return (rows, paths): equally likely courses of the price, if the product has them."""
        if self.distribution is None or self.path_order is None:
            return None
        samples = self.distribution.sample(self.path_order.shape[1])
        return np.take_along_axis(samples, self.path_order.astype(int), axis=1)

    def expected_prices(self, market: MarketData) -> pd.Series:
        """Return the ``mean``, with a screened market's prices wherever they have come.

        The errors of those intervals move the later ones, whether or not an auction set them.
        """
        mean = self.table["mean"]
        prices = market.actual.reindex(mean.index)
        moved = (mean + _corrections(mean, prices)).clip(*market.rules.limits)
        return prices.fillna(moved)

    def after_auction(self, market: MarketData) -> Self | None:
        """Return the second issue: this forecast, with the results of the auction since.

        A published interval has its price in every column, and the later days follow from the
        errors. A price that screening doubts is shown, but moves no later day.

        Args:
            market: The screened market, as far as it is known.

        Returns:
            ``None`` unless an auction has published the first interval. A product that looks
            months ahead waits for its next issue, and always gives ``None``.
        """
        if not market.rules.has_auction or any(name in self.table for name in _COLUMNS_OF_MONTHS):
            return None
        is_of_classes = "class" in self.table
        # Classes are forecast by the hour, also in a finer market.
        scored = as_scored(market).hourly() if is_of_classes else as_scored(market)
        published = scored.actual.reindex(self.table.index)
        if np.isnan(published.iloc[0]):
            return None
        moved = self if is_of_classes else self._moved_by_errors(market)
        return moved._with_published(published.dropna())

    @property
    def is_published(self) -> np.ndarray:
        """For each row, whether ``after_auction`` has put a published price in it."""
        if self.published is None:
            return np.zeros(len(self.table), bool)
        return self.table.index.isin(self.published.index)

    def results_at(self, rules: Rules) -> pd.Timestamp:
        """Return the second issue time, for what ``after_auction`` has returned.

        It is the first whole minute at which the rules count every published price as known.
        """
        assert self.published is not None
        known = pd.Timestamp(rules.known_at(rules.target, self.published.index).max(), tz="UTC")
        return known.ceil("min").tz_convert(rules.timezone)

    @property
    def _quantile_columns(self) -> list[str]:
        return [quantile_name(level) for level in quantile_levels(self.table)]

    @property
    def _price_columns(self) -> list[str]:
        points = [name for name in ("forecast", "mean") if name in self.table]
        return [*points, *self._quantile_columns]

    @property
    def _class_thresholds(self) -> tuple[float, ...]:
        """The thresholds, if the table has the probabilities of their classes."""
        if self.thresholds and f"p{len(self.thresholds)}" in self.table:
            return self.thresholds
        return ()

    def _chances_at_thresholds(self) -> dict[float, np.ndarray]:
        """Return for each threshold the rows' chances of reaching it, by the class columns."""
        chances = {}
        below = np.zeros(len(self.table))
        for number, threshold in enumerate(self._class_thresholds):
            below = below + self.table[f"p{number}"].to_numpy()
            chances[threshold] = np.clip(1 - below, 0, 1)
        return chances

    def _moved_by_errors(self, market: MarketData) -> Self:
        """Return the forecast with each row moved by what the market's prices say of its error."""
        limits = market.rules.limits
        shift = _corrections(self.table["mean"], market.actual.reindex(self.table.index))
        columns = {name: (self.table[name] + shift).clip(*limits) for name in self._price_columns}
        if self.distribution is None:
            return replace(self, table=self.table.assign(**columns))
        prices = self.distribution.prices + shift.to_numpy()[:, None]
        distribution = Distribution(np.clip(prices, *limits))
        if self._class_thresholds:
            columns |= class_columns(distribution.chance_to_reach(self._class_thresholds))
        return replace(self, table=self.table.assign(**columns), distribution=distribution)

    def _with_published(self, published: pd.Series) -> Self:
        """Return the forecast with no doubt left about the intervals of these prices."""
        is_published = self.table.index.isin(published.index)
        prices = published.to_numpy()
        certain = dict.fromkeys(self._price_columns, prices)
        if self._class_thresholds:
            reaches = prices[:, None] >= np.array(self._class_thresholds)
            certain |= class_columns(reaches.astype(float))
            if "class" in self.table:
                certain["class"] = reaches.sum(axis=1)

        table = self.table.copy()
        for name, values in certain.items():
            # A stored column whose values are all whole has been read as integers.
            column = table[name].to_numpy(values.dtype, copy=True)
            column[is_published] = values
            table[name] = column
        distribution = self.distribution
        if distribution:
            distribution = Distribution(distribution.prices.copy())
            distribution.prices[is_published] = prices[:, None]
        return replace(self, table=table, distribution=distribution, published=published)

    def _estimated_distribution(self) -> Distribution | None:
        """Return straight lines through what the table says: its quantiles and its classes.

        Each tail ends a quarter of the widest band beyond the outermost of those prices.
        """
        if "forecast" not in self.table:
            return None
        count = len(self.table)
        prices = self.table[self._quantile_columns or ["forecast"]].to_numpy(float)
        levels = np.tile(quantile_levels(self.table) or [0.5], (count, 1))
        tail = np.ptp(prices, axis=1) / 4 + 1e-9
        for threshold, chance in self._chances_at_thresholds().items():
            prices = np.column_stack([prices, np.full(count, threshold)])
            levels = np.column_stack([levels, 1 - chance])
        prices = np.sort(prices)
        prices = np.column_stack([prices[:, 0] - tail, prices, prices[:, -1] + tail])
        levels = np.column_stack([np.zeros(count), np.sort(levels), np.ones(count)])
        grid = GRID.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
        quantiles = [np.interp(grid, levels[row], prices[row]) for row in range(count)]
        return Distribution(np.array(quantiles))


def order_of(paths: np.ndarray) -> np.ndarray:
    """Return the ``path_order`` of (rows, paths): the rank of each price within its row."""
    return paths.argsort(axis=1, kind="stable").argsort(axis=1)


def _corrections(forecast: pd.Series, prices: pd.Series) -> pd.Series:
    """Return what to add to a forecast: its error where the price is out, and then less and less.

    Without that fading, the jump where the prices end would look like a chance to trade.
    """
    errors = prices - forecast
    last = errors.last_valid_index()
    if last is None:
        return pd.Series(0.0, forecast.index)
    last_day = errors[last - DAY : last]
    lasting = _DAY_ERROR_SHARE * last_day.iloc[1:].mean() if len(last_day) > 1 else 0.0
    brief = _LAST_ERROR_SHARE * (errors[last] - lasting)
    hours = ((forecast.index - last) / HOUR).to_numpy().clip(0)
    carried = brief * np.exp(-hours / _LAST_ERROR_HOURS)
    carried += lasting * np.exp(-hours / _DAY_ERROR_HOURS)
    return errors.fillna(pd.Series(np.where(hours > 0, carried, 0), forecast.index))
