"""The values that one column has had for each interval, each with when it was published."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

UNDATED = np.datetime64("1900-01-01", "us")  # the publishing time of a value that states none
NEVER = np.datetime64("3000-01-01", "us")


@dataclass(frozen=True)
class Vintages:
    """Arrays of one length, sorted by ``time`` and then by ``published``. Both are in UTC."""

    time: np.ndarray
    published: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, time: np.ndarray, published: np.ndarray, value: np.ndarray) -> Self:
        """Sort the values that are not NaN. Of two that were published at once, the last wins."""
        order = np.lexsort((published, time))
        unique = cls(time, published, value).take(order[~np.isnan(value[order])])
        repeats = (np.diff(unique.time) == 0) & (np.diff(unique.published) == 0)
        return unique.take(np.append(~repeats, True)[: len(unique.time)])

    @classmethod
    def joined(cls, parts: Sequence["Vintages"]) -> Self:
        columns = zip(*((part.time, part.published, part.value) for part in parts), strict=True)
        return cls.of(*map(np.concatenate, columns))

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.time[rows], self.published[rows], self.value[rows])

    def without_repeats(self) -> Self:
        """Drop each vintage that only says again what the one before it said."""
        repeats = (np.diff(self.time) == 0) & (np.diff(self.value) == 0)
        return self.take(np.append(True, ~repeats)[: len(self.time)])

    def at(self, times: np.ndarray, moments: np.ndarray | np.datetime64) -> np.ndarray:
        """Return each interval's newest value at each moment, or NaN. The two broadcast."""
        if not len(self.time):
            return np.full(np.broadcast_shapes(times.shape, moments.shape), np.nan)
        intervals, publications, keys = self._index
        wanted = np.searchsorted(intervals, times) * (len(publications) + 1)
        row = np.searchsorted(keys, wanted + np.searchsorted(publications, moments, "right")) - 1
        return np.where((row >= 0) & (self.time[row] == times), self.value[row], np.nan)

    def first_published(self, times: np.ndarray) -> np.ndarray:
        """Return when each interval got its first value, or ``UNDATED`` if it has none."""
        if not len(self.time):
            return np.full(times.shape, UNDATED)
        row = np.minimum(np.searchsorted(self.time, times), len(self.time) - 1)
        return np.where(self.time[row] == times, self.published[row], UNDATED)

    def averaged(self, starts: np.ndarray, parts: np.ndarray, whole: np.ndarray | int = 1) -> Self:
        """Return the vintages of longer intervals: a new mean each time that a part changes.

        ``starts`` is the longer interval of each value, and ``parts`` are the offsets of the parts
        within one. A mean needs as many known parts as ``whole`` says: one number, or one each.
        """
        changes = type(self).of(starts, self.published, whole + 0 * self.value)
        values = self.at(changes.time[:, None] + parts, changes.published[:, None])
        count = (~np.isnan(values)).sum(axis=1)
        means = np.nansum(values, axis=1) / np.maximum(count, 1)
        return type(self)(changes.time, changes.published, means).take(count >= changes.value)

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct times of both kinds, and a key per value that sorts as the pairs do."""
        intervals, interval = np.unique(self.time, return_inverse=True)
        publications, publication = np.unique(self.published, return_inverse=True)
        return intervals, publications, interval * (len(publications) + 1) + publication
