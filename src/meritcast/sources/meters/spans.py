"""Values that each hold from a start to an end, and their means on a grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.sources import limits
from meritcast.sources.meters.tables import Table, seconds_of, times_of

HOUR = 3600  # in seconds
DAY = 24 * HOUR
LONGEST_HOLD = DAY  # A history that is silent for longer has a gap.
_LONGEST_ROW = 1.75  # A row's energy is spread over at most this many usual spacings.


@dataclass(frozen=True)
class Spans:
    """Sorted rows that do not overlap.

    Attributes:
        starts: When every row starts, in seconds since 1970.
        ends: When every row ends, counted in the same way.
        values: Every row's value, or NaN if the value was set aside.
    """

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        """How many seconds every row lasts."""
        return self.ends - self.starts

    def per_hour(self) -> "Spans":
        """Return the rows with the mean power in place of each row's energy."""
        return replace(self, values=self.values * HOUR / self.lengths)

    def means(self, clock: Clock, least_share: float = 0.5) -> pd.Series:
        """Return the time-weighted mean of every interval that has values for a share of it."""
        first, last = clock.days(times_of(np.array([self.starts[0], self.ends[-1]]), clock))
        limits.VALUES.check((last - first) * clock.slots_per_day, "A meter")
        grid = clock.grid(first, last + 1)
        edges = seconds_of(grid)
        # The edges of the rows and of the grid cut time into pieces, each in one row at most.
        cuts = np.unique(np.concatenate([edges, self.starts, self.ends]))
        row = np.searchsorted(self.starts, cuts[:-1], "right") - 1
        has_value = (row >= 0) & (cuts[:-1] < self.ends[row]) & ~np.isnan(self.values[row])
        interval = np.searchsorted(edges, cuts[:-1][has_value], "right") - 1
        shares = np.diff(cuts)[has_value] / np.diff(edges)[interval]
        covered = np.bincount(interval, shares, len(grid))
        totals = np.bincount(interval, shares * self.values[row[has_value]], len(grid))
        is_kept = covered >= least_share - 1e-9
        return pd.Series(totals[is_kept] / covered[is_kept], grid[is_kept])


def spans_of(table: Table, is_energy: bool = False, marks_ends: bool = False) -> Spans:
    """Return a table's rows as spans.

    Args:
        table: The table.
        is_energy: Whether a value is an amount, and not a level that holds until the next row.
        marks_ends: Whether the times of an uneven history mark the ends of its rows.
    """
    if not table.has_instants:
        starts = table.times - offset_of(table)
        ends = np.minimum(starts + table.seconds, np.append(starts[1:], np.inf))
        return Spans(starts, ends, table.values)
    times = table.times
    every = np.union1d(times, table.empty)  # A row without a value ends the value before it.
    gaps = np.diff(every)
    usual = np.median(gaps)
    longest = _LONGEST_ROW * usual if is_energy else LONGEST_HOLD
    gaps = np.where(gaps > longest, usual, gaps)
    position = np.searchsorted(every, times)
    if marks_ends:
        return Spans(times - np.append(usual, gaps)[position], times, table.values)
    return Spans(times, times + np.append(gaps, usual)[position], table.values)


def offset_of(table: Table) -> float:
    """Return the seconds by which even rows are stamped into their intervals, as at 00:10."""
    if table.has_instants or table.seconds.max() > HOUR:
        return 0
    wall = seconds_of(table.frame.index.tz_localize(None))
    offsets = np.minimum(wall % table.seconds, table.times % table.seconds)
    usual = float(np.median(offsets))
    return usual if (offsets == usual).mean() > 0.9 else 0


def joined_means(all_spans: Sequence[Spans], clock: Clock) -> pd.Series:
    """Return the means of several tables on a grid. Where tables overlap, the last one counts."""
    means = pd.concat([spans.means(clock) for spans in all_spans])
    return means[~means.index.duplicated(keep="last")].sort_index()


def usual_length(all_spans: Sequence[Spans]) -> tuple[float, bool]:
    """Return the seconds that a row usually lasts, and whether the rows are evenly spaced."""
    lengths = np.concatenate([spans.lengths for spans in all_spans])
    usual = float(np.quantile(lengths, 0.5, method="lower"))
    is_even = (np.abs(lengths - usual) < 1).mean() > 0.8
    is_on_a_grid = not (lengths % 300).any()
    return max(round(usual), 1), bool(is_even or is_on_a_grid)


def joined_states(tables: Sequence[Table]) -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted times and the values of states. For one time, the last table counts."""
    # The state in a row that has a length, such as "hour 3", is the one at the row's end.
    times = [table.times + (0 if table.calendar else table.seconds) for table in tables]
    values = np.concatenate([table.values for table in tables])
    distinct, last = np.unique(np.concatenate(times)[::-1], return_index=True)
    return distinct, values[::-1][last]
