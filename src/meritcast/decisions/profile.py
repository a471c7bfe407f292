"""One meter of load or solar power: its readings, its usual days, and its forecast."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from meritcast.market.clock import YEAR_DAYS, Clock
from meritcast.market.rules import Rules

# A load's paths are this many of its nearest working days, Saturdays and Sundays. Its usual day is
# the mean of the nearest third of those.
PATHS = 30
_DAYS_BY_TYPE = PATHS, 12, 12
# The same season of another year counts as this many days further away.
_OTHER_YEAR_DAYS = 30
_NO_VALUES = pd.Series(dtype=float, index=pd.DatetimeIndex([], tz="UTC").as_unit("us"))


@dataclass(frozen=True)
class Profile:
    """The power of one of a site's fixed loads, or of its solar panels.

    Attributes:
        kind: ``load`` or ``solar``.
        rules: The market's rules, which give the holidays.
        clock: A clock with the step of the site's meters.
        mw: The readings, by the start of their steps.
        days: The days that have most of their readings.
        types: The type of each of those days. For the sun, all days are of one type.
        table: Those days' readings, by slot.
        constant: A constant power in MW, in place of a meter.
        is_known_ahead: Whether the readings are the user's own forecast or schedule.
        forecast: A model's forecast of some of the market's intervals.
    """

    kind: str
    rules: Rules
    clock: Clock
    mw: pd.Series
    days: np.ndarray
    types: np.ndarray
    table: np.ndarray
    constant: float | None = None
    is_known_ahead: bool = False
    forecast: pd.Series | None = None

    @classmethod
    def of(cls, kind: str, rules: Rules, clock: Clock, mw: pd.Series | None) -> Self:
        """Return the profile of some readings, which are in the steps of ``clock``."""
        mw = _NO_VALUES.tz_convert(clock.timezone) if mw is None else mw
        days, row = np.unique(clock.days(mw.index), return_inverse=True)
        table = np.full((len(days), clock.slots_per_day), np.nan)
        table[row, clock.slots(mw.index)] = mw.to_numpy()
        is_kept = np.isnan(table).mean(axis=1) <= 0.5
        days = days[is_kept]
        return cls(kind, rules, clock, mw, days, _types(kind, rules, days), table[is_kept])

    def until(self, end: pd.Timestamp) -> Self:
        """Return the profile without any step that ends after a time."""
        count = self.days.searchsorted(self.clock.day(end))
        mw = self.mw.iloc[: self.mw.index.searchsorted(end - self.clock.step, "right")]
        return replace(
            self, mw=mw, days=self.days[:count], types=self.types[:count], table=self.table[:count]
        )

    def read(self, steps: pd.DatetimeIndex) -> np.ndarray:
        """Return the readings of consecutive steps, with NaN where there is none."""
        if self.constant is not None:
            return np.full(len(steps), self.constant)
        return self.mw.loc[steps[0] : steps[-1]].reindex(steps).to_numpy()

    def expected(self, steps: pd.DatetimeIndex) -> np.ndarray:
        """Return each step's reading, or else its forecast, or else its usual value."""
        values = self.read(steps)
        if self.forecast is not None:
            intervals = self.clock.floor(steps, self.rules.clock.step)
            values = np.where(np.isnan(values), self.forecast.reindex(intervals), values)
        if not np.isnan(values).any():
            return values
        days, place = np.unique(self.clock.days(steps), return_inverse=True)
        pools = map(self.days_like, days, _types(self.kind, self.rules, days))
        usual = np.array([pool[: max(len(pool) // 3, 4)].mean(axis=0) for pool in pools])
        return np.where(np.isnan(values), usual[place, self.clock.slots(steps)], values)

    def days_like(self, day: int, day_type: int) -> np.ndarray:
        """Return (days, slots): the past days of a type that are nearest to a day, nearest first.

        Without any day of that type, all types count. Without any day at all, there is one day at
        the mean of any readings.
        """
        if self.constant is not None or not len(self.days):
            level = self.mw.mean() if len(self.mw) else self.constant or 0
            return np.full((1, self.clock.slots_per_day), level)
        day_type = day_type if self.kind == "load" else 0
        is_alike = self.types == day_type
        rows = np.flatnonzero(is_alike) if is_alike.any() else np.arange(len(self.days))
        age = np.abs(day - self.days[rows])
        in_season = np.abs((age + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)
        distance = np.minimum(age, in_season + _OTHER_YEAR_DAYS + age / YEAR_DAYS)
        pool = self.table[rows[np.argsort(distance, kind="stable")[: _DAYS_BY_TYPE[day_type]]]]
        is_read = ~np.isnan(pool)
        if is_read.all():
            return pool
        counts = is_read.sum(axis=0)
        means = np.where(counts > 0, np.nansum(pool, axis=0) / counts.clip(1), np.nanmean(pool))
        return np.where(is_read, pool, means)


def _types(kind: str, rules: Rules, days: np.ndarray) -> np.ndarray:
    return rules.day_types(days) if kind == "load" and len(days) else np.zeros(len(days), int)
