"""A market's clock: local days, their intervals, and the wall-clock slot of each.

A *day* is a local date, counted from 1970-01-01. A *slot* numbers the intervals of an ordinary
day by the wall clock, so a short day lacks some slots and a long day has some twice.

An interval of more than an hour is a *block*. Blocks keep to the wall clock, so every day has all
of them, and the block in which the clock changes is an hour shorter or longer.
"""

import zoneinfo
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import tzdata

from meritcast.common.errors import InputError

# Time zones come only from the package tzdata. A machine's own may be older, and may differ from
# the next machine's.
zoneinfo.reset_tzpath([])
zoneinfo.ZoneInfo.clear_cache()
ZONES_VERSION = tzdata.IANA_VERSION

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
YEAR_DAYS = 365.2425
_EPOCH = date(1970, 1, 1)
_UTC_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Times within this many seconds of 1970, about 136 years, may take the quick way of parsing.
_PLAUSIBLE_SECONDS = 2**32


def day_of(when: date) -> int:
    """Return a date as a day, counted from 1970-01-01."""
    return (when - _EPOCH).days


def date_of(day: int) -> date:
    """Return the date of a day that is counted from 1970-01-01."""
    return _EPOCH + timedelta(days=int(day))


def weekday_of(days: np.ndarray) -> np.ndarray:
    """Return 0 for Mondays, up to 6 for Sundays."""
    return (days + _EPOCH.weekday()) % 7


def month_of(days: np.ndarray | int) -> np.ndarray:
    """Return the month of each day, counted from January 1970."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_day_of(months: np.ndarray | int) -> np.ndarray:
    """Return the first day of each month. Months are counted from January 1970."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def utc(times: pd.DatetimeIndex) -> np.ndarray:
    """Return instants as plain UTC values, which compare and slice fast."""
    return times.as_unit("us").tz_convert(None).to_numpy()


def iso(times: pd.DatetimeIndex | pd.Series) -> list[str]:
    """Return times as ISO 8601 text, with their UTC offsets."""
    # Each distinct time is formatted only once, as a table of paths repeats its times.
    codes, distinct = pd.factorize(pd.DatetimeIndex(times))
    texts = np.array([time.isoformat() for time in distinct.to_pydatetime()], object)
    return texts[codes].tolist()


@dataclass(frozen=True)
class Clock:
    """Converts between instants, local days and slots.

    Methods that read the wall clock from ``times`` expect those to be in this clock's time zone.

    Args:
        timezone: The market's time zone, by its IANA name.
        step: The length of one interval.
    """

    timezone: str
    step: pd.Timedelta

    @property
    def slots_per_day(self) -> int:
        """How many intervals an ordinary day has."""
        return DAY // self.step

    @property
    def has_blocks(self) -> bool:
        """Whether an interval lasts for more than an hour."""
        return self.step > HOUR

    def slots_in(self, hours: int) -> int:
        """Return how many whole intervals fit into some hours, and at least one."""
        return max(hours * HOUR // self.step, 1)

    def local(self, instants: np.ndarray) -> pd.DatetimeIndex:
        """Return plain UTC values as times on this clock. This undoes ``utc``."""
        return pd.DatetimeIndex(instants, tz="UTC").tz_convert(self.timezone)

    def days(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Return the local day of each time."""
        return _wall(times).astype("datetime64[D]").astype(np.int64)

    def day(self, time: pd.Timestamp) -> int:
        """Return the local day of one time, which may be in any time zone."""
        return day_of(time.tz_convert(self.timezone).date())

    def slots(self, times: pd.DatetimeIndex) -> np.ndarray:
        """Return the slot of each time within its day, counted from 0."""
        wall = _wall(times)
        return (wall - wall.astype("datetime64[D]")) // self.step.to_timedelta64()

    def at(self, days: np.ndarray, time_of_day: timedelta = timedelta()) -> pd.DatetimeIndex:
        """Return when the wall clock first reaches ``time_of_day`` on each of ``days``."""
        distinct, position = np.unique(days, return_inverse=True)
        wall = distinct.astype("datetime64[D]") + np.timedelta64(time_of_day, "us")
        return self._reaching(wall)[position]

    def grid(self, first_day: int, last_day: int) -> pd.DatetimeIndex:
        """Return the start of every interval from ``first_day`` to ``last_day``, both included."""
        if self.has_blocks:
            midnights = np.arange(first_day, last_day + 1).astype("datetime64[D]")
            offsets = np.arange(self.slots_per_day) * np.timedelta64(self.step, "us")
            return self._reaching((midnights[:, None] + offsets).ravel()).rename("time")
        start, stop = self.at(np.array([first_day, last_day + 1]))
        return pd.date_range(start, stop, freq=self.step, inclusive="left", name="time", unit="us")

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """Return the intervals that start from ``first`` to ``last``, both included."""
        grid = self.grid(self.day(first), self.day(last))
        return grid[grid.slice_indexer(first, last)]

    def ends(self, starts: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return when each of these intervals ends."""
        if not self.has_blocks:
            return starts + self.step
        return self._reaching(_wall(starts) - _time_into(starts, self.step) + self.step.asm8)

    def hours(self, starts: pd.DatetimeIndex) -> np.ndarray:
        """Return how many hours each of these intervals lasts."""
        return ((self.ends(starts) - starts) / HOUR).to_numpy()

    def floor(self, times: pd.DatetimeIndex, length: pd.Timedelta) -> pd.DatetimeIndex:
        """Return the start of the wall-clock period of this ``length`` in which each time lies."""
        if length > HOUR:
            return self._reaching(_wall(times) - _time_into(times, length)).rename(times.name)
        return times - _time_into(times, length)

    def next_start(self, time: pd.Timestamp) -> pd.Timestamp:
        """Return the start of the first interval that begins at a time, or after it."""
        starts = self.floor(pd.DatetimeIndex([time]).tz_convert(self.timezone), self.step)
        return starts[0] if starts[0] == time else self.ends(starts)[0]

    def _reaching(self, wall: np.ndarray) -> pd.DatetimeIndex:
        """Return when the wall clock first reaches each of these times."""
        takes_first = np.ones(len(wall), dtype=bool)  # Of a time that comes twice.
        times = pd.DatetimeIndex(wall.astype("datetime64[us]"))
        return times.tz_localize(self.timezone, ambiguous=takes_first, nonexistent="shift_forward")

    def parse(self, text: object, what: str) -> pd.Timestamp:
        """Read an ISO 8601 time.

        Args:
            text: The time. Without a UTC offset it is on this clock, where it must be unique.
            what: The name of the text, with which an error message starts.
        """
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
        """Read many times as ``parse`` does, and quickly if all of them have UTC offsets."""
        with suppress(TypeError, ValueError):  # A TypeError means no offset, or no text.
            seconds = np.array(
                [(datetime.fromisoformat(text) - _UTC_EPOCH).total_seconds() for text in texts]
            )
            if (np.abs(seconds) < _PLAUSIBLE_SECONDS).all():
                return self.local((seconds * 1e6).astype("datetime64[us]"))
        return pd.DatetimeIndex(
            [self.parse(text, f"{what} {number}") for number, text in enumerate(texts, 1)]
        )


def spans(times: pd.DatetimeIndex, step: pd.Timedelta, most: int = 3) -> str:
    """Describe intervals for a message, as runs of consecutive ones.

    Args:
        times: The starts of the intervals, sorted.
        step: The length of an interval.
        most: How many runs to name. Any others are only counted.
    """
    firsts, lasts = _runs(times, step)
    named = [
        first if first == last else f"{first} to {last}"
        for first, last in zip(iso(firsts[:most]), iso(lasts[:most]), strict=True)
    ]
    text = ", ".join(named)
    if len(firsts) > most:
        text += f" and {len(firsts) - most} more periods"
    return text


def hours_text(times: pd.DatetimeIndex, step: pd.Timedelta) -> str:
    """Name sorted intervals of one day by the clock: ``02:00 to 05:00 and 13:00 to 14:00``."""
    named = []
    firsts, lasts = _runs(times, step)
    for first, stop in zip(firsts, Clock(str(times.tz), step).ends(lasts), strict=True):
        end = f"{stop:%H:%M}"
        if end == "00:00":
            end = "24:00"
        named.append(f"{first:%H:%M} to {end}")
    if len(named) == 1:
        return named[0]
    return f"{', '.join(named[:-1])} and {named[-1]}"


def _runs(times: pd.DatetimeIndex, step: pd.Timedelta) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Return the first and the last interval of each run of consecutive intervals."""
    breaks = np.flatnonzero(times[1:] > Clock(str(times.tz), step).ends(times[:-1]))
    return times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]


def _wall(times: pd.DatetimeIndex) -> np.ndarray:
    """Return what the wall clock shows at each time, without a time zone."""
    return times.tz_localize(None).to_numpy()


def _time_into(times: pd.DatetimeIndex, length: pd.Timedelta) -> np.ndarray:
    """Return by the wall clock how long after the start of its period each time lies."""
    since_epoch = _wall(times) - np.datetime64(0, "s")
    return since_epoch % length.to_timedelta64().astype(since_epoch.dtype)
