"""The schedule and inputs of products that are issued at ``issue_time`` on the day before."""

from typing import ClassVar

import numpy as np
import pandas as pd

from meritcast.forecasting.parts import Inputs, Schedule
from meritcast.market.table import MarketData

_FEWEST_DAYS = 7


class DayBeforeSchedule(Schedule):
    """One issue a day, for the next day."""

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        (day,) = self.rules.delivery_days(pd.DatetimeIndex([by]).tz_convert(self.clock.timezone))
        issues = self.rules.issue_times(np.array([day - 1, day]))
        return issues[issues <= by][-1]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        latest = pd.DatetimeIndex([self.latest_issue(market.complete_until())])
        (last_day,) = self.rules.delivery_days(latest)
        first_day = self.clock.day(market.priced[0]) + 1
        return self.rules.issue_times(np.arange(first_day, last_day + 1))

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        (day,) = self.rules.delivery_days(pd.DatetimeIndex([issued]))
        return self.clock.grid(day, day)


class DayBeforeInputs(Inputs):
    """Inputs that read ``depth`` days of each column, up to the last day that is known."""

    depth: ClassVar[int]

    def history_days(self, column: str) -> int:
        return self.depth + max(self.rules.days_behind(column) - 1, 0)

    @property
    def fewest_days(self) -> int:
        return _FEWEST_DAYS

    @property
    def future(self) -> list[str]:
        return [name for name in self.rules.covariates if self.rules.is_known_ahead(name)]
