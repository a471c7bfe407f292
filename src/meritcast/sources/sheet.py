"""A table as cells of text, whatever file it came from, with the place of each row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices

VALUE = "value by hour"  # The header that is given to values that stood across the page.
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")  # the end of "Price (EUR/MWh)" or "Load [MW]"
_WHOLE_NUMBER = re.compile(r"^(-?\d+)\.0*$")  # such as 7.0, which is the label 7
_POSITION = re.compile(r"[0-9]{1,5}")


class AmbiguousFileError(InputError):
    """A file is ambiguous, but another file of the same source may settle it."""


class NoTableError(InputError):
    """A text or a workbook holds nothing like a table."""


@lru_cache(4096)
def plain(text: str) -> str:
    """Return text without regard to case, padding or the way that accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold()


def matches(wanted: str, headers: list[str]) -> list[int]:
    """Return the positions of the headers that a ``wanted`` name means.

    The name means the headers that equal it. If there are none, it means the headers that add a
    unit to it, such as "price (EUR)", and the paths that end in it, such as "area/price".
    """
    name = plain(wanted)
    plain_headers = [plain(header) for header in headers]
    equal = [place for place, header in enumerate(plain_headers) if header == name]
    if equal:
        return equal
    return [
        place
        for place, header in enumerate(plain_headers)
        if _UNIT.sub("", header) == name or header.endswith(f"/{name}")
    ]


def is_among(cells: pd.Series, values: tuple[str, ...]) -> np.ndarray:
    """Mark the cells that are one of the values, as text or as a number.

    A value with a letter and a star, such as POS_*, is a pattern unless a cell is just that value.
    The star stands for any text.
    """

    def label(text: str) -> str:
        return _WHOLE_NUMBER.sub(r"\1", plain(text))

    wanted = set(map(label, values))
    labels = {text: label(text) for text in cells.unique()}
    for value in wanted - set(labels.values()):
        if "*" in value and any(map(str.isalpha, value)):
            pattern = re.sub(r"[?[]", r"[\g<0>]", value)  # Only the star has a special meaning.
            wanted |= {name for name in labels.values() if fnmatchcase(name, pattern)}
    return cells.isin([text for text, name in labels.items() if name in wanted]).to_numpy()


@dataclass(frozen=True)
class Sheet:
    """One table of a file.

    Attributes:
        name: What messages call the table.
        headers: The header of every column in ``cells``.
        cells: The text, with columns numbered from 0 and the line numbers as the index.
        separator: What parted the fields. It is a comma also for a format with typed numbers,
            since their decimal mark is a point.
        title: Whatever stood above the headers, or else what the file says of its clock and unit.
        overlong: The lines that have more fields than there are headers.
        timezone: The clock, if the file states one.
        part: The worksheet, or the path in JSON, if the file may have several tables.
        row: What messages call a row, such as "line" or "record".
        every_header: The headers of the whole table, if unneeded columns were left out.
        places: The position in ``every_header`` of every column that was kept.
    """

    name: str
    headers: list[str]
    cells: pd.DataFrame
    separator: str = ","
    title: str = ""
    overlong: pd.Index = field(default_factory=lambda: pd.Index([]))
    timezone: str | None = None
    part: str = ""
    row: str = "line"
    every_header: Sequence[str] = ()
    places: Sequence[int] = ()

    @property
    def has_no_header(self) -> bool:
        """Whether the columns are known only by their positions."""
        headers = list(self.every_header or self.headers)
        return headers == positions(len(headers))

    def has(self, header: str) -> bool:
        """Say whether a name means any of the columns."""
        return bool(matches(header, self.headers))

    def find(self, header: str, key: str) -> int:
        """Return the index of the one column that a market file means.

        Args:
            header: The column's header, or its position in the file, from 1.
            key: The market file's key that names the column, for an error.
        """
        found = matches(header, self.headers)
        if len(found) == 1:
            return found[0]
        every = self.every_header or self.headers
        places = self.places or range(len(self.headers))
        if found:
            options = ", ".join(f"{places[k] + 1} ({self.headers[k]})" for k in found[:10])
            raise InputError(
                f"{self.name} has {len(found)} columns '{header}'. In `{key}`, give the whole "
                f"header or the position of one: {options}."
            )
        if _POSITION.fullmatch(header) and int(header) - 1 in places:
            return places.index(int(header) - 1)
        hint = choices(header, [text[:80] for text in every[:50]])
        if self.has_no_header:
            hint = f"It has no header, so give a position from 1 to {len(every)}."
        elif not header.isascii() or not all(map(str.isascii, every)):
            hint += " If its letters are garbled, set `encoding` on this source."
        raise InputError(f"{self.name} has no column '{header}' (from `{key}`). {hint}")

    def column(self, header: str, key: str) -> pd.Series:
        """Return the cells of the column that ``find`` finds."""
        return self.at(self.find(header, key))

    def at(self, index: int, most_rows: int | None = None) -> pd.Series:
        """Return a column's cells without padding, named by the column's header."""
        return self.cells[index].iloc[:most_rows].str.strip().rename(self.headers[index])

    def columns(self, most_rows: int | None = None) -> list[pd.Series]:
        """Return the cells of every column, as ``at`` does for one."""
        return [self.at(index, most_rows) for index in range(len(self.headers))]

    def keep(self, rows: np.ndarray | pd.Series) -> Self:
        """Return the sheet with only the rows that a mask marks."""
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def place(self, line: int) -> str:
        """Return what a message calls a row, such as "prices.csv, line 7"."""
        return f"{self.name}, {self.row} {line}"

    def fault(self, line: int, problem: str) -> InputError:
        """Return the error for a problem in a row."""
        return InputError(f"{self.place(line)}: {problem}")


def positions(width: int) -> list[str]:
    """Return the headers of a file that has none."""
    return [str(number) for number in range(1, width + 1)]


def sheet_of(name: str, frame: pd.DataFrame, title: str = "") -> Sheet:
    """Return typed values as a sheet. The frame's index gives the line numbers."""
    cells = frame.set_axis(range(frame.shape[1]), axis=1)
    for index, values in cells.items():
        if values.dtype.kind == "M" and values.dt.tz is None:
            # pandas writes a column of midnights as bare dates, like 2024-03-30.
            cells[index] = values.astype("str").str.replace(r"^(.{10})$", r"\1 00:00", regex=True)
    headers = [str(header) for header in frame]
    return Sheet(name, headers, cells.astype("str").fillna(""), title=title)


def empty_sheet(name: str, wanted: list[str]) -> Sheet:
    """Return a sheet with the wanted headers and no rows, for a reply that says "no data"."""
    return sheet_of(name, pd.DataFrame(columns=list(dict.fromkeys(wanted))))
