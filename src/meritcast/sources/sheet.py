"""A table as cells of text, whatever file it came from, with the place of each row."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices

VALUE = "value by hour"  # the header of values that stood across the page
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


class AmbiguousFileError(InputError):
    """A file is ambiguous, but another file of the same source may settle it."""


@lru_cache(4096)
def plain(text: str) -> str:
    """Return text without regard to case, padding or the way that accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold()


def matches(wanted: str, headers: list[str]) -> list[int]:
    """Return the headers that are ``wanted``: whole, else less a unit or the start of a path."""
    name = plain(wanted)
    return [k for k, header in enumerate(headers) if plain(header) == name] or [
        k
        for k, header in enumerate(map(plain, headers))
        if _UNIT.sub("", header) == name or header.endswith(f"/{name}")
    ]


def is_among(cells: pd.Series, values: tuple[str, ...]) -> np.ndarray:
    """Mark the cells that are one of the values, as text or as a number."""

    def forms(text: str) -> str:
        return re.sub(r"^(-?\d+)\.0*$", r"\1", plain(text))

    wanted = set(map(forms, values))
    return cells.isin([text for text in cells.unique() if forms(text) in wanted]).to_numpy()


@dataclass(frozen=True)
class Sheet:
    """``cells`` has a column of text per header, and line numbers as its index.

    If columns that are not needed were left out, ``every_header`` has the headers of the whole
    table, and ``places`` has the position there of each column that was kept.
    """

    name: str
    headers: list[str]
    cells: pd.DataFrame
    separator: str = ","  # a comma also where numbers came typed: their mark is then a point
    title: str = ""  # whatever stood above the header, or else says its clock
    overlong: pd.Index = field(default_factory=lambda: pd.Index([]))  # lines with too many fields
    timezone: str | None = None  # where the file states its clock
    part: str = ""  # the worksheet, or the path in JSON, where the file has several
    row: str = "line"  # what its rows are counted in
    every_header: Sequence[str] = ()
    places: Sequence[int] = ()

    @property
    def has_no_header(self) -> bool:
        headers = list(self.every_header or self.headers)
        return headers == positions(len(headers))

    def has(self, header: str) -> bool:
        return bool(matches(header, self.headers))

    def find(self, header: str, key: str) -> int:
        """Return the column that the market file's ``key`` names, or numbers from 1."""
        if len(found := matches(header, self.headers)) == 1:
            return found[0]
        every, places = self.every_header or self.headers, self.places or range(len(self.headers))
        if found:
            options = ", ".join(f"{places[k] + 1} ({self.headers[k]})" for k in found[:10])
            raise InputError(
                f"{self.name} has {len(found)} columns '{header}'. In `{key}`, give the whole "
                f"header or the position of one: {options}."
            )
        if re.fullmatch(r"[0-9]{1,5}", header) and int(header) - 1 in places:
            return places.index(int(header) - 1)
        hint = choices(header, [text[:80] for text in every[:50]])
        if self.has_no_header:
            hint = f"It has no header, so give a position from 1 to {len(every)}."
        elif not header.isascii() or not all(map(str.isascii, every)):
            hint += " If its letters are garbled, set `encoding` on this source."
        raise InputError(f"{self.name} has no column '{header}' (from `{key}`). {hint}")

    def column(self, header: str, key: str) -> pd.Series:
        return self.at(self.find(header, key))

    def at(self, index: int, most_rows: int | None = None) -> pd.Series:
        return self.cells[index].iloc[:most_rows].str.strip().rename(self.headers[index])

    def columns(self, most_rows: int | None = None) -> list[pd.Series]:
        return [self.at(index, most_rows) for index in range(len(self.headers))]

    def keep(self, rows: np.ndarray | pd.Series) -> Self:
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.row} {line}: {problem}")


def positions(width: int) -> list[str]:
    """Return the headers of a file that has none."""
    return [str(number) for number in range(1, width + 1)]


def sheet_of(name: str, frame: pd.DataFrame, title: str = "") -> Sheet:
    """Return typed values as a sheet. The frame's index gives the line numbers."""
    cells = frame.set_axis(range(frame.shape[1]), axis=1)
    for index, values in cells.items():
        if values.dtype.kind == "M" and values.dt.tz is None:  # else midnights lose their time
            cells[index] = values.astype("str").str.replace(r"^(.{10})$", r"\1 00:00", regex=True)
    return Sheet(
        name, [str(header) for header in frame], cells.astype("str").fillna(""), title=title
    )


def empty_sheet(name: str, wanted: list[str]) -> Sheet:
    """Return what a reply stands for that says that there is no data."""
    return sheet_of(name, pd.DataFrame(columns=list(dict.fromkeys(wanted))))
