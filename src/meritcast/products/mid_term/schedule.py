"""The settings of mid_term, and when it is issued."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import ReadBy
from meritcast.common.errors import InputError
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.params import CalibrationDays, ModelNames, MonthlyParams, PriceParams
from meritcast.market.clock import first_day_of, month_of, weekday_of
from meritcast.market.table import MarketData

MOST_MONTHS = 36
_MONDAY = 0


class MidTermParams(MonthlyParams, PriceParams):
    """The section ``mid_term`` of params.yaml."""

    models: ModelNames = ("naive", "lssvm", "multi_lssvm", "ensemble")
    calibration_days: CalibrationDays = Field(365, ge=7)
    months: int = Field(6, ge=1, le=MOST_MONTHS)
    # The load and gas price on which backtests, tuning and promotion score a model. No fit
    # depends on this key, since every model forecasts both ways.
    inputs: Annotated[
        Literal["given", "projected"], ReadBy("trial", "tune", "backtest", "train")
    ] = "projected"
    issue: Literal["monthly", "weekly", "daily"] = "weekly"


class MidTermQuery(MidTermParams):
    """The settings, and what one request or backtest adds to them."""

    # In a request, the inputs within the horizon are the user's assumptions.
    is_request: bool = Field(False, exclude=True)
    # Whether the reply is of monthly averages.
    is_monthly: bool = Field(False, exclude=True)
    # The first and last day of a backtest, which shows every reissue between them.
    reissued: tuple[int, int] = Field((0, -1), exclude=True)

    @property
    def takes_given(self) -> bool:
        """Whether the table's load and gas price count within the horizon."""
        return self.is_request or self.inputs == "given"

    @classmethod
    def of(cls, params: MidTermParams, **changes: Any) -> "MidTermQuery":
        """Return ``params`` as a query, with some values changed or added. Nothing is checked."""
        return cls.model_construct(params.model_fields_set, **(dict(params) | changes))


class MidTermSchedule(MonthsSchedule):
    """Models learn from the issues on the first of each month, and are chosen on those issues.

    An issue on any other day is a *reissue*: it forecasts the same months, from newer data.
    """

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        day = self.clock.day(by)
        return self.clock.at(self._issue_days(day - 31, day)[-1:])[0]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        """Return the first of each month, the newest issue, and the reissues of a backtest."""
        first = self.clock.day(market.priced[0])
        last = min(self.clock.day(market.complete_until()), self.clock.day(market.priced[-1]) + 1)
        days = self._issue_days(first, last)
        start, end = MidTermQuery.of(self.params).reissued
        is_newest = days == days[-1:]
        is_backtested = (start <= days) & (days <= end)
        return self.clock.at(days[_is_first_of_month(days) | is_newest | is_backtested])

    def backtest_days(self, first: int, last: int) -> np.ndarray:
        if not len(self._issue_days(first, first)):
            when = "on the first of a month"
            if self.params.issue == "weekly":
                when += " and on Mondays"
            raise InputError(f"mid_term is issued {when}. Set `start` to one.")
        days = self._issue_days(first, last)
        return days[:: self.params.months] if self.params.issue == "monthly" else days

    def last_day(self, issue_day: int) -> int:
        return int(first_day_of(month_of(issue_day) + self.params.months)) - 1

    def _issue_days(self, first: int, last: int) -> np.ndarray:
        days = np.arange(first, last + 1)
        if self.params.issue == "daily":
            return days
        if self.params.issue == "weekly":
            return days[_is_first_of_month(days) | (weekday_of(days) == _MONDAY)]
        return days[_is_first_of_month(days)]


def _is_first_of_month(days: np.ndarray) -> np.ndarray:
    return days == first_day_of(month_of(days))
