"""Which columns of a sheet say the time, by their headers and their cells."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import VALUE, Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import labels, numeric, words
from meritcast.sources.times.periods import CODE
from meritcast.sources.times.samples import Sample
from meritcast.sources.times.titles import date_in


class NoDatesError(InputError):
    """No column of a sheet holds dates."""


@dataclass(frozen=True)
class TimeColumns:
    """The indexes of the columns that say the time.

    Attributes:
        stamp: The column of dates with or without times, or those of the year, month and day.
        numeric: The pattern of the stamps, if they are numbers.
        hour: Gives the hour or the time of day.
        minute: Gives the minute within the hour.
        part: Numbers the intervals within the hour.
        period: Numbers the intervals within the day.
        repeat: Flags the second of a repeated hour.
        length: Says how long a row lasts, like PT15M.
        zone: Names the clock.
    """

    stamp: tuple[int, ...]
    numeric: str | None = None
    hour: int | None = None
    minute: int | None = None
    part: int | None = None
    period: int | None = None
    repeat: int | None = None
    length: int | None = None
    zone: int | None = None

    @property
    def used(self) -> list[int]:
        """The indexes of all of these columns but the zone's."""
        refining = (self.hour, self.minute, self.part, self.period, self.repeat, self.length)
        return [*self.stamp, *(index for index in refining if index is not None)]

    def words(self, sheet: Sheet) -> str:
        """Return the words in the headers of the date and the hour."""
        named = [self.stamp[-1]] if self.hour is None else [self.stamp[-1], self.hour]
        return " ".join(words.spaced(sheet.headers[index]) for index in named)

    def stamps(self, sheet: Sheet) -> pd.Series:
        """Return the dates, with or without their times, as text."""
        cells = [sheet.at(index) for index in self.stamp]
        if len(cells) == 2:  # The first column has both the year and the month.
            cells = [cells[0].str.slice(0, 4), cells[0].str.slice(-2), cells[1]]
        if len(cells) > 1:
            return numeric.dates_of(*cells).rename(cells[0].name)
        return numeric.as_text(cells[0], self.numeric) if self.numeric else cells[0]


def with_time_columns(sheet: Sheet, source: Source | None) -> tuple[Sheet, TimeColumns]:
    """Find the time columns. A sheet without dates gets a column with the one date in its title."""
    sheet = _with_times_of_day(sheet)
    try:
        return sheet, _find(sheet, source)
    except NoDatesError:
        date = date_in(sheet.title)
        if not date:
            raise
    cells = sheet.cells.copy()
    cells[len(sheet.headers)] = date
    sheet = replace(sheet, headers=[*sheet.headers, "date"], cells=cells)
    found = _find(sheet, source)
    if found.hour is None and found.period is None:
        raise NoDatesError(
            f"{sheet.name} has a date in its title, but no column of hours. Add one."
        )
    return sheet, found


def _with_times_of_day(sheet: Sheet) -> Sheet:
    """Spell out the times in every column that has them as fractions of a day."""
    for index, header in enumerate(sheet.headers):
        if not words.HOUR.search(words.spaced(header)):
            continue
        if numeric.are_fractions_of_a_day(Sample.of(sheet, index).cells):
            cells = sheet.cells.copy()
            cells[index] = numeric.as_times_of_day(sheet.at(index))
            sheet = replace(sheet, cells=cells)
    return sheet


def _find(sheet: Sheet, source: Source | None) -> TimeColumns:
    """Return the columns that the source's `time` names, or else those that look like the time."""
    named = list(source.value_headers) if source else []
    if source and source.published:
        named.append(source.published)
    taken = {sheet.find(header, "columns") for header in named}
    every = [Sample.of(sheet, index) for index in range(len(sheet.headers))]
    free = [column for column in every if column.index not in taken and column.name != VALUE]
    free = [column for column in free if column.cells]
    zones = _saying(words.ZONE, free) or [column for column in free if column.names_clocks]
    marks = {
        "repeat": _first(_saying(words.REPEAT, free)),
        "zone": _first(_rather_not_saying(words.END, zones)),
        "length": _first([column for column in free if column.share(r"PT\d+[MH]") == 1]),
    }
    if source and source.time:
        chosen = [every[sheet.find(header, "time")] for header in source.time]
        width = 3 if len(chosen) >= 3 and chosen[0].is_year else 1
        if len(chosen) >= 2 and chosen[0].is_year_and_month:
            width = 2
        stamp, rest = chosen[:width], chosen[width:]
        if len(rest) > 2:
            raise InputError(
                f"{sheet.name}: `time` names too many columns. Give the date or its year, month "
                "and day, then any hour or period, then any minute or interval."
            )
        if rest and rest[-1].are_ends and _are_starts(chosen[-2]):
            rest.pop()  # The ends only confirm how long the rows last.
        within_day = _roles(*rest)
    else:
        stamp = _find_stamp(sheet, free)
        has_times = stamp[0].has_times if len(stamp) == 1 else stamp[0].has_written_times
        others = [column for column in free if column not in stamp and not column.is_dated]
        within_day = {} if has_times else _find_within_day(others)
    kind = numeric.kind_of(stamp[0].cells) if len(stamp) == 1 else None
    return TimeColumns(tuple(column.index for column in stamp), kind, **within_day, **marks)


def _are_starts(column: Sample) -> bool:
    """Say whether a column gives the times of day at which rows start."""
    if column.is_dated or numeric.kind_of(column.cells):
        return column.has_times
    return column.says(words.START)


def _saying(pattern: re.Pattern[str], columns: list[Sample]) -> list[Sample]:
    return [column for column in columns if column.says(pattern)]


def _rather_not_saying(pattern: re.Pattern[str], columns: list[Sample]) -> list[Sample]:
    """Return the columns whose headers lack a pattern, or else all columns."""
    return [column for column in columns if not column.says(pattern)] or columns


def _first(columns: list[Sample]) -> int | None:
    return columns[0].index if columns else None


def _find_stamp(sheet: Sheet, columns: list[Sample]) -> list[Sample]:
    """Return the column of dates, or the columns of their years, months and days."""
    dated = [column for column in columns if column.is_dated]
    stamps = [column for column in dated if not column.says(words.ABOUT_THE_FILE)]
    if not stamps:
        year_month_day = _find_date_parts(columns)
        if year_month_day:
            return year_month_day
    numbers = [column for column in _saying(words.WHEN, columns) if numeric.kind_of(column.cells)]
    if stamps:  # Beside dates, a column such as Real-Time Load is no spreadsheet's day number.
        numbers = [
            column for column in numbers if column.is_in_order or column.share(numeric.SERIAL) < 0.5
        ]
    dates_have_times = any(column.has_written_times for column in stamps)
    numbers_have_times = any(column.has_times for column in numbers)
    if not stamps or (numbers_have_times and not dates_have_times):
        stamps = _rather_not_saying(words.ABOUT_THE_FILE, numbers) or stamps or dated
    if not stamps:
        stamps = [column for column in columns[:2] if column.are_serial_days][:1]
    if not stamps:
        raise NoDatesError(
            f"{sheet.name}: no column holds dates like 2024-03-30, 30/03/2024 or 30 Mar 2024. "
            "Write them so, or name the time column with `time` on this source."
        )
    return [_best_stamp(sheet, stamps)]


def _best_stamp(sheet: Sheet, stamps: list[Sample]) -> Sample:
    """Choose among columns of dates. Times that vary are preferred, then UTC, then starts."""
    timed = [column for column in stamps if column.has_times]
    timed = [column for column in timed if len(set(column.cells)) > 1] or timed
    in_utc = [column for column in timed if words.clock_in(words.spaced(column.name)) == "UTC"]
    stamps = in_utc or timed or stamps
    # A column that only repeats a column named for the end is the end too, whatever its header.
    ends = _saying(words.END, stamps)
    cells_of_ends = [column.cells for column in ends if timed]
    stamps = [column for column in stamps if column in ends or column.cells not in cells_of_ends]
    stamps = _saying(words.START, stamps) or _rather_not_saying(words.END, stamps)
    with_offsets = [column for column in stamps if column.has_offsets]
    if with_offsets:
        return with_offsets[0]
    if any(column.cells != stamps[0].cells for column in stamps):
        raise InputError(
            f"{sheet.name}: the time is ambiguous, as it could be in any of the columns "
            f"{[column.name for column in stamps]}. Name one with `time` on this source."
        )
    return stamps[0]


def _find_date_parts(columns: list[Sample]) -> list[Sample]:
    """Return the columns of the year, the month and the day, or an empty list."""
    years = [column for column in columns if column.is_year]
    days = [column for column in _saying(words.DAY, columns) if column.numbers]
    named = [
        _saying(words.YEAR, years),
        _saying(words.MONTH, columns),
        _rather_not_saying(re.compile("week"), days),
    ]
    if all(named):
        return [candidates[0] for candidates in named]
    # In a file without headers, the three stand side by side.
    for year, month, day in zip(columns, columns[1:], columns[2:], strict=False):
        fits = max(month.numbers, default=99) <= 12 and max(day.numbers, default=99) <= 31
        if year in years and year.name.isdecimal() and fits:
            return [year, month, day]
    return []


def _find_within_day(columns: list[Sample]) -> dict[str, int]:
    """Return the columns that say the time of day, by their fields in ``TimeColumns``.

    Labels such as NEGPOS_00_04 say the time, unless another column divides the day more finely.
    """
    columns = [column for column in columns if not column.are_serial_days]
    found = _find_hours_or_periods(columns)
    labelled = next((column for column in columns if column.are_parts_of_days), None)
    if labelled is None:
        return found
    parts = {labels.range_in(cell) or labels.number_in(cell) for cell in labelled.cells}
    others = [column for column in columns if column.index in found.values()]
    if any(column is labelled or len(set(column.cells)) > max(len(parts), 2) for column in others):
        return found
    return _roles(labelled)


def _find_hours_or_periods(columns: list[Sample]) -> dict[str, int]:
    """Return the columns of times, hours or numbered periods, as ``_find_within_day`` does."""
    like_times = [column for column in columns if column.is_spelt_like_times]
    with_colons = [column for column in like_times if column.share(r".*\d:\d.*") > 0.5]
    hours = _saying(words.HOUR, with_colons) or with_colons or _named_as_hours(like_times)
    if not hours:
        intervals = _saying(words.PART, like_times) or _saying(words.PERIOD, like_times)
        hours = [column for column in intervals if column.are_times_without_colons]
    counters = [column for column in columns if column.share(CODE) > 0.8]
    if hours:
        hour = _rather_not_saying(words.END, hours)[0]
        return _beside_the_hour(hour, [] if with_colons else counters)
    counters = [column for column in counters if not column.numbers or column.may_count] or counters
    if periods := _saying(words.PERIOD, counters) or _saying(words.PART, counters):
        return {"period": periods[0].index}
    counting = [column for column in counters if column.counts_within_days]
    return _roles(counting[0]) if counting else {}


def _named_as_hours(columns: list[Sample]) -> list[Sample]:
    """Return the columns whose headers and cells both suggest hours.

    The header is not enough. A hub such as HB_HOUSTON is named like an hour, and its prices may
    be spelt like times.
    """
    named = _saying(words.HOUR, columns)
    running = [column for column in named if column.runs_through_days]
    named = running or [column for column in named if column.numbers]
    most_times = max((len(set(column.cells)) for column in named), default=0)
    return [column for column in named if 2 * len(set(column.cells)) > most_times]


def _beside_the_hour(hour: Sample, counters: list[Sample]) -> dict[str, int]:
    """Return the hour with any counter that refines it, or a counter of the whole day instead."""
    finer = [column for column in counters if column is not hour and column.numbers]
    finer = [column for column in finer if column.says(words.MINUTE) or column.may_count]
    for column in finer:
        if (column.says(words.PERIOD) or column.says(words.PART)) and max(column.numbers) > 12:
            return {"period": column.index}
    parts = [column for column in _saying(words.PART, finer) if any(column.numbers)]
    finer = _saying(words.MINUTE, finer) or parts
    return _roles(hour, finer[0] if finer else None)


def _roles(column: Sample | None = None, finer: Sample | None = None) -> dict[str, int]:
    """Return the fields in ``TimeColumns`` for a column within the day, and for a finer one."""
    if column is None:
        return {}
    if finer:
        is_minute = finer.says(words.MINUTE) or max(finer.numbers, default=0) >= 15
        return {"hour": column.index, "minute" if is_minute else "part": finer.index}
    has_letters_of_periods = column.share(r"(?i).*q.*|s?p.*") > 0.8  # such as H2Q3, P7 or SP7
    is_period = column.share(CODE) > 0.8 and (has_letters_of_periods or column.says(words.PERIOD))
    if not column.is_spelt_like_times and column.cells:
        is_period |= all(labels.number_in(cell) is not None for cell in column.cells[:3])
    return {"period" if is_period else "hour": column.index}
