"""Rows that last longer than an hour and less than a day.

Blocks have one length, and follow one another from midnight. They keep to the wall clock, so a
block of four hours lasts three or five when the clock changes.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import numeric, words
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.labels import BLOCK_LENGTHS, LONGEST_RANGE
from meritcast.sources.times.samples import Sample
from meritcast.sources.times.stamps import (
    DAY,
    HOUR,
    Times,
    ends_of_ranges,
    index_of,
    read_times,
    split_stamps,
)

_RUN = 8  # Beside finer rows, this many rows at one spacing are blocks, and no coincidence of gaps.
_FEW = 3  # Up to this many rows may be scattered hours, whatever their spacing.
_FINE_ROWS = 24  # This many rows, of which none stands alone, are no blocks.


@dataclass(frozen=True)
class Blocks:
    """The rows of a sheet that are blocks.

    Attributes:
        rows: Marks these rows among all rows of the sheet.
        starts: When every block starts, in seconds since 1970 in UTC.
        ends: When every block ends, counted in the same way.
        length: The seconds that a block lasts by the wall clock.
    """

    rows: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    length: int


def stated_length(source: Source) -> int:
    """Return the seconds of the source's `period` if that is a block, or else 0."""
    seconds = int(pd.Timedelta(source.period or 0).total_seconds())
    return seconds if seconds > HOUR else 0


def are_counted(cells: pd.Series, length: int) -> bool:
    """Say whether cells number a day's blocks, like 1 to 6, and are no hours like 0, 4 and 8."""
    spellings = cells.drop_duplicates()
    if not spellings.str.fullmatch(r"[0-9]{1,2}(\.0)?").all():
        return False
    numbers = spellings.astype(float)
    return bool(numbers.min() <= 1 and (numbers * HOUR % length).any())


def may_be_counted(cells: pd.Series) -> bool:
    """Say whether a column that is not named for hours counts from 1 to a small number."""
    if words.HOUR.search(words.spaced(cells.name)):
        return False
    spellings = set(cells.unique())
    return spellings == {str(number) for number in range(1, len(spellings) + 1)}


def counted(
    sheet: Sheet, days: np.ndarray, numbers: np.ndarray, length: int, clock: Clock
) -> Blocks:
    """Place blocks that are numbered through the day, from 1."""
    is_beyond = numbers * length > DAY
    if is_beyond.any():
        raise sheet.fault(
            sheet.cells.index[is_beyond.argmax()],
            f"a day has only {DAY // length} blocks of {length // HOUR} hours. Check `period`.",
        )
    ends = days * DAY + numbers * length
    starts = _instants(ends - length, clock.timezone)
    return Blocks(np.ones(len(days), dtype=bool), starts, _instants(ends, clock.timezone), length)


def stamped(
    sheet: Sheet,
    found: TimeColumns,
    cells: pd.Series,
    days: np.ndarray,
    times: Times,
    ends: bool,
    source: Source,
    clocks: tuple[Clock, Clock],
) -> Blocks | None:
    """Place the blocks among rows that have a time of day, or return None if there are none.

    Args:
        sheet: Has only rows of data.
        found: The sheet's time columns.
        cells: The rows' times of day, as text.
        days: The number of every row's day.
        times: The rows' times of day.
        ends: Whether the times mark ends.
        source: Its `period` settles the length.
        clocks: The market's clock and the file's. Blocks may keep to either, or to UTC.
    """
    market, file_clock = clocks
    wall = days * DAY + times.seconds
    length = stated_length(source) or _length_in_column(sheet, found)
    if not length and (found.length is not None or _are_fine(wall)):
        return None
    stamps = _placed(wall, times.offset, file_clock.timezone)
    until = None if ends else _stated_ends(sheet, found, cells, times, source)
    closes = None
    if until is not None:
        seconds = (until.seconds - times.seconds) % DAY
        offsets = np.where(np.isnan(until.offset + times.offset), times.offset, until.offset)
        closes = _placed(wall + seconds, offsets, file_clock.timezone)
        rows = _are_long(days, seconds) | ((until.seconds == DAY) & (seconds == 0))
    elif length:
        rows = np.ones(len(wall), dtype=bool)
    elif source.period:
        return None
    else:
        rows = _are_far_apart(stamps, ends)
    if not rows.any():
        return None

    zones = [market.timezone, file_clock.timezone]
    if (times.offset == 0).all():
        zones.append("UTC")
    closes = None if closes is None else closes[rows]
    trials = [_Trial.of(stamps[rows], closes, ends, length, zone) for zone in dict.fromkeys(zones)]
    best = max(trials, key=lambda trial: trial.fits.sum())
    if best.fits.all():
        return Blocks(rows, best.starts, best.ends, best.length)
    if until is None and not length and (not rows.all() or _are_scattered(stamps)):
        return None
    raise _refusal(sheet, sheet.cells.index[rows][best.fits.argmin()], best.length)


@dataclass(frozen=True)
class _Trial:
    """The blocks of one clock in which some rows lie, and which rows are exactly their block."""

    length: int
    starts: np.ndarray
    ends: np.ndarray
    fits: np.ndarray

    @classmethod
    def of(
        cls, stamps: np.ndarray, closes: np.ndarray | None, are_ends: bool, length: int, zone: str
    ) -> "_Trial":
        """Lay rows on a clock's blocks. Without a ``length``, the rows' usual length is taken."""
        if not length:
            wall = _wall(stamps, zone)
            spans = np.diff(np.unique(wall)) if closes is None else _wall(closes, zone) - wall
            length = int(pd.Series(spans).mode()[0]) if len(spans) else 0
        if length not in BLOCK_LENGTHS:
            return cls(length, stamps, stamps, np.zeros(len(stamps), dtype=bool))
        inside = _wall(stamps - 1 if are_ends else stamps, zone)
        opening = inside - inside % length
        starts, ends = _instants(opening, zone), _instants(opening + length, zone)
        fits = stamps == (ends if are_ends else starts)
        return cls(length, starts, ends, fits if closes is None else fits & (closes == ends))


def _refusal(sheet: Sheet, line: int, length: int) -> InputError:
    """Return the error for the first row that is no block. Most rows last ``length`` seconds."""
    if length not in BLOCK_LENGTHS:
        return sheet.fault(
            line,
            f"blocks of {length / HOUR:g} hours do not divide a day into equal parts. Give a value "
            "per hour, or per block of 2, 3, 4, 6, 8 or 12 hours from midnight on.",
        )
    return sheet.fault(
        line,
        f"this row is none of the blocks of {length // HOUR} hours that fill a day from midnight "
        "on. Mend it, or give a value per hour. If the file is on another clock, set this source's "
        "`timezone`.",
    )


def _instants(wall: np.ndarray, zone: str) -> np.ndarray:
    """Return when a clock first reaches some wall times. All times are seconds since 1970."""
    is_first = np.ones(len(wall), dtype=bool)
    local = index_of(wall).tz_localize(zone, ambiguous=is_first, nonexistent="shift_forward")
    return local.as_unit("s").asi8


def _wall(instants: np.ndarray, zone: str) -> np.ndarray:
    """Return what a clock shows at some instants. All times are seconds since 1970."""
    local = index_of(instants).tz_localize("UTC").tz_convert(zone)
    return local.tz_localize(None).as_unit("s").asi8


def _placed(wall: np.ndarray, offsets: np.ndarray, zone: str) -> np.ndarray:
    """Return the instants of wall times, by their offsets or else by a clock."""
    return np.where(np.isnan(offsets), _instants(wall, zone), wall - offsets).astype(np.int64)


def _are_fine(wall: np.ndarray) -> bool:
    """Say whether there are many times, and every time is within an hour of another."""
    is_wide = np.diff(wall if (wall[1:] > wall[:-1]).all() else np.unique(wall)) > HOUR
    return len(is_wide) >= _FINE_ROWS and not (is_wide[1:] & is_wide[:-1]).any()


def _are_long(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Mark the ranges that are blocks, by the seconds from their starts to their ends.

    Where the clock skips an hour, an hour may be written 01:00-03:00, and a block of two hours
    03:00-04:00. The day's other ranges show which is meant.
    """
    usual = pd.Series(seconds).groupby(days).transform("median").to_numpy()
    is_long = (seconds > 2 * HOUR) | ((seconds > HOUR) & (usual >= seconds))
    is_shortened = (seconds == HOUR) & (usual == 2 * HOUR)
    return (is_long | is_shortened) & (seconds <= LONGEST_RANGE)


def _are_far_apart(stamps: np.ndarray, ends: bool) -> np.ndarray:
    """Mark the rows whose spacing suggests blocks: all rows, or long runs beside finer rows."""
    distinct, position = np.unique(stamps, return_inverse=True)
    gaps = np.diff(distinct)
    if not len(gaps):
        return np.zeros(len(stamps), dtype=bool)
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    is_regular = np.bincount(run)[run] >= _RUN
    if not (is_regular & (gaps <= HOUR)).any():
        usual = pd.Series(gaps).mode()[0]
        # Two rows show no spacing, unless they are the halves of a day.
        is_shown = len(gaps) > 1 or abs(usual - DAY / 2) <= HOUR
        return np.full(len(stamps), is_shown and HOUR < usual <= LONGEST_RANGE)
    is_wide = gaps > HOUR
    stretch = np.cumsum(np.diff(is_wide, prepend=False))
    is_block = is_wide & np.isin(stretch, stretch[is_regular & np.isin(gaps, BLOCK_LENGTHS)])
    return np.pad(is_block, (1, 0) if ends else (0, 1), mode="edge")[position]


def _are_scattered(stamps: np.ndarray) -> bool:
    """Say whether a few rows have no even spacing, and so may be single hours."""
    gaps = np.diff(np.unique(stamps))
    return len(gaps) < _FEW or (len(gaps) < _RUN and bool(np.ptp(gaps)))


def _length_in_column(sheet: Sheet, found: TimeColumns) -> int:
    """Return the seconds of a block if every row states that one length, like PT4H, or else 0."""
    if found.length is None:
        return 0
    stated = set(sheet.at(found.length).unique())
    for length in BLOCK_LENGTHS:
        if stated <= {f"PT{length // HOUR}H", f"PT{length // 60}M"}:
            return length
    return 0


def _stated_ends(
    sheet: Sheet, found: TimeColumns, cells: pd.Series, times: Times, source: Source
) -> Times | None:
    """Return the times at which the rows end, if their ranges or a column of ends give those."""
    if times.ranges:
        return _times_in(sheet, ends_of_ranges(cells))
    values = {sheet.find(header, "columns") for header in source.value_headers}
    clock_of_starts = words.clock_in(found.words(sheet))
    for index in sorted(set(range(len(sheet.headers))) - values - {*found.used}):
        column = Sample.of(sheet, index)
        if not column.are_ends or words.clock_in(words.spaced(column.name)) != clock_of_starts:
            continue
        kind = numeric.kind_of(column.cells)
        until = _times_in(
            sheet, numeric.as_text(sheet.at(index), kind) if kind else sheet.at(index)
        )
        # The ends of rows move along with their starts, unlike the end of a day or an auction.
        if until and 2 * len(np.unique(until.seconds)) > len(np.unique(times.seconds)):
            return until
    return None


def _times_in(sheet: Sheet, cells: pd.Series) -> Times | None:
    """Return the times of day in cells that may start with a date, or None if a cell has none."""
    dates, after_dates = split_stamps(cells)
    texts = after_dates.where(dates != "", cells)
    if (texts == "").all() or (cells == "").any():
        return None
    try:
        times = read_times(sheet, texts)
    except InputError:
        return None
    is_last_minute = times.seconds % HOUR == HOUR - 60  # An end at 03:59 means 04:00.
    return replace(times, seconds=times.seconds + 60 * is_last_minute)
