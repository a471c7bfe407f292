"""Which interval each row of a sheet stands for: its start, and how long it lasts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import HOUR, Clock, first_day_of, month_of
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times.columns import END, START, TimeColumns
from meritcast.sources.times.stamps import Times, read_days, read_times

_HOUR, _DAY = 3600, 86_400
_RUN = 8  # rows at one spacing that make it a resolution, not a coincidence of gaps


@dataclass(frozen=True)
class Timeline:
    starts: pd.DatetimeIndex  # NaT where the clock skipped the time
    seconds: np.ndarray  # how long each row lasts; 0 in a calendar period
    calendar: str | None = None  # "day" or "month"
    day_first: bool | None = None


def read_timeline(
    sheet: Sheet,
    found: TimeColumns,
    stamps: tuple[pd.Series, pd.Series],
    source: Source,
    clock: Clock,
) -> Timeline:
    days, day_first = read_days(sheet, stamps[0], source.day_first)
    own = replace(clock, timezone=source.timezone or found.timezone or clock.timezone)
    if found.period:
        starts, seconds = _counted(days, _integers(sheet, found.period), own)
    else:
        cells = sheet.column(found.hour, "time") if found.hour else stamps[1]
        times = read_times(sheet, cells)
        if not found.hour and not times.seconds.any() and (np.ptp(days) or not cells.iloc[0]):
            monthly = np.ptp(days) and (days == first_day_of(month_of(days))).all()
            return Timeline(clock.at(days), 0 * days, "month" if monthly else "day", day_first)
        starts, seconds = _stamped(sheet, found, days, times, source, own)
    if found.part:
        numbers = _integers(sheet, found.part)
        seconds = np.full(len(days), 900 if numbers.max() == 4 and len(numbers) > 4 else 300)
        starts = starts + pd.to_timedelta((numbers - 1) * seconds, unit="s")
    return Timeline(starts.tz_convert(clock.timezone).as_unit("us"), seconds, None, day_first)


def _integers(sheet: Sheet, header: str) -> np.ndarray:
    cells = sheet.column(header, "time")
    if not (valid := cells.str.fullmatch(r"\d{1,3}")).all():
        raise sheet.fault(valid.idxmin(), f"column '{header}' needs a whole number here. Mend it.")
    return cells.astype(int).to_numpy()


def _counted(
    days: np.ndarray, numbers: np.ndarray, clock: Clock
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Place intervals that are numbered through each day, whatever its clock does."""
    seconds = next((s for s in (3600, 1800, 900) if numbers.max() * s <= 25 * _HOUR), 300)
    elapsed = pd.to_timedelta((numbers - min(numbers.min(), 1)) * seconds, unit="s")
    return clock.at(days) + elapsed, np.full(len(days), seconds)


def _stamped(
    sheet: Sheet, found: TimeColumns, days: np.ndarray, times: Times, source: Source, clock: Clock
) -> tuple[pd.DatetimeIndex, np.ndarray]:
    ends, wall = _marks_ends(sheet, source, found, times), days * _DAY + times.seconds
    marked = ~np.isnan(times.offset)
    instants = wall - np.nan_to_num(times.offset).astype(np.int64)
    hourly = times.numbered or found.part
    seconds = (
        np.full(len(wall), _HOUR)
        if hourly
        else _lengths(sheet, instants if marked.all() else wall, ends, clock)
    )
    starts = _index(instants - ends * seconds).tz_localize("UTC")
    if marked.all():
        return starts, seconds
    repeat = times.repeat
    if found.repeat:
        repeat = (
            repeat
            | sheet.column(found.repeat, "time")
            .str.lower()
            .isin(["y", "yes", "true", "1"])
            .to_numpy()
        )
    series = _integers(sheet, found.part) if found.part else 0 * wall
    local = _localise(wall, ends * seconds, _is_first(wall, series, repeat), clock.timezone)
    if times.numbered and ends:
        local = local.where(
            ~_numbered_through(days, times, clock), _counted(days, times.seconds // _HOUR, clock)[0]
        )
    return starts.where(marked, local), seconds


def _index(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((seconds * 1_000_000).view("datetime64[us]"))


def _numbered_through(days: np.ndarray, times: Times, clock: Clock) -> np.ndarray:
    """Mark the clock-change days whose hours are simply counted: 1 to 25, or 1 to 23."""
    last = pd.Series(times.seconds).groupby(days).transform("max").to_numpy()
    length = (clock.at(days + 1) - clock.at(days)).total_seconds()
    return (length != _DAY) & (last == length)


def _lengths(sheet: Sheet, times: np.ndarray, ends: bool, clock: Clock) -> np.ndarray:
    """Return each row's length in seconds: the spacing of the regular run that it is in."""
    ordered = bool((times[1:] > times[:-1]).all())
    distinct, row = (times, slice(None)) if ordered else np.unique(times, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.full(len(times), int(clock.step.total_seconds()))
    edges = np.flatnonzero(np.diff(gaps, prepend=0, append=0))
    spacing, size = gaps[edges[:-1]], np.diff(edges)
    regular = (size >= _RUN) & (_HOUR % spacing == 0)
    if not regular.any():
        usual = pd.Series(gaps).mode()[0]
        usual = usual if _HOUR % usual == 0 or len(gaps) >= _RUN else np.gcd.reduce([_HOUR, *gaps])
        if _HOUR % usual:
            raise InputError(
                f"{sheet.name}: its rows are {usual * HOUR / _HOUR} apart. "
                "Give a value per month, day, hour or whole fraction of an hour."
            )
        return np.full(len(times), usual)
    lengths = np.repeat(pd.Series(spacing).where(regular).ffill().bfill().to_numpy(np.int64), size)
    lengths = np.minimum(lengths, gaps)
    return np.pad(lengths, (1, 0) if ends else (0, 1), mode="edge")[row]


def _marks_ends(sheet: Sheet, source: Source, found: TimeColumns, times: Times) -> bool:
    if times.ranges or source.stamps:
        return not times.ranges and source.stamps == "end"
    if (times.seconds >= _DAY).any() or END.search(found.words):
        return True
    if not times.numbered or not times.seconds.all() or START.search(found.words):
        return False
    if "delivery hour" in found.words or "pricing hour" in found.words:  # operators count from 1
        return True
    raise InputError(
        f"{sheet.name}: its hour numbers are ambiguous, as they reach neither 0 nor 24. "
        "Set `stamps: start` or `stamps: end` on this source."
    )


def _is_first(wall: np.ndarray, series: np.ndarray, repeat: np.ndarray) -> np.ndarray:
    """Mark the rows that are the earlier of a repeated time: by their flags, else by their order.

    Where the rows are in no order, both count as the earlier, and are refused if they differ.
    """
    if repeat.any():
        return ~repeat
    steps = np.diff(wall)
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    if not falling and steps.all():
        return ~repeat
    if min(rising, falling) > 0.2 * max(rising, falling) + 1:
        return ~repeat
    return ~pd.Index(wall + series).duplicated(keep="first" if rising >= falling else "last")


def _localise(
    wall: np.ndarray, shift: np.ndarray, first: np.ndarray, timezone: str
) -> pd.DatetimeIndex:
    """Return interval starts in UTC.

    Around a clock change, an interval's end is either its start plus its length, by name, or
    what the clock then read. The reading that gives more distinct intervals is taken.
    """

    def place(seconds: np.ndarray) -> pd.DatetimeIndex:
        return (
            _index(seconds)
            .tz_localize(timezone, ambiguous=first, nonexistent="NaT")
            .tz_convert("UTC")
        )

    by_name = place(wall - shift)
    if not shift.any():
        return by_name
    by_clock = place(wall) - pd.to_timedelta(shift, unit="s")
    by_name = by_name.where(by_name.notna() | by_clock.isin(by_name), by_clock)
    return max(by_name, by_clock, key=lambda starts: starts.nunique())
