"""The market folded into days by wall-clock slots, and seen from each day's issue time."""

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY, utc
from meritcast.market.rules import Rules
from meritcast.market.table import Market


def days_behind(rules: Rules, column: str) -> int:
    """Return how many days before delivery the column's latest fully known day can lie."""
    if rules.is_known_ahead(column):
        return 0
    late = int(np.ceil(rules.delay(column) / DAY))
    if rules.known.get(column) in ("day_ahead", "after_auction"):
        return 1 + late
    wait = 31 if rules.periods[column] == "month" else 0
    return (1 if rules.issue_time == "24:00" else 2) + wait + late


class DayView:
    """What was known for each of some delivery ``days``, at its issue time.

    Features are built from this view alone, so none can hold a value from after its issue time.
    Every array has a row per day and ends in an axis of slots. A slot that a long day has twice
    holds their mean, and one that a short day skips repeats the slot before.
    """

    def __init__(self, market: Market, days: np.ndarray, depth: int) -> None:
        self._rules, self._depth = market.rules, depth
        clock = market.rules.clock
        reach = depth + max(days_behind(market.rules, column) for column in market.table)
        first = int(days.min()) - reach
        self._grid = clock.grid(first, int(days.max()))
        self._table = market.table.reindex(self._grid)
        self._cell = (clock.days(self._grid) - first) * clock.slots_per_day
        self._cell += clock.slots(self._grid)
        self._row = days - first
        self._folded: dict[str, list[np.ndarray]] = {}
        self._issued = utc(market.rules.issue_times(days))[:, None, None]

    def past(self, column: str) -> np.ndarray:
        """Return (days, depth, slots): the day before delivery, the day before that, and so on.

        Values that are missing or were not yet known are NaN.
        """
        return self._back(column, 1, self._depth)[0]

    def latest(self, column: str) -> np.ndarray:
        """Return (days, depth, slots): for each slot, its latest known days, newest first.

        A column known ahead starts at the delivery day. Gaps are filled from within the window.
        """
        if self._rules.is_known_ahead(column):
            return _fill(self._back(column, 0, self._depth)[0])
        values = self._back(column, 1, self._depth + days_behind(self._rules, column) - 1)[0]
        steps = self.age(column)[:, None, :] - 1 + np.arange(self._depth)[:, None]
        return _fill(np.take_along_axis(values, steps, axis=1))

    def age(self, column: str) -> np.ndarray:
        """Return (days, slots): how many days before delivery each slot was last known."""
        known = self._back(column, 1, max(days_behind(self._rules, column), 1))[1]
        return np.minimum(1 + (~known).sum(axis=1), known.shape[1])

    def newest(self, column: str) -> np.ndarray:
        """Return (days,): the last known value from before the delivery day, or NaN."""
        reach = self._depth + max(days_behind(self._rules, column) - 1, 0)
        values = self._back(column, 1, reach)[0][:, :, ::-1].reshape(len(self._row), -1)
        return values[np.arange(len(values)), (~np.isnan(values)).argmax(axis=1)]

    def _back(self, column: str, nearest: int, farthest: int) -> tuple[np.ndarray, np.ndarray]:
        if column not in self._folded:
            self._folded[column] = self._fold(column)
        values, known_at = self._folded[column]
        rows = self._row[:, None] - np.arange(nearest, farthest + 1)
        known = known_at[rows] <= self._issued
        return np.where(known, values[rows], np.nan), known

    def _fold(self, column: str) -> list[np.ndarray]:
        cells = pd.DataFrame(
            {
                "value": self._table[column].to_numpy(),
                "known": self._rules.known_at(column, self._grid),
            }
        ).groupby(self._cell)
        slots = self._rules.clock.slots_per_day
        every = np.arange((self._row.max() + 1) * slots)
        folded = cells.agg({"value": "mean", "known": "max"}).reindex(every, method="ffill")
        return [folded[name].to_numpy().reshape(-1, slots) for name in ("value", "known")]


def _fill(window: np.ndarray) -> np.ndarray:
    """Fill each gap from the same slot of an older day, else a newer day, else a nearby slot."""
    for view in (window[:, ::-1], window, window.swapaxes(1, 2), window.swapaxes(1, 2)[:, ::-1]):
        for index in range(1, view.shape[1]):
            np.copyto(view[:, index], view[:, index - 1], where=np.isnan(view[:, index]))
    return window
