"""Rows of one sheet that give a time different values, and the label that tells them apart."""

import re
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet
from meritcast.sources.times import labels
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.stamps import STAMP, is_time, split_stamps

# A column with more distinct numbers than this holds measurements, and no labels.
_MOST_NUMERIC_LABELS = 12
# Labels that count up to one of these numbers may be a day's blocks, hours or finer periods.
_PERIODS_IN_A_DAY = {3, 4, 6, 8, 12, 23, 24, 25, 46, 48, 50, 92, 96, 100, 288}
# Registers of one meter are few, and have at least this share of their letters in common.
_MOST_REGISTERS = 12
_LEAST_LIKENESS = 0.4
_LIKE_A_TIME = re.compile(rf"{STAMP}|h\d\d?q\d|.*\d:\d\d.*")  # 2024-03-30, H2Q3 or 14:00-15:00
_HALF_DAY = re.compile(r"(?i)[ap]\.?m")  # the end of 4 PM
_PATTERN = re.compile(r"[^\W\d_][ _(/-]+\*|\*_[^\W\d_]")  # such as POS_*, but not HE 2*


class ClashError(InputError):
    """Two rows give one time different values.

    Attributes:
        label: The header of a column that tells the rows' series apart, if there is one.
    """

    def __init__(self, message: str, label: str | None) -> None:
        super().__init__(message)
        self.label = label


def clash_of(sheet: Sheet, times: pd.Series, time_columns: TimeColumns) -> ClashError:
    """Return the error for rows that clash. ``times`` has their one time, by line number."""
    first, second = times.index[:2]
    problem = (
        f"{sheet.place(second)}: the time {times.iloc[0].isoformat()} is ambiguous, as "
        f"{sheet.row} {first} has other values for it."
    )
    if unread := _unread_times(sheet, times, time_columns):
        dates = [sheet.headers[index] for index in time_columns.stamp]
        return ClashError(
            f"{problem} If '{unread}' gives parts of the day, set "
            f"`time: [{', '.join([*dates, unread])}]` on this source, and for numbered blocks "
            "their length, like `period: 4h`. If it names series, keep one with `where`.",
            None,
        )
    header, label = _label(sheet, first, second, time_columns, len(times))
    if label and label.startswith("*"):
        label = f'"{label}"'  # In YAML, a bare star starts an alias.
    if header and label and len(together := taking_turns(sheet, time_columns, header, label)) > 1:
        label = f"[{', '.join(together)}]"
    keep = f"keep one series with `where: {{{header}: {label}}}`" if header else "remove one"
    return ClashError(
        f"{problem} Either {keep}, or set this source's `time`, `timezone` or `published`. "
        "An unmarked repeated hour needs the rows in order.",
        header,
    )


def taking_turns(sheet: Sheet, time_columns: TimeColumns, header: str, label: str) -> list[str]:
    """Return a label with the labels like it that have only other times, such as day and night."""
    if sheet.headers.count(header) != 1:
        return [label]
    column = sheet.column(header, "where")
    if column.nunique() > _MOST_REGISTERS or not (column == label).any():
        return [label]
    times = sheet.cells.groupby(time_columns.used).ngroup().to_numpy()
    likeness = {other: SequenceMatcher(None, label, other).ratio() for other in column.unique()}
    together = [label]
    for other in sorted(likeness, key=likeness.__getitem__, reverse=True):
        taken = times[column.isin(together).to_numpy()]
        shares_a_time = np.isin(times[(column == other).to_numpy()], taken).any()
        if likeness[other] >= _LEAST_LIKENESS and not shares_a_time:
            together.append(other)
    return sorted(together)


def series_in(column: pd.Series, gives_the_time: bool = False) -> pd.Series:
    """Return every row's label as `where` should name it, which is POS_* for POS_00_04."""
    spellings = column.unique().tolist()
    if not (gives_the_time or labels.are_parts_of_days(spellings)):
        return column
    return column.map({label: labels.pattern_of(label) for label in spellings})


def _unread_times(sheet: Sheet, times: pd.Series, time_columns: TimeColumns) -> str | None:
    """Return the header of a column that may give the times of day, if the rows have only dates."""
    if time_columns.hour is not None or time_columns.period is not None:
        return None
    stamps = time_columns.stamps(sheet).drop_duplicates()
    if split_stamps(stamps)[1].str.slice(0, 5).nunique() > 1:
        return None
    for column in sheet.columns():
        cells = column[times.index.unique()].unique().tolist()
        if len(set(filter(None, map(labels.range_in, cells)))) > 1:
            return str(column.name)
        if len(cells) > 1 and all(is_time(cell) and _HALF_DAY.search(cell) for cell in cells):
            return str(column.name)
        numbers = {int(cell) if cell.isdecimal() else labels.number_in(cell) for cell in cells}
        counts = numbers in ({*range(len(numbers))}, {*range(1, len(numbers) + 1)})
        if counts and len(numbers) in _PERIODS_IN_A_DAY:
            return str(column.name)
    return None


def _label(
    sheet: Sheet, first: int, second: int, time_columns: TimeColumns, series_count: int
) -> tuple[str | None, str | None]:
    """Return a header and one of two lines' labels there, which tell the lines' series apart.

    A label must occur on most of the file's days. A value that occurs only now and then is a time
    or a measurement. A label with letters is preferred to a number.
    """
    numeric_labels = []
    dates = time_columns.stamps(sheet).str.slice(0, 10)
    for index, column in enumerate(sheet.columns()):
        gives_the_time = index in (time_columns.hour, time_columns.period)
        if index in time_columns.used and not gives_the_time:
            continue
        column = series_in(column, gives_the_time)
        pair = [column[[line]].iloc[0] for line in (first, second)]
        for label in pair if pair[0] != pair[1] else []:
            is_text = any(map(str.isalpha, label))
            if not label or _LIKE_A_TIME.fullmatch(label) or labels.holds_a_time(label):
                continue
            if gives_the_time and not _PATTERN.search(label):
                continue
            if not is_text and column.nunique() > _MOST_NUMERIC_LABELS:
                continue
            has_label = (column == label).to_numpy()
            if has_label.sum() <= 1 and len(column) > 2 * series_count:
                continue
            if 2 * dates[has_label].nunique() <= dates.nunique():
                continue
            if is_text:
                return str(column.name), label
            numeric_labels.append((str(column.name), label))
    return numeric_labels[0] if numeric_labels else (None, None)
