"""Two parts of a product: when it is issued, and what it reads. ``requests.py`` has the third."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from meritcast.forecasting.rows import PUBLISHED, Rows
from meritcast.market.clock import Clock
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData


@dataclass
class ProductPart(ABC):
    """A part has the market's rules, its product's section of params.yaml, and any quotes."""

    rules: Rules
    params: Any
    quotes: Quotes | None = None

    @property
    def clock(self) -> Clock:
        """The market's clock."""
        return self.rules.clock


class Schedule(ProductPart):
    """When a product is issued, and for which intervals."""

    # The average distance between the days on which the product's models learn.
    days_per_issue: ClassVar[float] = 1
    # Whether issue times fall between two daily runs, so that a run answers them afterwards.
    replays: ClassVar[bool] = False

    @property
    def leads(self) -> int:
        """How many issues forecast each interval. If several do, rows and tables have ``lead``."""
        return 1

    @abstractmethod
    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        """Return the last issue time at or before ``by``."""

    @abstractmethod
    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        """Return every issue time of a market, up to the last that its prices are complete for."""

    @abstractmethod
    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        """Return the intervals that one issue forecasts."""

    def asked(self, rows: Rows) -> Rows:
        """Return the rows that were asked for. A horizon with quotes may reach further."""
        return rows

    def shown(self, rows: Rows, first: int, last: int) -> Rows:
        """Return the rows that a backtest of the days ``first`` to ``last`` shows."""
        if self.leads > 1:
            return rows
        delivery_days = self.clock.days(self.clock.local(rows["time"]))
        is_of_shown_issue = np.isin(rows["day"], self.backtest_days(first, last))
        return rows.take(is_of_shown_issue & (delivery_days <= last))

    def steps(self, days: int) -> int:
        """Return how many days with an issue lie in a span of ``days``."""
        return max(round(days / self.days_per_issue), min(days, 1))

    def backtest_days(self, first: int, last: int) -> np.ndarray:
        """Return the days whose issues a backtest of ``first`` to ``last`` shows."""
        return np.arange(first, last + 1)


class Inputs(ProductPart):
    """A product's features, and the columns and history that they need."""

    # Whether the product can forecast when any column but the price is late.
    allows_late_inputs: ClassVar[bool] = True
    # Whether the features use the market's `closing` prices.
    reads_closing: ClassVar[bool] = False
    base: Any  # The product that this product builds on, if there is one.

    @abstractmethod
    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        """Return every candidate input for these issues, each row as known at its issue time."""

    def base_features(
        self, market: MarketData, issues: pd.DatetimeIndex, rows: Rows
    ) -> Rows | None:
        """Return the base product's features that go with this product's ``rows``."""
        return self.base.inputs.features(market, issues)

    def as_published(self, market: MarketData, rows: Rows) -> dict[str, np.ndarray]:
        """Return the columns that users see or are scored on, whose prices must not be tamed."""
        times, position = np.unique(rows["time"], return_inverse=True)
        prices, _ = market.outcomes(self.clock.local(times))
        return {PUBLISHED: prices[position]}

    @abstractmethod
    def history_days(self, column: str) -> int:
        """Return how many days before the horizon the features read a column."""

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        """Return each row's value or stand-in, if the column tells of the coming intervals."""
        return None

    @property
    def fewest_days(self) -> int:
        """How many days of prices the features need. They fill in any further days."""
        return self.history_days("price")

    @property
    def reach_days(self) -> int:
        """How many days of history the features read."""
        return max(map(self.history_days, self.rules.own_columns))

    @property
    def future(self) -> list[str]:
        """The columns whose values for the horizon's first day are due at the issue time."""
        return []

    @property
    def assumed(self) -> list[str]:
        """The columns whose values in the horizon are assumptions, known or not."""
        return []

    @property
    def optional(self) -> list[str]:
        """The columns that a request may leave out altogether."""
        return []
