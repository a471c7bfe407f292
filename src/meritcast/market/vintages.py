"""The values that one column has had for each interval, each with when it was published."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

# The publishing time of a value that states none, and a moment after every publication.
UNDATED = np.datetime64("1900-01-01", "us")
NEVER = np.datetime64("3000-01-01", "us")


@dataclass(frozen=True)
class Vintages:
    """Three arrays with an entry per vintage, sorted by ``time`` and then by ``published``.

    Attributes:
        time: The start of the interval that the value is for, in UTC.
        published: When the value was published, in UTC.
        value: The value.
    """

    time: np.ndarray
    published: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, time: np.ndarray, published: np.ndarray, value: np.ndarray) -> Self:
        """Return vintages from arrays in any order, without the values that are NaN.

        Of two values for one interval that were published at once, the later in the arrays wins.
        """
        order = np.lexsort((published, time))
        ordered = cls(time, published, value).take(order[~np.isnan(value[order])])
        is_last = np.ones(len(ordered.time), dtype=bool)
        is_last[:-1] = (np.diff(ordered.time) != 0) | (np.diff(ordered.published) != 0)
        return ordered.take(is_last)

    @classmethod
    def joined(cls, parts: Sequence["Vintages"]) -> Self:
        """Return the vintages of all ``parts``. Where two parts clash, the later part wins."""
        return cls.of(
            np.concatenate([part.time for part in parts]),
            np.concatenate([part.published for part in parts]),
            np.concatenate([part.value for part in parts]),
        )

    def take(self, rows: np.ndarray) -> Self:
        """Return a copy of some vintages, which ``rows`` gives as positions or as booleans."""
        return type(self)(self.time[rows], self.published[rows], self.value[rows])

    def where(self, is_kept: np.ndarray) -> Self:
        """Return the marked vintages. If all are marked, nothing is copied or indexed anew."""
        return self if is_kept.all() else self.take(is_kept)

    def without_repeats(self) -> Self:
        """Drop each vintage that has the same value as the vintage before it."""
        is_new = np.ones(len(self.time), dtype=bool)
        is_new[1:] = (np.diff(self.time) != 0) | (np.diff(self.value) != 0)
        return self.take(is_new)

    def at(self, times: np.ndarray, moments: np.ndarray | np.datetime64) -> np.ndarray:
        """Return each interval's newest value that was published by a moment, or NaN.

        Args:
            times: The starts of the intervals, in UTC.
            moments: When each interval is looked up, in UTC. The two arguments broadcast.
        """
        if not len(self.time):
            return np.full(np.broadcast_shapes(times.shape, moments.shape), np.nan)
        intervals, publications, keys = self._index
        interval = np.searchsorted(intervals, times)
        published_count = np.searchsorted(publications, moments, "right")
        row = np.searchsorted(keys, interval * (len(publications) + 1) + published_count) - 1
        return np.where((row >= 0) & (self.time[row] == times), self.value[row], np.nan)

    def first_published(self, times: np.ndarray) -> np.ndarray:
        """Return when each interval got its first value, or ``UNDATED`` if it has none."""
        if not len(self.time):
            return np.full(times.shape, UNDATED)
        row = np.minimum(np.searchsorted(self.time, times), len(self.time) - 1)
        return np.where(self.time[row] == times, self.published[row], UNDATED)

    def averaged(
        self,
        starts: np.ndarray,
        parts: np.ndarray,
        whole: np.ndarray | int = 1,
        ends: np.ndarray | None = None,
    ) -> Self:
        """Return the vintages of longer intervals, with a new mean each time that a part changes.

        Args:
            starts: For each vintage, the start of the longer interval that it belongs to.
            parts: The offsets of the parts within a longer interval.
            whole: How many parts must be known for a mean: one number, or one for each vintage.
            ends: For each vintage, the end of its longer interval, if those differ in length.
        """
        # The `value` of a change carries the number of parts that its mean needs.
        needed = np.where(np.isnan(self.value), np.nan, whole)
        changes = type(self).of(starts, self.published, needed)
        times = changes.time[:, None] + parts
        values = self.at(times, changes.published[:, None])
        if ends is not None:
            values[times >= ends[np.searchsorted(starts, changes.time), None]] = np.nan
        count = (~np.isnan(values)).sum(axis=1)
        means = np.nansum(values, axis=1) / np.maximum(count, 1)
        return type(self)(changes.time, changes.published, means).take(count >= changes.value)

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct intervals, the distinct publishing times, and a key for each vintage.

        The keys are integers that sort as the pairs of interval and publishing time do.
        """
        starts_interval = np.append(True, self.time[1:] != self.time[:-1])  # `time` is sorted.
        interval = np.cumsum(starts_interval) - 1
        # NumPy sorts integers several times faster than times.
        numbers, publication = np.unique(self.published.view(np.int64), return_inverse=True)
        publications = numbers.view(self.published.dtype)
        keys = interval * (len(publications) + 1) + publication
        return self.time[starts_interval], publications, keys
