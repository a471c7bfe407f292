"""The market folded into days by wall-clock slots, and seen from each day's issue time."""

import numpy as np

from meritcast.market.clock import utc
from meritcast.market.table import MarketData


class DayView:
    """What was known for each of some delivery days, at the day's issue time.

    Features are built from this view alone, so none can hold a value from after its issue time.
    Every array has a row per day and ends in an axis of slots. A slot that a long day has twice
    holds the mean of both values. A slot that a short day skips lies on the line between its
    neighbours.

    Args:
        market: The market.
        days: The delivery days.
        depth: How many days of history each delivery day sees.
        horizon: How many days, from the delivery day on, ``ahead`` may be asked for.
    """

    def __init__(self, market: MarketData, days: np.ndarray, depth: int, horizon: int = 1) -> None:
        self._market = market
        self._rules = market.rules
        self._depth = depth
        clock = market.rules.clock
        reach = depth + max(market.rules.days_behind(column) for column in market.table)
        first = int(days.min()) - reach
        end = int(days.max()) + horizon
        self._grid = clock.grid(first - 1, end)
        cell = (clock.days(self._grid) - first) * clock.slots_per_day + clock.slots(self._grid)
        self._sides, self._share = _sides(cell, end - first, clock.slots_per_day)
        self._row = days - first
        self._issued = utc(market.rules.issue_times(days))[:, None, None]

    def past(self, column: str) -> np.ndarray:
        """Return (days, depth, slots): the day before delivery, the day before that, and so on.

        Values that are missing or were not yet known are NaN.
        """
        return self._back(column, 1, self._depth)

    def days_ago(self, column: str, days: int) -> np.ndarray:
        """Return (days, slots): the day of ``past`` that lies this many days before delivery."""
        return self._back(column, days, days)[:, 0]

    def ahead(self, column: str, days: int = 1) -> np.ndarray:
        """Return (days, ahead, slots): the delivery day and later days, NaN where unknown."""
        return self._back(column, 1 - days, 0)[:, ::-1]

    def ahead_and_past(self, column: str) -> np.ndarray:
        """Return (days, 1 + depth, slots): the delivery day, followed by the days of ``past``."""
        return self._back(column, 0, self._depth)

    def latest(self, column: str) -> np.ndarray:
        """Return (days, depth, slots): for each slot, its latest known days, newest first.

        A column that is known ahead has one day more, as it starts with the delivery day. Gaps are
        filled from within the window.
        """
        if self._rules.is_known_ahead(column):
            return fill_gaps(self.ahead_and_past(column))
        values = self._back(column, 1, self._depth + self._rules.days_behind(column) - 1)
        steps = self.age(column)[:, None, :] - 1 + np.arange(self._depth)[:, None]
        return fill_gaps(np.take_along_axis(values, steps, axis=1))

    def age(self, column: str) -> np.ndarray:
        """Return (days, slots): how many days before delivery each slot was last known."""
        farthest = max(self._rules.days_behind(column), 1)
        rows = self._row[:, None] - 1 - np.arange(farthest)
        is_known = self._rules.known_at(column, self._grid)[self._sides[1, rows]] <= self._issued
        return np.minimum(1 + (~is_known).sum(axis=1), farthest)

    def newest(self, column: str) -> np.ndarray:
        """Return (days,): the last known value from before the delivery day, or NaN."""
        reach = self._depth + max(self._rules.days_behind(column) - 1, 0)
        newest_first = self._back(column, 1, reach)[:, :, ::-1].reshape(len(self._row), -1)
        first_known = (~np.isnan(newest_first)).argmax(axis=1)
        return newest_first[np.arange(len(newest_first)), first_known]

    def _back(self, column: str, nearest: int, farthest: int) -> np.ndarray:
        """Return (days, back, slots): the values from ``nearest`` to ``farthest`` days back."""
        rows = self._row[:, None] - np.arange(nearest, farthest + 1)
        first_side, second_side = self._sides[:, rows]
        values = self._market.values_at(column, self._grid, first_side, self._issued)
        at_change = first_side != second_side  # These slots lie at a clock change.
        if at_change.any():
            issued = np.broadcast_to(self._issued, at_change.shape)[at_change]
            first = values[at_change]
            second = self._market.values_at(column, self._grid, second_side[at_change], issued)
            between = first + self._share[rows][at_change] * (second - first)
            values[at_change] = np.where(np.isnan(between), np.fmax(first, second), between)
        return values


def _sides(cell: np.ndarray, days: int, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the two intervals from which each slot takes its value, and the second one's share.

    The two intervals are the same, except at a clock change. They are shaped (2, days, slots), and
    the shares (days, slots).

    Args:
        cell: For each interval, its day times ``slots``, plus its slot.
        days: How many days there are.
        slots: How many slots a day has.
    """
    order = np.argsort(cell, kind="stable")
    every_cell = np.arange(days * slots)
    start = np.searchsorted(cell[order], every_cell, "left")
    last = np.searchsorted(cell[order], every_cell, "right") - 1
    # For a skipped cell, `last` is the interval before the gap, and `start` the one after it.
    first_side = order[np.minimum(start, last)]
    second_side = order[np.maximum(start, last)]
    span = cell[second_side] - cell[first_side]
    share = np.where(span > 0, (every_cell - cell[first_side]) / np.maximum(span, 1), 0.5)
    return np.array([first_side, second_side]).reshape(2, days, slots), share.reshape(days, slots)


def fill_gaps(window: np.ndarray) -> np.ndarray:
    """Fill the gaps of a window in place, and return the window.

    ``window`` is (issues, days, slots), with the newest day first. A gap takes the same slot of an
    older day, or else of a newer day, or else an earlier or a later slot of the same day.
    """
    if not np.isnan(window).any():
        return window
    by_slot = window.swapaxes(1, 2)
    for view in (window[:, ::-1], window, by_slot, by_slot[:, ::-1]):
        for index in range(1, view.shape[1]):
            np.copyto(view[:, index], view[:, index - 1], where=np.isnan(view[:, index]))
    return window
