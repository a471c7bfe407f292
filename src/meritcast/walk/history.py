"""Which past days a walk has prices for, and when those prices became known."""

import math

import numpy as np

from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows


class History:
    """The days of a product's rows, as far as they count towards a model's history."""

    def __init__(self, product: Product, rows: Rows) -> None:
        self._schedule = product.schedule
        self._rows = rows
        has_price = ~np.isnan(rows["actual"])
        self.priced_days, first_rows = np.unique(rows["day"][has_price], return_index=True)
        self._priced_at = rows["known"][has_price][first_rows]
        self._first_day_of_prices = None
        if rows.market:
            self._first_day_of_prices = product.clock.day(rows.market.priced[0])

    def issue_time(self, day: int) -> np.datetime64:
        """Return the first issue time of a day, or of the next day that has rows."""
        return self._rows["issued"][np.searchsorted(self._rows["day"], day)]

    def priced_before(self, day: int) -> np.ndarray:
        """Return the earlier days of which some price was known at ``day``'s issue time."""
        counts = self.priced_days < day
        if len(self._rows) and day <= self._rows.days[-1]:
            counts &= self._priced_at <= self.issue_time(day)
        return self.priced_days[counts]

    def start_before(self, day: int, days: int) -> int:
        """Return the start of the last ``days`` days with prices that were known on ``day``."""
        earlier = self.priced_before(day)
        count = self._schedule.steps(days)
        return int(earlier[-count:][0]) if count and len(earlier) else day

    def days_found(self, before: int) -> int:
        """Return how many days of prices a forecast for the day ``before`` can learn from."""
        found = math.ceil(len(self.priced_before(before)) * self._schedule.days_per_issue)
        if len(self._rows) and before >= self._rows.days[0]:
            found += 1  # The market's first day has no rows, but the second day's rows read it.
        if self._first_day_of_prices is None:
            return found
        return min(found, before - self._first_day_of_prices)
