"""The four parts of a product: when it is issued, what it reads, its scores and its looks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.distribution import quantile_name
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.rows import PUBLISHED, Rows
from meritcast.forecasting.state import Learner
from meritcast.market.clock import Clock
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import MarketData
from meritcast.scoring.quantile import pinball_losses


@dataclass
class ProductPart(ABC):
    """Each part has the market's rules, its product's section of params.yaml, and any quotes."""

    rules: Rules
    params: Any
    quotes: Quotes | None = None

    @property
    def clock(self) -> Clock:
        return self.rules.clock


class Schedule(ProductPart):
    days_per_issue: ClassVar[float] = 1  # between the days on which its models learn
    replays: ClassVar[bool] = False  # whether a daily run leaves out issue times, to be replayed

    @property
    def leads(self) -> int:
        """How many issues forecast each interval. If several, rows and tables have ``lead``."""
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
        """Return the rows that were asked for, where the horizon reaches further."""
        return rows

    def shown(self, rows: Rows, first: int, last: int) -> Rows:
        """Return the rows that a backtest of the days ``first`` to ``last`` shows."""
        if self.leads > 1:
            return rows
        days = self.clock.days(self.clock.local(rows["time"]))
        return rows.take(np.isin(rows["day"], self.backtest_days(first, last)) & (days <= last))

    def steps(self, days: int) -> int:
        """Return how many days with an issue lie in a span of ``days``."""
        return max(round(days / self.days_per_issue), min(days, 1))

    def backtest_days(self, first: int, last: int) -> np.ndarray:
        """Return the days whose issues a backtest of ``first`` to ``last`` shows."""
        return np.arange(first, last + 1)


class Inputs(ProductPart):
    allows_late_inputs: ClassVar[bool] = True  # whether it can do without any column but the price
    reads_closing: ClassVar[bool] = False  # whether it uses the market's `closing` prices
    base: Any  # the product that its own builds on, if any

    @abstractmethod
    def features(self, market: MarketData, issues: pd.DatetimeIndex) -> Rows:
        """Return every candidate input for these issues, each row as known at its issue time."""

    def base_features(
        self, market: MarketData, issues: pd.DatetimeIndex, rows: Rows
    ) -> Rows | None:
        """Return the rows of the base product that go with these of its own."""
        return self.base.inputs.features(market, issues)

    def as_published(self, market: MarketData, rows: Rows) -> dict[str, np.ndarray]:
        """Return the columns that users see or are scored on, whose prices must not be tamed."""
        times, place = np.unique(rows["time"], return_inverse=True)
        return {PUBLISHED: market.outcomes(self.clock.local(times))[0][place]}

    @abstractmethod
    def history_days(self, column: str) -> int:
        """Return how many days before the horizon the features read a column."""

    def expected(self, rows: Rows, column: str) -> np.ndarray | None:
        """Return each row's value or stand-in, for a column that tells of the coming intervals."""
        return None

    @property
    def fewest_days(self) -> int:
        """How many days of prices the features need. They fill what is lacking from the others."""
        return self.history_days("price")

    @property
    def reach_days(self) -> int:
        """How many days of history the features read."""
        return max(map(self.history_days, self.rules.columns))

    @property
    def future(self) -> list[str]:
        """The columns that are due for the horizon's first day."""
        return []

    @property
    def assumed(self) -> list[str]:
        """The columns whose values in the horizon are assumptions, known or not."""
        return []

    @property
    def optional(self) -> list[str]:
        """The columns that a request may leave out altogether."""
        return []


class Scoring(ProductPart):
    metric: str  # the key of the headline metric among the `scores`. Lower is better.
    hourly: ClassVar[bool] = True  # whether it scores hours in a finer market too
    sure_gain: ClassVar[float] = 0  # a rival that saves less of the loss must win on every issue
    needs_thresholds: ClassVar[bool] = False  # whether the loss is about the classes between them

    @abstractmethod
    def loss(self, rows: Rows) -> np.ndarray:
        """Return each row's loss, from the product's columns: NaN where there is no price."""

    def headline(self, mean_loss: float) -> float:
        return mean_loss

    @abstractmethod
    def scores(self, result: Rows) -> dict[str, float]:
        """Score a backtest: rows with the product's columns. An undefined score is NaN."""

    def with_actuals(self, table: pd.DataFrame, market: MarketData) -> Rows:
        """Return a forecast that the daily run issued, with its ``actual`` prices, for ``loss``."""
        prices = (market.hourly() if self.hourly else market).table["price"]
        actual = prices.reindex(self.clock.local(table["time"].to_numpy())).to_numpy()
        return Rows.from_frame(table).plus({"actual": actual})

    @property
    def levels(self) -> tuple[float, ...]:
        """Those of the quantiles in the product's table."""
        return ()

    def band_loss(self, rows: Rows) -> np.ndarray:
        """Return each row's pinball loss over the ``levels``."""
        quantiles = rows.matrix([quantile_name(level) for level in self.levels])
        return pinball_losses(rows["actual"], quantiles, self.levels)

    @property
    def unused_settings(self) -> set[str]:
        """The models' settings that have no effect on this loss, and so are not tuned."""
        return set()


class Presentation(ProductPart):
    options: ClassVar[dict[str, Any]] = {}  # what a request may ask beside `issued`, with defaults
    daily_options: ClassVar[dict[str, Any]] = {}  # what the daily run asks
    draws_paths: ClassVar[bool] = False  # its answer is `paths`, not a row per row of features
    explains: ClassVar[bool] = False  # whether its price can be split into the inputs' parts
    place: ClassVar[int] = 0  # among the forecasts in the report

    @abstractmethod
    def outlook(self, issued: Issued) -> View:
        """Return how the report shows a forecast that the daily run issued."""

    @abstractmethod
    def charts(self, results: Mapping[str, Rows], terms: Terms) -> list[Chart]:
        """Return the report's charts for some models' backtests, with the first in focus."""

    @property
    def note(self) -> str:
        """What a reader of the results must know about the terms of the question."""
        if not (self.rules.thresholds and self.shows_classes):
            return ""
        return f"Class boundaries: {', '.join(f'{p:.6g}' for p in self.rules.thresholds)}."

    @property
    def shows_classes(self) -> bool:
        return self.params.has_classes

    @classmethod
    def options_of(cls, market: MarketData) -> dict[str, Any]:
        """Return what a market adds to each request."""
        return {"quotes": market.quotes} if market.quotes and "quotes" in cls.options else {}

    def after_auction(
        self, table: pd.DataFrame, market: MarketData, terms: Terms
    ) -> pd.DataFrame | None:
        """Return an issued table, by time, with the prices that an auction has since published.

        It is ``None`` for a product that waits for its next issue.
        """
        return None

    def paths(self, model: Learner, rows: Rows) -> pd.DataFrame:
        """Return the answer to one issue, for a product that ``draws_paths``."""
        raise NotImplementedError

    def reply(self, table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
        """Return the product's table in the form that a request's ``options`` ask for."""
        return table
