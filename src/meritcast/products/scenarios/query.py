"""The settings of scenarios, when it is issued, and the period that an issue simulates."""

from datetime import date
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.common.config import ReadBy
from meritcast.common.errors import InputError
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.params import CalibrationDays, ModelNames, MonthlyParams
from meritcast.market.clock import date_of, day_of, first_day_of, month_of
from meritcast.market.table import MarketData

MOST_DAYS = 731
MOST_HOURS = 20_000_000  # In all paths together. So many take about 1.5 GB.

_READ_BY_DRAWS = ReadBy("fit", "tune", "backtest", "train")


class ScenarioParams(MonthlyParams):
    """The section ``scenarios`` of params.yaml."""

    borrowed = {"peak_hours": "mid_term"}

    models: ModelNames = ("bootstrap", "arma_moments", "copula")
    calibration_days: CalibrationDays = Field(7, ge=7)  # Paths are not calibrated.
    horizon_days: int = Field(91, ge=31, le=MOST_DAYS)
    count: Annotated[int, _READ_BY_DRAWS] = Field(100, ge=1, le=20_000)
    seed: Annotated[int, _READ_BY_DRAWS] = Field(0, ge=0)


class Query(ScenarioParams):
    """The settings, and what one request or backtest adds to them."""

    start: int | None = Field(None, exclude=True)
    end: int | None = Field(None, exclude=True)
    # A day with an issue, beside the first of each month.
    extra_issue: int | None = Field(None, exclude=True)
    output: str = Field("hourly", exclude=True)
    is_request: bool = Field(False, exclude=True)

    @classmethod
    def of(cls, params: ScenarioParams, **changes: Any) -> "Query":
        """Return ``params`` as a query, with some values changed or added. Nothing is checked."""
        return cls.model_construct(params.model_fields_set, **(dict(params) | changes))

    def last_day(self, issue_day: int) -> int:
        """Return the last day that an issue is asked for, or refuse a period that is too long."""
        start = self.start or issue_day
        end = start + self.horizon_days - 1
        if self.end and (self.is_request or issue_day == self.extra_issue):
            end = self.end
        if not issue_day <= start <= end < issue_day + MOST_DAYS:
            raise InputError(
                f"The period {date_of(start)} to {date_of(end)} must run forwards, and lie within "
                f"{MOST_DAYS} days from the issue on {date_of(issue_day)}."
            )
        hours = 24 * (end - issue_day + 1)
        if self.count * hours > MOST_HOURS:
            raise InputError(
                f"{self.count:,} paths of this period would not fit in memory. "
                f"Set the count to {MOST_HOURS // hours:,} or less, and change the seed for more."
            )
        return end


class ScenarioSchedule(MonthsSchedule):
    """Scenarios can be issued at any midnight."""

    def latest_issue(self, by: pd.Timestamp) -> pd.Timestamp:
        return self.clock.at(np.array([self.clock.day(by)]))[0]

    def issues(self, market: MarketData) -> pd.DatetimeIndex:
        """Return the first of each month, to learn and score on, and the newest day."""
        first = self.clock.day(market.priced[0])
        last = min(self.clock.day(market.complete_until()), self.clock.day(market.priced[-1]) + 1)
        month_starts = first_day_of(np.arange(int(month_of(first)), int(month_of(last))) + 1)
        days = np.unique([first, *month_starts, last, Query.of(self.params).extra_issue or last])
        return self.clock.at(days[(first <= days) & (days <= last)])

    def backtest_days(self, first: int, last: int) -> np.ndarray:
        """Return only the first day, since one issue covers the whole backtest."""
        return np.array([first])

    def last_day(self, issue_day: int) -> int:
        return Query.of(self.params).last_day(issue_day)


def parse_day(text: str, name: str) -> int | None:
    """Return the day in a request's option ``name``, or ``None`` if its ``text`` is empty."""
    try:
        return day_of(date.fromisoformat(text)) if text else None
    except ValueError:
        raise InputError(f"`{name}`: {text!r} is no date. Write it like 2024-03-30.") from None
