"""A market's clock: local days, their intervals, and the wall-clock slot of each.

A *day* is a local date, counted from 1970-01-01. A *slot* numbers the intervals of an ordinary
day by the wall clock, so a short day lacks some slots and a long day has some twice.
"""

import zoneinfo
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import tzdata

from meritcast.common.errors import InputError

# A machine's own time zones may be older than the package's, and differ from the next machine's.
zoneinfo.reset_tzpath([])
zoneinfo.ZoneInfo.clear_cache()
ZONES_VERSION = tzdata.IANA_VERSION

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
YEAR_DAYS = 365.2425
_EPOCH, _UTC_EPOCH = date(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_PLAUSIBLE_SECONDS = 2**32


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def date_of(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))


def weekday_of(days: np.ndarray) -> np.ndarray:
    """Return 0 for Mondays, up to 6 for Sundays."""
    return (days + _EPOCH.weekday()) % 7


def month_of(days: np.ndarray | int) -> np.ndarray:
    """Return months, counted from January 1970."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day_of(months: np.ndarray | int) -> np.ndarray:
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def utc(times: pd.DatetimeIndex) -> np.ndarray:
    """Return instants as plain UTC values, which compare and slice fast."""
    return times.as_unit("us").tz_convert(None).to_numpy()


def iso(times: pd.DatetimeIndex | pd.Series) -> list[str]:
    codes, distinct = pd.factorize(pd.DatetimeIndex(times))  # paths repeat their times
    return np.array([time.isoformat() for time in distinct.to_pydatetime()], object)[codes].tolist()


@dataclass(frozen=True)
class Clock:
    timezone: str
    step: pd.Timedelta

    @property
    def slots_per_day(self) -> int:
        return DAY // self.step

    def local(self, instants: np.ndarray) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(instants, tz="UTC").tz_convert(self.timezone)

    def days(self, times: pd.DatetimeIndex) -> np.ndarray:
        return times.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)

    def day(self, time: pd.Timestamp) -> int:
        return day_of(time.tz_convert(self.timezone).date())

    def slots(self, times: pd.DatetimeIndex) -> np.ndarray:
        wall = times.tz_localize(None)
        return ((wall - wall.normalize()) // self.step).to_numpy()

    def at(self, days: np.ndarray, time_of_day: timedelta = timedelta()) -> pd.DatetimeIndex:
        """Return when the wall clock first reaches ``time_of_day`` on each of ``days``."""
        distinct, position = np.unique(days, return_inverse=True)
        wall = pd.DatetimeIndex(distinct.astype("datetime64[D]")).as_unit("us") + time_of_day
        first = np.ones(len(wall), dtype=bool)
        times = wall.tz_localize(self.timezone, ambiguous=first, nonexistent="shift_forward")
        return times.as_unit("us")[position]

    def grid(self, first_day: int, last_day: int) -> pd.DatetimeIndex:
        """Return the start of every interval of these days, both included."""
        start, stop = self.at(np.array([first_day, last_day + 1]))
        return pd.date_range(start, stop, freq=self.step, inclusive="left", name="time", unit="us")

    def floor(self, times: pd.DatetimeIndex, length: pd.Timedelta) -> pd.DatetimeIndex:
        """Return the start of the wall-clock period of this length, an hour at most, of each."""
        since = times.tz_localize(None).to_numpy() - np.datetime64(0, "s")
        return times - since % length.to_timedelta64().astype(since.dtype)

    def parse(self, text: object, what: str) -> pd.Timestamp:
        """Read an ISO 8601 time. Without an offset it is on this clock, and must be unique."""
        try:
            time = pd.Timestamp(datetime.fromisoformat(str(text).strip()))
        except ValueError:
            time = pd.NaT
        if time is pd.NaT or not 1900 < time.year < 2200:
            raise InputError(f"{what}: {text!r} is not a time. Write it like 2024-03-30T11:00.")
        if time.tzinfo is None:
            try:
                time = time.tz_localize(self.timezone)
            except ValueError:
                raise InputError(
                    f"{what}: {text} is ambiguous, as a clock change in {self.timezone} repeats "
                    "or skips it. Add its UTC offset, like 2024-10-27T02:00+01:00."
                ) from None
        return time.tz_convert(self.timezone).as_unit("us")

    def parse_all(self, texts: list[str], what: str) -> pd.DatetimeIndex:
        """Read many times: quickly where all have offsets, else one by one."""
        with suppress(TypeError, ValueError):  # TypeError: no offset, or no text
            seconds = np.array(
                [(datetime.fromisoformat(t) - _UTC_EPOCH).total_seconds() for t in texts]
            )
            if (np.abs(seconds) < _PLAUSIBLE_SECONDS).all():
                return self.local((seconds * 1e6).astype("datetime64[us]"))
        return pd.DatetimeIndex([self.parse(t, f"{what} {n}") for n, t in enumerate(texts, 1)])


def spans(times: pd.DatetimeIndex, step: pd.Timedelta, most: int = 3) -> str:
    """Describe sorted interval starts as a few runs, for a message."""
    breaks = np.flatnonzero(times[1:] - times[:-1] > step)
    firsts, lasts = times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]
    runs = [
        first if first == last else f"{first} to {last}"
        for first, last in zip(iso(firsts[:most]), iso(lasts[:most]), strict=True)
    ]
    more = len(firsts) - len(runs)
    return ", ".join(runs) + (f" and {more} more periods" if more else "")


def hours_text(times: pd.DatetimeIndex, step: pd.Timedelta) -> str:
    """Name sorted intervals of one day by the clock: ``02:00 to 05:00 and 13:00 to 14:00``."""
    breaks = np.flatnonzero(times[1:] - times[:-1] > step)
    firsts, ends = times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]] + step
    *others, last = (
        f"{first:%H:%M} to " + f"{end:%H:%M}".replace("00:00", "24:00")
        for first, end in zip(firsts, ends, strict=True)
    )
    return f"{', '.join(others)} and {last}" if others else last
