"""Which interval each row of a sheet stands for: its start, and how long it lasts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock, first_day_of, month_of
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import blocks, labels, moments, periods, repeats, words
from meritcast.sources.times.blocks import Blocks
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.ends import Shown, closes_its_day, marks_ends
from meritcast.sources.times.stamps import (
    DAY,
    HOUR,
    Times,
    index_of,
    read_days,
    read_times,
    with_offsets,
)

_RUN = 8  # This many rows at one spacing show a resolution, and no coincidence of gaps.


@dataclass(frozen=True)
class Timeline:
    """The intervals of a sheet's rows, with an entry per row in every array.

    Attributes:
        starts: When the rows start. A time that the clock skips is NaT.
        seconds: How long the rows last, or 0 if they are instants, calendar days or months.
        wall: A key that sorts the rows as the file means them, including the skipped times.
        ends: Whether the file's times mark the ends of intervals.
        calendar: "day" or "month", if the rows last that long.
        day_first: Whether the dates have the day before the month, if the order mattered.
        shown: What the pattern of the times shows them to mark.
        blocks: The rows that last longer than an hour by the wall clock, if any do.
    """

    starts: pd.DatetimeIndex
    seconds: np.ndarray
    wall: np.ndarray
    ends: bool = False
    calendar: str | None = None
    day_first: bool | None = None
    shown: Shown | None = None
    blocks: Blocks | None = None


def clock_of(sheet: Sheet, found: TimeColumns, source: Source, clock: Clock) -> Clock:
    """Return the clock of the times that have no offset: the first one named, or the market's."""
    named = source.timezone or sheet.timezone or words.clock_in(found.words(sheet), clock.timezone)
    if not named and found.zone is not None:
        named = words.clock_of_all(sheet.at(found.zone).unique().tolist(), clock.timezone)
    named = named or words.clock_in_title(sheet.title, clock.timezone)
    named = named or words.clock_by_custom(found.words(sheet), clock.timezone)
    return replace(clock, timezone=named or clock.timezone)


def read_timeline(
    sheet: Sheet,
    found: TimeColumns,
    stamps: tuple[pd.Series, pd.Series],
    source: Source,
    clock: Clock,
    valued: np.ndarray,
    series: np.ndarray | None = None,
) -> Timeline:
    """Place a sheet's rows in time.

    Args:
        sheet: Has only rows of data.
        found: The sheet's time columns.
        stamps: The rows' dates, and the text after the dates, as ``split_stamps`` returns them.
        source: The keys that settle doubts.
        clock: The market's clock.
        valued: Marks the rows that have a value.
        series: Tells apart rows that may share a time, such as the rows of two vintages.
    """
    dates, after_dates = stamps
    days, day_first = read_days(sheet, dates, source.day_first)
    file_clock = clock_of(sheet, found, source, clock)
    counter = found.hour if found.period is None else found.period
    cells = after_dates if counter is None else sheet.at(counter)
    block = blocks.stated_length(source)
    counts_blocks = found.hour is not None and block and blocks.are_counted(cells, block)
    exceeds_the_hours = found.hour is not None and _exceeds_the_hours(cells)
    if found.hour is not None and not source.period and blocks.may_be_counted(cells):
        numbers, _ = periods.read_numbers(sheet, cells)
        periods.require_no_blocks(sheet, days, numbers, cells, are_named=False)
    if found.period is not None or counts_blocks or exceeds_the_hours:
        timeline = _counted(sheet, days, cells, source, file_clock, valued)
    elif found.hour is not None and _from_zero_with_a_spare(days, cells, file_clock):
        hours = cells.str.removesuffix(":00")
        if (hours == "25").any():
            source = source.model_copy(update={"hour_25": "repeated"})
        timeline = _counted(sheet, days, hours.replace("25", "24"), source, file_clock, valued)
    else:
        if found.minute is not None:
            cells = cells + ":" + sheet.at(found.minute).str.zfill(2)
        cells = labels.as_ranges(sheet, cells, follow_dates=counter is None)
        times = read_times(sheet, cells)
        if found.zone is not None and not source.timezone:
            times = with_offsets(times, sheet.at(found.zone))
        are_midnights = counter is None and not block and not times.seconds.any()
        spans_days = np.ptp(days) > 0
        if are_midnights and (spans_days or not cells.iloc[0]):
            is_monthly = spans_days and (days == first_day_of(month_of(days))).all()
            calendar = "month" if is_monthly else "day"
            return Timeline(clock.at(days), np.zeros_like(days), days, False, calendar, day_first)
        is_plain = not (times.numbered or times.ranges or source.period) and found.part is None
        if (
            source.is_meter
            and is_plain
            and (source.has_instants or moments.are_uneven(days, times))
        ):
            starts = moments.place(days, times, file_clock).tz_convert(clock.timezone)
            wall = days * DAY + times.seconds
            return Timeline(starts, np.zeros_like(days), wall, day_first=day_first)
        times = _last_minutes_as_ends(times)
        times = repeats.without_extra_minute(days, times, file_clock, clock)
        ends, shown = marks_ends(sheet, source, found, days, times, clock)
        if ends:
            midnights = np.where(closes_its_day(days, times.seconds), DAY, 0)
            times = replace(times, seconds=times.seconds + midnights)
        long = blocks.stamped(sheet, found, cells, days, times, ends, source, (clock, file_clock))
        if long and long.rows.all():
            timeline = _of_blocks(long, ends)
        else:
            timeline = _stamped(sheet, found, days, times, ends, source, file_clock, valued, series)
            timeline = _with_blocks(timeline, long) if long else timeline
        timeline = replace(timeline, shown=shown)
    starts = timeline.starts.tz_convert(clock.timezone).as_unit("us")
    return replace(timeline, starts=starts, day_first=day_first)


def _of_blocks(long: Blocks, ends: bool) -> Timeline:
    """Return the timeline of a sheet whose rows are all blocks."""
    starts = index_of(long.starts).tz_localize("UTC")
    return Timeline(starts, long.ends - long.starts, long.starts, ends, blocks=long)


def _with_blocks(timeline: Timeline, long: Blocks) -> Timeline:
    """Return the timeline of a sheet that has blocks beside finer rows."""
    starts = pd.Series(timeline.starts)
    starts[long.rows] = index_of(long.starts).tz_localize("UTC")
    seconds = timeline.seconds.copy()
    seconds[long.rows] = long.ends - long.starts
    return replace(timeline, starts=pd.DatetimeIndex(starts), seconds=seconds, blocks=long)


def _exceeds_the_hours(cells: pd.Series) -> bool:
    """Say whether a column, whatever its name, counts on past 25. Times like 0130 don't count."""
    numbers = {int(text) for text in cells.unique().tolist() if text.isascii() and text.isdecimal()}
    highest = max(numbers, default=0)
    return {26, 27} <= numbers or (highest > 25 and highest % 5 != 0)


def _from_zero_with_a_spare(days: np.ndarray, cells: pd.Series, clock: Clock) -> bool:
    """Say whether hours count from 0 to 23, with a 24 or 25 only where the clock goes back."""
    days_with_a_spare = days[cells.isin(["24", "25", "25:00"]).to_numpy()]
    if not (len(days_with_a_spare) and cells.isin(["0", "00", "0:00", "00:00"]).any()):
        return False
    if not cells.str.fullmatch(r"\d+(:00)?").all():
        return False
    return bool((periods.seconds_in(days_with_a_spare, clock) > DAY).all())


def _counted(
    sheet: Sheet,
    days: np.ndarray,
    cells: pd.Series,
    source: Source,
    clock: Clock,
    valued: np.ndarray,
) -> Timeline:
    """Place rows whose ``cells`` number the periods of the day, from 0 or from 1."""
    named = labels.as_numbers(cells)
    numbers, length = periods.read_numbers(sheet, cells if named is None else named)
    if numbers.min() == 0:
        numbers = numbers + 1
    if not length and (block := blocks.stated_length(source)):
        return _of_blocks(blocks.counted(sheet, days, numbers, block, clock), ends=True)
    if not length and not source.period:
        periods.require_no_blocks(sheet, days, numbers, cells, are_named=named is not None)
    numbers = periods.without_spares(days, numbers, valued, clock)
    if not length and source.period:
        length = int(pd.Timedelta(source.period).total_seconds())
    seconds = np.full(len(days), length) if length else periods.lengths(sheet, days, numbers, clock)
    numbers = periods.unpadded(days, numbers, seconds, valued, clock)
    is_beyond = numbers * seconds > np.maximum(periods.seconds_in(days, clock), DAY)
    if is_beyond.any():
        problem = "this period lies past the end of its day. Check `period` and `timezone`."
        raise sheet.fault(cells.index[is_beyond.argmax()], problem)
    starts = periods.place(days, numbers, seconds, source, clock)
    return Timeline(starts, seconds, days * DAY + numbers * seconds, ends=True)


def _stamped(
    sheet: Sheet,
    found: TimeColumns,
    days: np.ndarray,
    times: Times,
    ends: bool,
    source: Source,
    clock: Clock,
    valued: np.ndarray,
    series: np.ndarray | None,
) -> Timeline:
    """Place rows that have a time of day, which marks their start or, with ``ends``, their end."""
    wall = days * DAY + times.seconds
    has_offset = ~np.isnan(times.offset)
    instants = wall - np.nan_to_num(times.offset).astype(np.int64)
    if times.numbered or found.part is not None:
        seconds = np.full(len(wall), HOUR)
    elif found.length is not None:
        seconds = _stated_lengths(sheet, sheet.at(found.length))
    else:
        seconds = _lengths(sheet, instants if has_offset.all() else wall, ends, clock)
    into_the_hour = np.zeros_like(wall)
    part_length = None
    if found.part is not None:
        into_the_hour, part_length = _parts(sheet, found, source)

    after_start = seconds if ends else np.zeros_like(seconds)
    starts = index_of(instants - after_start).tz_localize("UTC")
    if not has_offset.all():
        is_repeat = repeats.marked_as_repeat(sheet, found, times)
        is_first = repeats.mark_firsts(wall + into_the_hour, series, is_repeat)
        local = _localise(wall, after_start, is_first, clock.timezone)
        if times.numbered and ends:
            hours = periods.unpadded(days, times.seconds // HOUR, seconds, valued, clock)
            is_counted = _numbered_through(days, hours, clock)
            if is_counted.any():
                local = local.where(~is_counted, periods.place(days, hours, seconds, source, clock))
        starts = starts.where(has_offset, local)
    if part_length:
        starts = starts + pd.to_timedelta(into_the_hour, unit="s")
        seconds = np.full(len(wall), part_length)
    return Timeline(starts, seconds, wall + into_the_hour, ends)


def _last_minutes_as_ends(times: Times) -> Times:
    """Take times such as 00:14 and 00:59, which are intervals' last minutes, for their ends."""
    if times.ranges or len(times.seconds) < 2 or (times.seconds % 300 != 240).any():
        return times
    return replace(times, seconds=times.seconds + 60, exact=times.seconds + 59.0)


def _stated_lengths(sheet: Sheet, cells: pd.Series) -> np.ndarray:
    """Return the seconds of lengths such as PT15M."""
    known = {f"PT{minutes}M": 60 * minutes for minutes in range(1, 61) if 60 % minutes == 0}
    known["PT1H"] = HOUR
    valid = cells.isin(known)
    if not valid.all():
        raise sheet.fault(valid.idxmin(), "a row must last a whole fraction of an hour. Mend it.")
    return cells.map(known).to_numpy(np.int64)


def _parts(sheet: Sheet, found: TimeColumns, source: Source) -> tuple[np.ndarray, int]:
    """Return how many seconds into its hour every numbered interval starts, and their length."""
    assert found.part is not None and found.hour is not None
    cells = sheet.at(found.part)
    numbers, _ = periods.read_numbers(sheet, cells)
    numbers = numbers - min(numbers.min(), 1)
    count = numbers.max() + 1
    # An hour that is still being published has too few intervals. An hour before another is whole.
    is_whole = sheet.at(found.hour).nunique() > 1 or len(numbers) > count
    if source.period:
        length = int(pd.Timedelta(source.period).total_seconds())
    elif words.QUARTER.search(words.spaced(cells.name)):
        length = 900
    elif is_whole and count in (1, 2, 4, 6):
        length = HOUR // count
    else:
        length = 300
    if count * length > HOUR:
        raise sheet.fault(
            cells.index[numbers.argmax()], "this interval lies past the end of its hour. Mend it."
        )
    return numbers * length, length


def _numbered_through(days: np.ndarray, hours: np.ndarray, clock: Clock) -> np.ndarray:
    """Mark the clock-change days whose hours are simply counted: 1 to 25, or 1 to 23."""
    last = pd.Series(hours * HOUR).groupby(days).transform("max").to_numpy()
    length = periods.seconds_in(days, clock)
    return (length != DAY) & (last == length)


def _lengths(sheet: Sheet, times: np.ndarray, ends: bool, clock: Clock) -> np.ndarray:
    """Return every row's length in seconds: the spacing of the regular run that the row is in."""
    rows: np.ndarray | slice = slice(None)
    distinct = times
    if not (times[1:] > times[:-1]).all():
        distinct, rows = np.unique(times, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.full(len(times), int(clock.step.total_seconds()))
    edges_of_runs = np.flatnonzero(np.diff(gaps, prepend=0, append=0))
    spacings = gaps[edges_of_runs[:-1]]
    sizes = np.diff(edges_of_runs)
    is_regular = (sizes >= _RUN) & (HOUR % spacings == 0)
    if not is_regular.any():
        return np.full(len(times), _usual_gap(sheet, gaps))
    # An irregular run takes the spacing of the regular run before it, or else after it.
    regular = pd.Series(spacings).where(is_regular).ffill().bfill().to_numpy(np.int64)
    lengths = np.minimum(np.repeat(regular, sizes), gaps)
    return np.pad(lengths, (1, 0) if ends else (0, 1), mode="edge")[rows]


def _usual_gap(sheet: Sheet, gaps: np.ndarray) -> int:
    """Return the commonest gap between rows, or for a few scattered rows what divides them all."""
    usual = pd.Series(gaps).mode()[0]
    if HOUR % usual and len(gaps) < _RUN:
        usual = np.gcd.reduce([HOUR, *gaps])
    if HOUR % usual:
        raise InputError(
            f"{sheet.name}: its rows are {pd.Timedelta(seconds=int(usual))} apart. "
            "Give a value per month, day, hour or whole fraction of an hour."
        )
    return int(usual)


def _localise(
    wall: np.ndarray, shift: np.ndarray, first: np.ndarray, timezone: str
) -> pd.DatetimeIndex:
    """Return the starts of intervals in UTC, from wall times that are ``shift`` after the starts.

    Around a clock change, a file may name an interval's end by adding the length to the start's
    wall time, or by what the clock then read. The reading with more distinct intervals is taken.
    """

    def place(seconds: np.ndarray) -> pd.DatetimeIndex:
        return (
            index_of(seconds)
            .tz_localize(timezone, ambiguous=first, nonexistent="NaT")
            .tz_convert("UTC")
        )

    by_name = place(wall - shift)
    if not shift.any():
        return by_name
    by_clock = place(wall) - pd.to_timedelta(shift, unit="s")
    by_name = by_name.where(by_name.notna() | by_clock.isin(by_name), by_clock)
    return max(by_name, by_clock, key=lambda starts: starts.nunique())
