"""A meter's power on the market's grid, with its usual values wherever it has none."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from meritcast.market.clock import month_of
from meritcast.market.rules import Rules

_MONTHS = 12
_DAY_TYPES = 3


@dataclass(frozen=True)
class Profile:
    """The power of a site's fixed load, or of its solar panels.

    Attributes:
        part: The part's key in the asset file: ``load`` or ``solar``.
        rules: The market's rules, which give the clock and the holidays.
        mw: The meter's values, by the start of their intervals.
        constant: A constant power in MW, in place of a meter.
        note: What reading the meter's files turned up.
    """

    part: str
    rules: Rules
    mw: pd.Series
    constant: float | None = None
    note: str = ""

    def at(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Return the MW in these intervals, with the usual value where the meter has none."""
        if self.constant is not None:
            return np.full(len(times), self.constant)
        values = self.mw.reindex(times).to_numpy(copy=True)
        if np.isnan(values).any():
            values = np.where(np.isnan(values), self._usual[self._cells(times)], values)
        return values

    def notes(self, times: pd.DatetimeIndex) -> list[str]:
        """Return what a user should know about the values in these intervals."""
        notes = [self.note] if self.note else []
        if self.constant is not None:
            return notes
        if absent := (~times.isin(self.mw.index)).sum():
            notes.append(
                f"{self.part} has no value for {absent:,} of {len(times):,} intervals, so its "
                "usual one for the season, the kind of day and the time is used."
            )
        return notes

    @cached_property
    def _usual(self) -> np.ndarray:
        """The mean MW by month, day type and slot.

        A cell without values takes the mean of the nearest months that have any. If no month has
        any for its day type, all day types count.
        """
        shape = _MONTHS, _DAY_TYPES, self.rules.clock.slots_per_day
        cell = np.ravel_multi_index(self._cells(self.mw.index), shape)
        totals = np.bincount(cell, self.mw.to_numpy(), np.prod(shape)).reshape(shape)
        counts = np.bincount(cell, None, np.prod(shape)).reshape(shape)
        months = np.arange(_MONTHS)
        months_apart = np.abs((months[:, None] - months + 6) % _MONTHS - 6)
        same_type = np.eye(_DAY_TYPES)
        any_type = np.ones((_DAY_TYPES, _DAY_TYPES))
        usual = np.full(shape, np.nan)
        for pooled_types in (same_type, any_type):
            for reach in range(months_apart.max() + 1):
                pooled_months = months_apart <= reach
                total = np.einsum("mn,kl,nls->mks", pooled_months, pooled_types, totals)
                count = np.einsum("mn,kl,nls->mks", pooled_months, pooled_types, counts)
                np.divide(total, count, out=usual, where=np.isnan(usual) & (count > 0))
        return np.nan_to_num(usual, nan=self.mw.mean())

    def _cells(self, times: pd.DatetimeIndex) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each interval's month of the year, day type and slot."""
        days = self.rules.clock.days(times)
        return month_of(days) % _MONTHS, self.rules.day_types(days), self.rules.clock.slots(times)
