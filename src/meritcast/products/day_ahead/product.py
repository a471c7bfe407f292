"""Tomorrow's prices: issued at ``issue_time`` the day before, for each local interval."""

import numpy as np
import pandas as pd

from meritcast.market.days import days_behind
from meritcast.market.table import Market
from meritcast.products.day_ahead.features import DEPTH, build
from meritcast.products.prices import PriceParams, PriceProduct
from meritcast.products.rows import Rows


class DayAheadParams(PriceParams):
    models: tuple[str, ...] = ("naive", "lear", "neural", "lightgbm", "ensemble")


class DayAhead(PriceProduct):
    name = "day_ahead"
    baseline = "naive"
    recommended = "ensemble"
    Params = DayAheadParams

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        issues = self.rules.issue_times(self.clock.day(by) + np.arange(2))
        return issues[issues <= by][-1]

    def issues(self, market: Market) -> pd.DatetimeIndex:
        first = self.clock.day(market.priced[0]) + 1
        last = self.latest_issue(market.complete_until())
        return self.rules.issue_times(np.arange(first, self._delivery_day(last) + 1))

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        day = self._delivery_day(issued)
        return self.clock.grid(day, day)

    def history_days(self, column: str) -> int:
        return DEPTH + max(days_behind(self.rules, column) - 1, 0)

    def features(self, market: Market, issues: pd.DatetimeIndex) -> Rows:
        return build(market, np.array([self._delivery_day(issued) for issued in issues]))

    def _delivery_day(self, issued: pd.Timestamp) -> int:
        return self.clock.day(issued) + (self.rules.issue_time != "24:00")


PRODUCT = DayAhead
