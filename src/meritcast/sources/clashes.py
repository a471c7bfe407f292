"""Rows of one sheet that give a time different values, and the label that tells them apart."""

import re

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.stamps import STAMP

# A column with more distinct numbers than this holds measurements, and no labels.
_MOST_NUMERIC_LABELS = 12
_LIKE_A_TIME = re.compile(rf"{STAMP}|h\d\d?q\d|.*\d:\d\d.*")  # 2024-03-30, H2Q3 or 14:00-15:00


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
    header, label = _label(sheet, first, second, time_columns, len(times))
    keep = f"keep one series with `where: {{{header}: {label}}}`" if header else "remove one"
    return ClashError(
        f"{sheet.place(second)}: the time {times.iloc[0].isoformat()} is ambiguous, as "
        f"{sheet.row} {first} has other values for it. Either {keep}, or set this source's `time`, "
        "`timezone` or `published`. An unmarked repeated hour needs the rows in order.",
        header,
    )


def _label(
    sheet: Sheet, first: int, second: int, time_columns: TimeColumns, series_count: int
) -> tuple[str | None, str | None]:
    """Return a header and the first line's label there, which tell two lines' series apart.

    A label must occur on most of the file's days. A value that occurs only now and then is a time
    or a measurement. A label with letters is preferred to a number.
    """
    numeric_labels = []
    for index, column in enumerate(sheet.columns()):
        label = column[[first]].iloc[0]
        if index in time_columns.used or label in ("", column[[second]].iloc[0]):
            continue
        is_text = any(map(str.isalpha, label))
        if _LIKE_A_TIME.fullmatch(label):
            continue
        if not is_text and column.nunique() > _MOST_NUMERIC_LABELS:
            continue
        has_label = (column == label).to_numpy()
        if has_label.sum() <= 1 and len(column) > 2 * series_count:
            continue
        dates = time_columns.stamps(sheet).str.slice(0, 10)
        if 2 * dates[has_label].nunique() <= dates.nunique():
            continue
        if is_text:
            return str(column.name), label
        numeric_labels.append((str(column.name), label))
    return numeric_labels[0] if numeric_labels else (None, None)
