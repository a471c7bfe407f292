"""The schedule of products that look months ahead, and that forward quotes can shape."""

from abc import abstractmethod

import numpy as np
import pandas as pd

from meritcast.forecasting.parts import Schedule
from meritcast.forecasting.rows import Rows
from meritcast.market.quotes import Quote


class MonthsSchedule(Schedule):
    """Issued at midnight. A quoted period that is asked for in part is forecast whole, then cut."""

    days_per_issue = 365.25 / 12

    @abstractmethod
    def last_day(self, issue_day: int) -> int:
        """Return the last day that an issue is asked for."""

    def quoted(self, issue_day: int) -> list[Quote]:
        """Return the quotes that were known at an issue, and whose periods it covers."""
        if not self.quotes:
            return []
        issued = self.clock.at(np.array([issue_day]))[0]
        return self.quotes.in_play(issued, issue_day, self.last_day(issue_day))

    def reach(self, issue_day: int) -> int:
        """Return the last day that an issue forecasts, which may be that of a quote."""
        return max([self.last_day(issue_day), *(quote.last for quote in self.quoted(issue_day))])

    def horizon(self, issued: pd.Timestamp) -> pd.DatetimeIndex:
        day = self.clock.day(issued)
        return self.clock.grid(day, self.reach(day))

    def asked(self, rows: Rows) -> Rows:
        if not self.quotes:
            return rows
        last = np.array([self.last_day(day) for day in rows.days])
        return rows.take(rows["date"] <= last[np.searchsorted(rows.days, rows["day"])])
