"""Which columns of a sheet say the time, by their headers and their cells."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import VALUE, Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import numeric, words
from meritcast.sources.times.periods import CODE
from meritcast.sources.times.stamps import STAMP, is_time
from meritcast.sources.times.titles import date_in

_SAMPLE = 300
_DAY = r"[2-7]\d{4}([.,]\d+)?"  # a spreadsheet's number for a day
_DATED, _MIDNIGHT = re.compile(STAMP), re.compile(r"[0:]*")
# What names a clock under any header. EST and WEST are also names of areas.
_CLOCK = re.compile(r"(?i)\(?((utc|gmt) ?[+-]\d\d?(:\d\d)?|[ce]es?t|mes?z)\)?")


class NoDatesError(InputError):
    pass


@dataclass(frozen=True)
class TimeColumns:
    """Positions of columns: of a date with or without its time, and of what refines it."""

    stamp: tuple[int, ...]  # one column, or the year, month and day
    numeric: str | None = None  # the pattern of a stamp that is a number
    hour: int | None = None
    minute: int | None = None
    part: int | None = None  # numbers the intervals within the hour
    period: int | None = None  # numbers the intervals within the day
    repeat: int | None = None  # flags the second of a repeated hour
    length: int | None = None  # says how long each row lasts, like PT15M
    zone: int | None = None  # names the clock

    @property
    def used(self) -> list[int]:
        refining = (self.hour, self.minute, self.part, self.period, self.repeat, self.length)
        return [*self.stamp, *(index for index in refining if index is not None)]

    def words(self, sheet: Sheet) -> str:
        named = [self.stamp[-1], *([] if self.hour is None else [self.hour])]
        return " ".join(words.spaced(sheet.headers[index]) for index in named)

    def stamps(self, sheet: Sheet) -> pd.Series:
        """Return the dates, with or without their times, as text."""
        cells = [sheet.at(index) for index in self.stamp]
        if len(cells) > 1:
            return numeric.dates_of(*cells).rename(cells[0].name)
        return numeric.as_text(cells[0], self.numeric) if self.numeric else cells[0]


@dataclass(frozen=True)
class _Column:
    """A column's header, and its first cells that are not empty."""

    index: int
    name: str
    cells: list[str] = field(repr=False)

    def says(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(words.spaced(self.name)))

    def share(self, pattern: re.Pattern[str] | str) -> float:
        matching = sum(map(bool, map(re.compile(pattern).fullmatch, self.cells)))
        return matching / max(len(self.cells), 1)

    @property
    def numbers(self) -> list[int]:
        """Its cells, if nearly all are small whole numbers."""
        found = [
            int(cell[:-2] if "." in cell else cell)
            for cell in self.cells
            if re.fullmatch(r"[0-9]{1,4}(\.0)?", cell)
        ]
        return found if len(found) > 0.8 * len(self.cells) else []

    @property
    def has_times(self) -> bool:
        stamps = filter(None, map(_DATED.fullmatch, self.cells))
        return not all(_MIDNIGHT.fullmatch(stamp[2] or "") for stamp in stamps)

    @property
    def runs_through_days(self) -> bool:
        """Whether its cells are times of day, as opposed to measurements such as 21.35 or 22."""
        numbers = [re.fullmatch(r"([0-9]{1,9})(?:[.,]([0-9]{1,9}))?", cell) for cell in self.cells]
        minutes = [60 * int(found[1]) + int(found[2] or 0) for found in numbers if found]
        if 2 * len(minutes) <= len(self.cells):  # No measurement is spelt like 14:00 or HE 02.
            return True
        if any(found and int(found[1]) > 24 and int(found[2] or 0) for found in numbers):
            return False
        return not any(minute % 5 for minute in minutes) and _steps_evenly(minutes)

    @property
    def is_in_order(self) -> bool:
        """Whether its numbers nearly always rise, or nearly always fall, as times do."""
        numbers = [float(cell) for cell in self.cells if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cell)]
        rises = [after > before for before, after in pairwise(numbers) if after != before]
        return not 0.1 * len(rises) < sum(rises) < 0.9 * len(rises)

    @property
    def names_clocks(self) -> bool:
        is_offset = self.says(words.OFFSET) and self.share(r"[+-]\d\d:\d\d") == 1
        return is_offset or self.share(_CLOCK) == 1

    @property
    def has_offsets(self) -> bool:
        return self.share(r".*:\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)") == 1


def _steps_evenly(minutes: list[int]) -> bool:
    """Say whether times advance by one step: row by row, or sorted and from the first hour on."""
    steps = Counter(after - before for before, after in pairwise(minutes) if after != before)
    if steps and max(steps.values()) >= max(0.7 * steps.total(), 3):
        return True
    distinct = sorted(set(minutes))
    gaps = {after - before for before, after in pairwise(distinct)}
    return len(gaps) == 1 and distinct[0] <= 60


def with_time_columns(sheet: Sheet, source: Source | None) -> tuple[Sheet, TimeColumns]:
    """Find them. A sheet without dates gets a column with the one date that its title has."""
    sheet = _with_times_of_day(sheet)
    try:
        return sheet, find_time_columns(sheet, source)
    except NoDatesError:
        if not (date := date_in(sheet.title)):
            raise
    cells = sheet.cells.copy()
    cells[len(sheet.headers)] = date
    sheet = replace(sheet, headers=[*sheet.headers, "date"], cells=cells)
    if (found := find_time_columns(sheet, source)).hour is None and found.period is None:
        raise NoDatesError(
            f"{sheet.name} has a date in its title, but no column of hours. Add one."
        )
    return sheet, found


def _with_times_of_day(sheet: Sheet) -> Sheet:
    """Spell out the times in each column that has them as fractions of a day."""
    for k, header in enumerate(sheet.headers):
        if words.HOUR.search(words.spaced(header)) and numeric.are_fractions_of_a_day(
            [cell for cell in sheet.at(k, _SAMPLE).tolist() if cell]
        ):
            (cells := sheet.cells.copy())[k] = numeric.as_times_of_day(sheet.at(k))
            sheet = replace(sheet, cells=cells)
    return sheet


def find_time_columns(sheet: Sheet, source: Source | None) -> TimeColumns:
    named = [*source.value_headers, *filter(None, [source.published])] if source else []
    taken = {sheet.find(header, "columns") for header in named}
    every = [
        _Column(
            k,
            name,
            [cell for cell in map(str.strip, sheet.cells[k].iloc[:_SAMPLE].tolist()) if cell],
        )
        for k, name in enumerate(sheet.headers)
    ]
    sample = [c for c in every if c.cells and c.index not in taken and c.name != VALUE]
    zones = _saying(words.ZONE, sample) or [c for c in sample if c.names_clocks]
    marks = {
        "repeat": _first(_saying(words.REPEAT, sample)),
        "zone": _first(_not_saying(words.END, zones)),
        "length": _first([column for column in sample if column.share(r"PT\d+[MH]") == 1]),
    }
    if source and source.time:
        chosen = [every[sheet.find(header, "time")] for header in source.time]
        width = 3 if len(chosen) >= 3 and _is_year(chosen[0]) else 1
        stamp, rest = chosen[:width], chosen[width:]
        if len(rest) > 2:
            raise InputError(
                f"{sheet.name}: `time` names too many columns. Give the date or its year, month "
                "and day, then any hour or period, then any minute or interval."
            )
        within = _within_day(*rest)
    else:
        stamp = _stamp(sheet, sample)
        others = [c for c in sample if c not in stamp and c.share(_DATED) <= 0.3]
        within = {} if _has_times(stamp) else _find_within_day(others)
    kind = numeric.kind_of(stamp[0].cells) if len(stamp) == 1 else None
    return TimeColumns(tuple(column.index for column in stamp), kind, **within, **marks)


def _saying(pattern: re.Pattern[str], columns: list[_Column]) -> list[_Column]:
    return [column for column in columns if column.says(pattern)]


def _not_saying(pattern: re.Pattern[str], columns: list[_Column]) -> list[_Column]:
    return [column for column in columns if not column.says(pattern)] or columns


def _first(columns: list[_Column]) -> int | None:
    return columns[0].index if columns else None


def _is_year(column: _Column) -> bool:
    return column.share(r"(19|20)\d\d(\.0)?") > 0.5


def _has_times(stamp: list[_Column]) -> bool:
    if len(stamp) == 1 and numeric.kind_of(stamp[0].cells):
        return stamp[0].share(r"\d{5}(\.0+)?") < 1
    return stamp[0].has_times


def _stamp(sheet: Sheet, sample: list[_Column]) -> list[_Column]:
    """Return the column of dates, or the columns of their years, months and days."""
    dated = [column for column in sample if column.share(_DATED) > 0.3]
    stamps = [column for column in dated if not column.says(words.ABOUT_THE_FILE)]
    if not stamps and (parts := _date_parts(sample)):
        return parts
    numbers = [c for c in _saying(words.WHEN, sample) if numeric.kind_of(c.cells)]
    if stamps:  # Beside dates, a column such as Real-Time Load is no spreadsheet's day number.
        numbers = [column for column in numbers if column.is_in_order or column.share(_DAY) < 0.5]
    if not any(column.has_times for column in stamps) and (
        not stamps or any(_has_times([c]) for c in numbers)
    ):
        stamps = _not_saying(words.ABOUT_THE_FILE, numbers) or stamps or dated
    if not (stamps := stamps or [column for column in sample[:2] if _are_serial_days(column)][:1]):
        raise NoDatesError(
            f"{sheet.name}: no column holds dates like 2024-03-30, 30/03/2024 or 30 Mar 2024. "
            "Write them so, or name the time column with `time` on this source."
        )
    timed = [column for column in stamps if _has_times([column])]
    timed = [column for column in timed if len(set(column.cells)) > 1] or timed
    stamps = [c for c in timed if words.clock_in(words.spaced(c.name)) == "UTC"] or timed or stamps
    # A column that only repeats one named for the end is the end too, whatever its own name.
    ends = _saying(words.END, stamps)
    stamps = [c for c in stamps if c in ends or not any(c.cells == end.cells for end in ends)]
    stamps = _saying(words.START, stamps) or _not_saying(words.END, stamps)
    if not any(c.has_offsets for c in stamps) and any(c.cells != stamps[0].cells for c in stamps):
        raise InputError(
            f"{sheet.name}: the time is ambiguous, as it could be in any of the columns "
            f"{[column.name for column in stamps]}. Name one with `time` on this source."
        )
    return [max(stamps, key=lambda column: column.has_offsets)]


def _are_serial_days(column: _Column) -> bool:
    """Say whether a column, whatever its header, steps through a spreadsheet's day numbers."""
    if len(column.cells) < 2 or column.share(r"[345]\d{4}([.,]\d+)?") < 1:
        return False
    days = [float(cell.replace(",", ".")) for cell in column.cells]
    steps = [after - before for before, after in pairwise(days) if after != before]
    return bool(steps) and all(step * steps[0] > 0 and abs(step) <= 7 for step in steps)


def _date_parts(sample: list[_Column]) -> list[_Column]:
    years = [column for column in sample if _is_year(column)]
    days = [column for column in _saying(words.DAY, sample) if column.numbers]
    named = [
        _saying(words.YEAR, years),
        _saying(words.MONTH, sample),
        _not_saying(re.compile("week"), days),
    ]
    if all(named):
        return [columns[0] for columns in named]
    for year, month, day in zip(sample, sample[1:], sample[2:], strict=False):  # without headers
        fits = max(month.numbers, default=99) <= 12 and max(day.numbers, default=99) <= 31
        if year in years and year.name.isdecimal() and fits:
            return [year, month, day]
    return []


def _find_within_day(others: list[_Column]) -> dict[str, int]:
    """Return the columns that say the time of day, beside one that says only the date."""
    clocks = [c for c in others if 2 * sum(map(is_time, c.cells[:9])) > len(c.cells[:9])]
    written = [column for column in clocks if column.share(r".*\d:\d.*") > 0.5]
    # A hub such as HB_HOUSTON is named like an hour, and its prices may be spelt like times.
    named = _saying(words.HOUR, clocks)
    named = [c for c in named if c.runs_through_days] or [c for c in named if c.numbers]
    most_times = max((len(set(column.cells)) for column in named), default=0)
    named = [column for column in named if 2 * len(set(column.cells)) > most_times]
    hours = _not_saying(words.END, _saying(words.HOUR, written) or written or named)
    counters = [column for column in others if column.share(CODE) > 0.8]
    if hours:
        finer = [c for c in counters if c is not hours[0] and c.numbers and not written]
        finer = [c for c in finer if c.says(words.MINUTE) or _may_count(c.numbers)]
        periods = [
            c for c in finer if (c.says(words.PERIOD) or c.says(words.PART)) and max(c.numbers) > 12
        ]
        finer = _saying(words.MINUTE, finer) or [
            c for c in _saying(words.PART, finer) if any(c.numbers)
        ]
        return {"period": periods[0].index} if periods else _within_day(hours[0], *finer[:1])
    counters = [c for c in counters if not c.numbers or _may_count(c.numbers)] or counters
    if periods := _saying(words.PERIOD, counters) or _saying(words.PART, counters):
        return {"period": periods[0].index}
    counting = [column for column in counters if _counts_up(column)]
    return _within_day(counting[0]) if counting else {}


def _may_count(numbers: list[int]) -> bool:
    """Tell the numbers of periods from whole prices under a header such as SP15."""
    steps = [abs(after - before) for before, after in pairwise(numbers) if after != before]
    return min(numbers) <= 1 or steps.count(1) >= 0.7 * len(steps)


def _counts_up(column: _Column) -> bool:
    """Say whether a column numbers rows within each day, rather than through the file."""
    if not (numbers := column.numbers):
        return column.share(r"(?i)h\d\d?q\d") > 0.8
    steps = [after - before for before, after in pairwise(numbers) if after != before]
    counted = sum(abs(step) == 1 for step in steps)
    return min(numbers) <= 1 and max(numbers) < _SAMPLE - 1 and counted > 0.8 * len(steps) > 0


def _within_day(column: _Column | None = None, finer: _Column | None = None) -> dict[str, int]:
    if column is None:
        return {}
    if finer:
        is_minute = finer.says(words.MINUTE) or max(finer.numbers, default=0) >= 15
        return {"hour": column.index, "minute" if is_minute else "part": finer.index}
    is_code = column.share(CODE) > 0.8 and column.share(r"(?i).*q.*|s?p.*") > 0.8
    is_period = is_code or (column.says(words.PERIOD) and column.share(CODE) > 0.8)
    return {"period" if is_period else "hour": column.index}
