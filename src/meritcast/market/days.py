"""The market folded into days by wall-clock slots, and seen from each day's issue time."""

import numpy as np

from meritcast.market.clock import DAY, utc
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData


def days_behind(rules: Rules, column: str) -> int:
    """Return how many days before delivery the column's latest fully known day can lie."""
    if rules.is_known_ahead(column):
        return 0
    late = int(np.ceil(rules.delay(column) / DAY))
    if rules.known.get(column) in ("day_ahead", "after_auction"):
        return 1 + late + bool(rules.auction_lead(column))
    wait = 31 if rules.periods[column] == "month" else 0
    return (1 if rules.issue_time == "24:00" else 2) + wait + late


class DayView:
    """What was known for each of some delivery ``days``, at its issue time.

    Features are built from this view alone, so none can hold a value from after its issue time.
    Every array has a row per day and ends in an axis of slots. A slot that a long day has twice
    holds their mean, and one that a short day skips lies on the line between its neighbours.
    """

    def __init__(self, market: MarketData, days: np.ndarray, depth: int, horizon: int = 1) -> None:
        self._market, self._rules, self._depth = market, market.rules, depth
        clock = market.rules.clock
        reach = depth + max(days_behind(market.rules, column) for column in market.table)
        first = int(days.min()) - reach
        self._grid = clock.grid(first - 1, end := int(days.max()) + horizon)
        cell = (clock.days(self._grid) - first) * clock.slots_per_day + clock.slots(self._grid)
        self._sides, self._share = _sides(cell, end - first, clock.slots_per_day)
        self._row = days - first
        self._issued = utc(market.rules.issue_times(days))[:, None, None]

    def past(self, column: str) -> np.ndarray:
        """Return (days, depth, slots): the day before delivery, the day before that, and so on.

        Values that are missing or were not yet known are NaN.
        """
        return self._back(column, 1, self._depth)

    def ahead(self, column: str, days: int = 1) -> np.ndarray:
        """Return (days, ahead, slots): the delivery day and those after it, NaN where unknown."""
        return self._back(column, 1 - days, 0)[:, ::-1]

    def latest(self, column: str) -> np.ndarray:
        """Return (days, depth, slots): for each slot, its latest known days, newest first.

        A column known ahead starts at the delivery day. Gaps are filled from within the window.
        """
        if self._rules.is_known_ahead(column):
            return fill_gaps(self._back(column, 0, self._depth))
        values = self._back(column, 1, self._depth + days_behind(self._rules, column) - 1)
        steps = self.age(column)[:, None, :] - 1 + np.arange(self._depth)[:, None]
        return fill_gaps(np.take_along_axis(values, steps, axis=1))

    def age(self, column: str) -> np.ndarray:
        """Return (days, slots): how many days before delivery each slot was last known."""
        rows = self._row[:, None] - 1 - np.arange(max(days_behind(self._rules, column), 1))
        known = self._rules.known_at(column, self._grid)[self._sides[1, rows]] <= self._issued
        return np.minimum(1 + (~known).sum(axis=1), known.shape[1])

    def newest(self, column: str) -> np.ndarray:
        """Return (days,): the last known value from before the delivery day, or NaN."""
        reach = self._depth + max(days_behind(self._rules, column) - 1, 0)
        values = self._back(column, 1, reach)[:, :, ::-1].reshape(len(self._row), -1)
        return values[np.arange(len(values)), (~np.isnan(values)).argmax(axis=1)]

    def _back(self, column: str, nearest: int, farthest: int) -> np.ndarray:
        """Return (days, back, slots): the values from ``nearest`` to ``farthest`` days back."""
        rows = self._row[:, None] - np.arange(nearest, farthest + 1)
        one, other = self._sides[:, rows]
        values = self._market.values_at(column, self._grid, one, self._issued)
        if (odd := one != other).any():
            issued = np.broadcast_to(self._issued, odd.shape)[odd]
            a, b = values[odd], self._market.values_at(column, self._grid, other[odd], issued)
            between = a + self._share[rows][odd] * (b - a)
            values[odd] = np.where(np.isnan(between), np.fmax(a, b), between)
        return values


def _sides(cell: np.ndarray, days: int, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the two intervals behind each day's slots, and the second one's share.

    ``cell`` numbers each interval's day and slot. The two are the same, but at a clock change.
    """
    order, every = np.argsort(cell, kind="stable"), np.arange(days * slots)
    start, stop = (np.searchsorted(cell[order], every, side) for side in ("left", "right"))
    one, other = order[np.minimum(start, stop - 1)], order[np.maximum(start, stop - 1)]
    span = cell[other] - cell[one]
    share = np.where(span > 0, (every - cell[one]) / np.maximum(span, 1), 0.5)
    return np.array([one, other]).reshape(2, days, slots), share.reshape(days, slots)


def fill_gaps(window: np.ndarray) -> np.ndarray:
    """Fill each gap from the same slot of an older day, else a newer day, else a nearby slot."""
    for view in (window[:, ::-1], window, window.swapaxes(1, 2), window.swapaxes(1, 2)[:, ::-1]):
        for index in range(1, view.shape[1]):
            np.copyto(view[:, index], view[:, index - 1], where=np.isnan(view[:, index]))
    return window
