"""Which interval each row of a sheet stands for: its start, and how long it lasts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock, first_day_of, month_of, utc
from meritcast.market.vintages import UNDATED
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import numeric, periods, words
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.ends import Shown, closes_its_day, marks_ends
from meritcast.sources.times.stamps import Times, read_days, read_times, split_stamps, with_offsets

_HOUR, _DAY = 3600, 86_400
_YES = ["y", "yes", "true", "1"]
_RUN = 8  # rows at one spacing that make it a resolution, not a coincidence of gaps


@dataclass(frozen=True)
class Timeline:
    starts: pd.DatetimeIndex  # NaT where the clock skipped the time
    seconds: np.ndarray  # how long each row lasts; 0 in a calendar period
    wall: np.ndarray  # sorts the rows as the file means them, the skipped ones too
    ends: bool = False  # its times mark the ends of intervals
    calendar: str | None = None  # "day" or "month"
    day_first: bool | None = None
    shown: Shown | None = None


def clock_of(sheet: Sheet, found: TimeColumns, source: Source, clock: Clock) -> Clock:
    """Return the clock of the times that have no offset."""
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
    """``series`` tells apart rows that may share a time, such as those of two vintages."""
    days, day_first = read_days(sheet, stamps[0], source.day_first)
    own = clock_of(sheet, found, source, clock)
    counter = found.hour if found.period is None else found.period
    cells = stamps[1] if counter is None else sheet.at(counter)
    if found.period is not None or (found.hour is not None and _exceeds_the_hours(cells)):
        timeline = _counted(sheet, days, cells, source, own, valued)
    elif found.hour is not None and _from_zero_with_a_spare(days, cells, own):
        hours = cells.str.removesuffix(":00")
        source = source.model_copy(update={"hour_25": "repeated"} if "25" in {*hours} else {})
        timeline = _counted(sheet, days, hours.replace("25", "24"), source, own, valued)
    else:
        if found.minute is not None:
            cells = cells + ":" + sheet.at(found.minute).str.zfill(2)
        times = read_times(sheet, cells)
        if found.zone is not None and not source.timezone:
            times = with_offsets(times, sheet.at(found.zone))
        if counter is None and not times.seconds.any() and (np.ptp(days) or not cells.iloc[0]):
            monthly = np.ptp(days) and (days == first_day_of(month_of(days))).all()
            return Timeline(
                clock.at(days), 0 * days, days, False, "month" if monthly else "day", day_first
            )
        times = _closed(times)
        ends, shown = marks_ends(sheet, source, found, days, times, clock)
        timeline = _stamped(sheet, found, days, times, ends, source, own, valued, series)
        timeline = replace(timeline, shown=shown)
    starts = timeline.starts.tz_convert(clock.timezone).as_unit("us")
    return replace(timeline, starts=starts, day_first=day_first)


def read_published(sheet: Sheet, source: Source, clock: Clock) -> np.ndarray:
    """Return when each row was published, in UTC. In any doubt that is the later time."""
    cells = sheet.column(source.published or "", "published")
    published, given = np.full(len(cells), UNDATED), (cells != "").to_numpy()
    if not len(cells := cells[given]):
        return published
    dates, rest = split_published(cells)
    for line, text in cells[dates == ""].head(1).items():
        raise sheet.fault(
            line, f"{text!r} in column '{cells.name}' is no time. Write it like 2024-03-30 14:00."
        )
    times = read_times(sheet, rest)
    seconds = read_days(sheet, dates, source.day_first)[0] * _DAY
    seconds += np.where(rest == "", _DAY, np.ceil(times.exact)).astype(np.int64)
    zone = words.clock_in(words.spaced(cells.name), clock.timezone) or clock.timezone
    later = np.zeros(len(seconds), dtype=bool)
    local = _index(seconds).tz_localize(zone, ambiguous=later, nonexistent="shift_forward")
    marked = _index(seconds - np.nan_to_num(times.offset).astype(np.int64)).to_numpy()
    published[given] = np.where(np.isnan(times.offset), utc(local), marked)
    return published


def split_published(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the dates and the times of day. A spreadsheet's whole day number has no time."""
    kind = numeric.kind_of(cells.iloc[:100].tolist())
    dates, rest = split_stamps(numeric.as_text(cells, kind) if kind else cells)
    return dates, rest.mask(cells.str.fullmatch(r"\d{5}([.,]0*)?"), "")


def _exceeds_the_hours(cells: pd.Series) -> bool:
    """Say whether a column, whatever its name, counts on past 25. Times like 0130 don't count."""
    numbers = {int(text) for text in cells.unique().tolist() if text.isascii() and text.isdecimal()}
    return {26, 27} <= numbers or (
        max(numbers, default=0) > 25 and all(n % 5 or n <= 25 for n in sorted(numbers)[-1:])
    )


def _from_zero_with_a_spare(days: np.ndarray, cells: pd.Series, clock: Clock) -> bool:
    """Say whether hours count from 0 to 23, with a 24 or 25 only where the clock goes back."""
    spare = days[cells.isin(["24", "25", "25:00"]).to_numpy()]
    if not (len(spare) and cells.isin(["0", "00", "0:00", "00:00"]).any()):
        return False
    if not cells.str.fullmatch(r"\d+(:00)?").all():
        return False
    return bool(((clock.at(spare + 1) - clock.at(spare)).total_seconds() > _DAY).all())


def _counted(
    sheet: Sheet,
    days: np.ndarray,
    cells: pd.Series,
    source: Source,
    clock: Clock,
    valued: np.ndarray,
) -> Timeline:
    numbers, length = periods.read_numbers(sheet, cells)
    numbers = periods.without_spares(days, numbers + (numbers.min() == 0), valued, clock)
    length = length or (source.period and int(pd.Timedelta(source.period).total_seconds()))
    seconds = np.full(len(days), length) if length else periods.lengths(sheet, days, numbers, clock)
    numbers = periods.unpadded(days, numbers, seconds, valued, clock)
    spans = (clock.at(days + 1) - clock.at(days)).total_seconds()
    if (beyond := numbers * seconds > np.maximum(spans, _DAY)).any():
        problem = "this period lies past the end of its day. Check `period` and `timezone`."
        raise sheet.fault(cells.index[beyond.argmax()], problem)
    starts = periods.place(days, numbers, seconds, source, clock)
    return Timeline(starts, seconds, days * _DAY + numbers * seconds, ends=True)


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
    if ends:
        times = replace(times, seconds=times.seconds + _DAY * closes_its_day(days, times.seconds))
    wall = days * _DAY + times.seconds
    marked = ~np.isnan(times.offset)
    instants = wall - np.nan_to_num(times.offset).astype(np.int64)
    if times.numbered or found.part is not None:
        seconds = np.full(len(wall), _HOUR)
    elif found.length is not None:
        seconds = _stated_lengths(sheet, sheet.at(found.length))
    else:
        seconds = _lengths(sheet, instants if marked.all() else wall, ends, clock)
    within, length = _parts(sheet, found, source) if found.part is not None else (0 * wall, None)
    starts = _index(instants - ends * seconds).tz_localize("UTC")
    if not marked.all():
        repeat = times.repeat
        if found.repeat is not None:
            flagged = sheet.at(found.repeat).str.lower().isin(_YES).to_numpy()
            # A flag on hours that no clock repeats says that it is summer time.
            is_summer = len(np.unique(times.seconds[flagged] // _HOUR)) > 2
            repeat = repeat | (flagged != is_summer)
        first = _is_first(wall + within, series, repeat)
        local = _localise(wall, ends * seconds, first, clock.timezone)
        if times.numbered and ends:
            hours = periods.unpadded(days, times.seconds // _HOUR, seconds, valued, clock)
            if (through := _numbered_through(days, hours, clock)).any():
                local = local.where(~through, periods.place(days, hours, seconds, source, clock))
        starts = starts.where(marked, local)
    if length:
        starts, seconds = starts + pd.to_timedelta(within, unit="s"), np.full(len(wall), length)
    return Timeline(starts, seconds, wall + within, ends)


def _closed(times: Times) -> Times:
    """Take times such as 00:14 and 00:59, which are intervals' last minutes, for their ends."""
    if times.ranges or len(times.seconds) < 2 or (times.seconds % 300 != 240).any():
        return times
    return replace(times, seconds=times.seconds + 60, exact=times.seconds + 59.0)


def _stated_lengths(sheet: Sheet, cells: pd.Series) -> np.ndarray:
    known = {"PT1H": _HOUR} | {f"PT{m}M": 60 * m for m in range(1, 61) if 60 % m == 0}
    if not (valid := cells.isin(known)).all():
        raise sheet.fault(valid.idxmin(), "a row must last a whole fraction of an hour. Mend it.")
    return cells.map(known).to_numpy(np.int64)


def _parts(sheet: Sheet, found: TimeColumns, source: Source) -> tuple[np.ndarray, int]:
    """Return how far into its hour each numbered interval starts, and their length."""
    assert found.part is not None and found.hour is not None
    numbers = periods.read_numbers(sheet, cells := sheet.at(found.part))[0]
    numbers = numbers - min(numbers.min(), 1)
    count = numbers.max() + 1
    # An hour that is still being published shows too few. One that another follows is whole.
    is_whole = sheet.at(found.hour).nunique() > 1 or len(numbers) > count
    length = _HOUR // count if is_whole and count in (1, 2, 4, 6) else 300
    length = 900 if words.QUARTER.search(words.spaced(cells.name)) else length
    length = int(pd.Timedelta(source.period).total_seconds()) if source.period else length
    if count * length > _HOUR:
        raise sheet.fault(
            cells.index[numbers.argmax()], "this interval lies past the end of its hour. Mend it."
        )
    return numbers * length, length


def _index(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((seconds * 1_000_000).view("datetime64[us]"))


def _numbered_through(days: np.ndarray, hours: np.ndarray, clock: Clock) -> np.ndarray:
    """Mark the clock-change days whose hours are simply counted: 1 to 25, or 1 to 23."""
    last = pd.Series(hours * _HOUR).groupby(days).transform("max").to_numpy()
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
                f"{sheet.name}: its rows are {pd.Timedelta(seconds=int(usual))} apart. "
                "Give a value per month, day, hour or whole fraction of an hour."
            )
        return np.full(len(times), usual)
    lengths = np.repeat(pd.Series(spacing).where(regular).ffill().bfill().to_numpy(np.int64), size)
    lengths = np.minimum(lengths, gaps)
    return np.pad(lengths, (1, 0) if ends else (0, 1), mode="edge")[row]


def _is_first(wall: np.ndarray, series: np.ndarray | None, repeat: np.ndarray) -> np.ndarray:
    """Mark the rows that are the earlier of a repeated time: by their flags, else by their order.

    Where the rows are in no order, both count as the earlier, and are refused if they differ.
    """
    if repeat.any():
        return ~repeat
    order = slice(None) if series is None else np.argsort(series, kind="stable")
    steps = np.diff(wall[order])
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    if not falling and steps.all():
        return ~repeat
    if min(rising, falling) > 0.2 * max(rising, falling) + 1:
        return ~repeat
    rows = pd.Index(wall) if series is None else pd.MultiIndex.from_arrays([wall, series])
    return ~rows.duplicated(keep="first" if rising >= falling else "last")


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
