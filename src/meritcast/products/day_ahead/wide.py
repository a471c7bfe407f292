"""Rows turned into one vector per day, for models that forecast a day at once."""

from copy import copy
from typing import Self

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock

# To be learnt from, a day needs this share of the prices that the most complete day has.
_LEAST_COMPLETENESS = 0.75


class Wide:
    """Gives each column of some rows in the shape (days, slots).

    A slot that a short day skips repeats the slot before it. Of a slot that a long day has twice,
    the second counts.

    Args:
        rows: The rows of whole days.
        clock: The market's clock.
    """

    def __init__(self, rows: Rows, clock: Clock) -> None:
        self.rows = rows
        self._clock = clock
        starts = np.searchsorted(rows["day"], rows.days)
        # Each row's position among the days, and then the row of each day and slot.
        self._day = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
        index = np.zeros((len(starts), clock.slots_per_day), dtype=np.intp)
        index[:, 0] = starts
        index[self._day, rows["slot"]] = np.arange(len(rows))
        self._index = np.where(index > 0, index, np.maximum.accumulate(index, axis=1))

    def __getitem__(self, name: str) -> np.ndarray:
        return self.rows[name].take(self._index, axis=0)

    def plus(self, rows: Rows) -> Self:
        """Return the same days, from the same rows with further columns."""
        other = copy(self)
        other.rows = rows
        return other

    def per_day(self) -> Rows:
        """Return each day's first row, for the columns that are the same all day."""
        return self.rows.take(self._index[:, 0])

    def hourly(self, values: np.ndarray, hours: int = 1) -> np.ndarray:
        """Average (days, slots) over spans of ``hours``, so that finer markets add no inputs."""
        block = self._clock.slots_in(hours)
        if block == 1:
            return values
        return values.reshape(len(values), -1, block).mean(axis=2)

    def weekdays(self) -> np.ndarray:
        """Return (days, 7), with a 1 in the column of each day's weekday."""
        return (self.rows["weekday"][self._index[:, :1]] == np.arange(7)).astype(float)

    def targets(self) -> tuple[np.ndarray, np.ndarray]:
        """Mark the days whose prices are mostly known, and return their prices, gaps bridged."""
        prices = self["actual"]
        share = 1 - np.isnan(prices).mean(axis=1)
        usable = share >= _LEAST_COMPLETENESS * share.max()
        for day in np.flatnonzero(usable & (share < 1)):
            known = np.flatnonzero(~np.isnan(prices[day]))
            prices[day] = np.interp(np.arange(prices.shape[1]), known, prices[day, known])
        return usable, prices[usable]

    def to_rows(self, values: np.ndarray) -> np.ndarray:
        """Return values that are shaped (days, slots) as one value per row."""
        return values[self._day, self.rows["slot"]]
