"""Which interval each row of a sheet stands for: its time columns, their clock and their step."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.spec import Source
from meritcast.sources.stamps import STAMP, Times, is_time, read_days, read_times, split_stamps

_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z+-])")
_END = re.compile(r"(?<![a-z])(end|ending|he|bis|to)(?![a-z])|hourend")
_START = re.compile(r"(?<![a-z])(start|starting|begin|beginning|hb|von|from)(?![a-z])")
_HOUR = re.compile(r"(?<![a-z])(hour|hourending|he|hb|hr|time|stunde)(?![a-z])")


@dataclass(frozen=True)
class Timeline:
    """``starts`` has a time per row: NaT where the clock skipped it."""

    starts: pd.DatetimeIndex
    period: pd.Timedelta | str  # a length of at most an hour, "day" or "month"


def read_timeline(sheet: Sheet, source: Source, clock: Clock) -> Timeline:
    columns = _time_columns(sheet, source)
    headers = plain(" ".join(str(column.name) for column in columns))
    dates, rest = split_stamps(sheet, columns[0])
    days = read_days(sheet, dates, source.day_first)
    times = read_times(sheet, columns[1] if len(columns) > 1 else rest)
    if len(columns) == 1 and not times.seconds.any() and (len(days) > 1 or not rest.iloc[0]):
        return Timeline(clock.at(days), _calendar_period(days))

    timezone = source.timezone or ("UTC" if _UTC.search(headers) else clock.timezone)
    wall = pd.DatetimeIndex((days * 86_400 + times.seconds).astype("datetime64[s]")).as_unit("us")
    step = HOUR if times.numbered else _step(sheet, wall, clock)
    shift = step if _marks_ends(sheet, source, headers, times) else pd.Timedelta(0)
    offset = pd.to_timedelta(times.offset, unit="s")
    starts = (wall - offset - shift).tz_localize("UTC")
    if offset.hasnans:
        starts = starts.where(offset.notna(), _localise(wall, shift, times.repeat, timezone))
    return Timeline(starts.tz_convert(clock.timezone).as_unit("us"), step)


def _time_columns(sheet: Sheet, source: Source) -> list[pd.Series]:
    if source.time:
        return [sheet.column(header, "time") for header in source.time]
    stamps = [column for column in sheet.columns if column.head(20).str.fullmatch(STAMP).any()]
    if not stamps:
        raise InputError(
            f"{sheet.name}: no column holds dates like 2024-03-30 or 30/03/2024. "
            "Name the time column with `time` on this source."
        )
    stamps = [column for column in stamps if _UTC.search(plain(column.name))] or stamps
    stamps = [column for column in stamps if not _END.search(plain(column.name))] or stamps
    if len(stamps) > 1:
        raise InputError(
            f"{sheet.name}: the time is ambiguous, as it could be in any of the columns "
            f"{[column.name for column in stamps]}. Name one with `time` on this source."
        )
    hours = [
        column
        for column in sheet.columns
        if _HOUR.search(plain(column.name))
        and plain(column.name) not in map(plain, source.columns.values())
        and is_time(column.iloc[0])
    ]
    dated_only = split_stamps(sheet, stamps[0].head(200))[1].str.fullmatch(r"[0:]*").all()
    return [stamps[0], *hours[:1]] if dated_only else stamps


def _calendar_period(days: np.ndarray) -> str:
    dates = np.unique(days).astype("datetime64[D]")
    return "month" if len(dates) > 1 and (dates == dates.astype("datetime64[M]")).all() else "day"


def _step(sheet: Sheet, wall: pd.DatetimeIndex, clock: Clock) -> pd.Timedelta:
    gaps = pd.Series(wall.unique().sort_values()).diff().dropna()
    step = gaps.mode()[0] if len(gaps) else clock.step
    if HOUR % step:
        raise InputError(
            f"{sheet.name}: its rows are {step.to_pytimedelta()} apart. "
            "Give a value per month, day, hour or whole fraction of an hour."
        )
    return step


def _marks_ends(sheet: Sheet, source: Source, headers: str, times: Times) -> bool:
    if source.stamps:
        return source.stamps == "end"
    if (times.seconds == 86_400).any() or _END.search(headers):
        return True
    if times.numbered and times.seconds.all() and not _START.search(headers):
        raise InputError(
            f"{sheet.name}: its hour numbers are ambiguous, as they reach neither 0 nor 24. "
            "Set `stamps: start` or `stamps: end` on this source."
        )
    return False


def _localise(
    wall: pd.DatetimeIndex, shift: pd.Timedelta, repeat: np.ndarray, timezone: str
) -> pd.DatetimeIndex:
    """Return interval starts in UTC. Of a repeated hour, the first row is the earlier one.

    Around a clock change, an interval's end is either its start plus its length, by name, or
    what the clock then read. The reading that gives more distinct intervals is taken.
    """
    first = ~(wall.duplicated() | repeat)

    def place(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return times.tz_localize(timezone, ambiguous=first, nonexistent="NaT").tz_convert("UTC")

    by_name, by_clock = place(wall - shift), place(wall) - shift
    by_name = by_name.where(by_name.notna() | by_clock.isin(by_name), by_clock)
    return max(by_name, by_clock, key=lambda starts: starts.nunique())
