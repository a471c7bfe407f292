"""The settings of mid_term, and when it is issued."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.errors import InputError
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.params import MonthlyParams
from meritcast.forecasting.prices import PriceParams
from meritcast.market.clock import first_day_of, month_of, weekday_of
from meritcast.market.table import MarketData

MOST_MONTHS = 36


class MidTermParams(MonthlyParams, PriceParams):
    stage_keys = {
        "features": {"months", "issue"},
        "tune": {"inputs"},
        "backtest": {"inputs", "quantiles"},
        "train": {"inputs", "quantiles", "peak_hours"},
    }
    scoring_keys = {"inputs"}  # every model forecasts both ways

    models: tuple[str, ...] = ("naive", "lssvm", "multi_lssvm", "ensemble")
    calibration_days: int = Field(365, ge=7)
    months: int = Field(6, ge=1, le=MOST_MONTHS)
    inputs: Literal["given", "projected"] = "projected"  # in backtests, tuning and promotion
    issue: Literal["monthly", "weekly", "daily"] = "weekly"


class MidTermQuery(MidTermParams):
    """The settings, and what one request or backtest adds to them."""

    is_request: bool = Field(False, exclude=True)  # whose future inputs are assumptions
    is_monthly: bool = Field(False, exclude=True)  # whether the reply is of monthly averages
    reissued: tuple[int, int] = Field((0, -1), exclude=True)  # the days of a backtest

    @property
    def takes_given(self) -> bool:
        """Whether the table's load and gas price count within the horizon."""
        return self.is_request or self.inputs == "given"

    @classmethod
    def of(cls, params: MidTermParams, **more: Any) -> "MidTermQuery":
        return cls.model_construct(params.model_fields_set, **(dict(params) | more))


class MidTermSchedule(MonthsSchedule):
    """Models learn from the issues on the first of each month, and are chosen on those.

    Any others, on Mondays or on every day, are *reissues*: of the same months, from newer data.
    """

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        day = self.clock.day(by)
        return self.clock.at(self._issue_days(day - 31, day)[-1:])[0]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        """Return the first of each month, the newest issue, and those of a backtest."""
        first, last = self.clock.day(market.priced[0]), self.clock.day(market.complete_until())
        days = self._issue_days(first, min(last, self.clock.day(market.priced[-1]) + 1))
        start, end = MidTermQuery.of(self.params).reissued
        return self.clock.at(
            days[is_first(days) | (days == days[-1:]) | (start <= days) & (days <= end)]
        )

    def backtest_days(self, first: int, last: int) -> np.ndarray:
        if not len(self._issue_days(first, first)):
            mondays = " and on Mondays" * (self.params.issue == "weekly")
            raise InputError(
                f"mid_term is issued on the first of a month{mondays}. Set `start` to one."
            )
        days = self._issue_days(first, last)
        return days[:: self.params.months] if self.params.issue == "monthly" else days

    def last_day(self, issue_day: int) -> int:
        return int(first_day_of(month_of(issue_day) + self.params.months)) - 1

    def _issue_days(self, first: int, last: int) -> np.ndarray:
        days, issue = np.arange(first, last + 1), self.params.issue
        return days[
            is_first(days) | (issue == "daily") | (issue == "weekly") & (weekday_of(days) == 0)
        ]


def is_first(days: np.ndarray) -> np.ndarray:
    return days == first_day_of(month_of(days))
