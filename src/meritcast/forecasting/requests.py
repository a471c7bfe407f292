"""The part of a product that says what a request may ask, and makes the table that answers it."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.parts import ProductPart, Schedule
from meritcast.forecasting.path_table import path_table, require_count
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import Learner
from meritcast.market.table import MarketData

_MOST_PATH_ROWS = 1_000_000


class Predicted(NamedTuple):
    """One issue as a model has predicted it, with all that turns it into a table."""

    rows: Rows  # They hold the model's `forecast`.
    model: Learner
    calibrator: Calibrator
    # The columns that go into the table as they are: the model's extras, and `missing`.
    passed_on: Mapping[str, np.ndarray] = {}


class Reply(NamedTuple):
    """The table that a user gets. It has a ``distribution`` if its rows are the views of one."""

    table: pd.DataFrame
    distribution: Distribution | None = None


class Requests(ProductPart):
    """What a request may ask of a product, and the form of the reply."""

    # What a request may ask beside `issued`, with the defaults.
    options: ClassVar[dict[str, Any]] = {}
    # What the daily run asks.
    daily_options: ClassVar[dict[str, Any]] = {}
    # Whether the forecast can be split into a contribution for each input.
    explains: ClassVar[bool] = False
    schedule: Schedule  # The product's.

    @classmethod
    def options_of(cls, market: MarketData) -> dict[str, Any]:
        """Return the options that a market adds to each request."""
        if market.quotes and "quotes" in cls.options:
            return {"quotes": market.quotes}
        return {}

    @property
    def shows_classes(self) -> bool:
        """Whether the table has the probability of each class."""
        return self.params.has_classes

    @property
    def note(self) -> str:
        """What a reader of the results must know about the terms of the question."""
        if not (self.rules.thresholds and self.shows_classes):
            return ""
        boundaries = ", ".join(f"{price:.6g}" for price in self.rules.thresholds)
        return f"Class boundaries: {boundaries}."

    def reply(self, issue: Predicted, options: Mapping[str, Any]) -> Reply:
        """Return one issue in the form that a request's ``options`` ask for."""
        calibrated = issue.calibrator.calibrate(issue.rows)
        columns = {**calibrated.columns, **issue.passed_on}
        rows = issue.rows.plus(columns)
        if calibrated.distribution:
            rows = rows.plus({"distribution": calibrated.distribution.prices})
        rows = self.schedule.asked(rows)
        table = pd.DataFrame(
            {"time": self.clock.local(rows["time"]), **rows.only(*columns).columns}
        )
        if not calibrated.distribution:
            return Reply(table)
        return Reply(table, Distribution(rows["distribution"]))

    def backtest_table(
        self, scored: pd.DataFrame, issues: Iterator[Predicted], market: MarketData
    ) -> pd.DataFrame:
        """Return what users would have been given in a backtest, with ``issued`` and ``actual``.

        Args:
            scored: The table of the rows that were scored. Most products give users just that.
            issues: The backtest's issues. Taking one from the iterator fits its model.
            market: The market of the backtest.
        """
        return scored


class PriceRequests(Requests):
    """The requests of a product that forecasts prices hours or days ahead."""

    options = {"paths": 0}  # With 0 paths, the reply is the usual table.
    explains = True

    def reply(self, issue: Predicted, options: Mapping[str, Any]) -> Reply:
        count = options.get("paths", 0)
        if not count:
            return super().reply(issue, options)
        require_count(count, len(issue.rows), _MOST_PATH_ROWS)
        rows = issue.rows.plus(issue.passed_on)
        rows = rows.plus({"paths": issue.calibrator.paths(issue.rows, count)})
        further_columns = ["missing"] if "missing" in issue.passed_on else []
        return Reply(path_table(rows, self.clock, *further_columns))
