"""A table as cells of text, whatever file it came from, with the place of each row."""

import unicodedata
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices


def plain(text: str) -> str:
    """Return text without regard to case, padding or the way that accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold()


@dataclass(frozen=True)
class Sheet:
    """``cells`` has a column of text per header, and line numbers as its index."""

    name: str
    headers: list[str]
    cells: pd.DataFrame
    separator: str = ","  # a comma also where numbers came typed: their mark is then a point
    title: str = ""  # whatever stood above the header
    overlong: pd.Index = field(default_factory=lambda: pd.Index([]))  # lines with too many fields

    def has(self, header: str) -> bool:
        return plain(header) in map(plain, self.headers)

    def column(self, header: str, key: str) -> pd.Series:
        """Return the column that the market file's ``key`` calls ``header``."""
        found = [index for index, own in enumerate(self.headers) if plain(own) == plain(header)]
        if len(found) > 1:
            raise InputError(
                f"{self.name} has {len(found)} columns '{header}'. Rename all but one."
            )
        if not found:
            hint = choices(header, filter(None, self.headers))
            raise InputError(f"{self.name} has no column '{header}' (from `{key}`). {hint}")
        return self.cells[found[0]].str.strip().rename(self.headers[found[0]])

    def columns(self, most_rows: int | None = None) -> list[pd.Series]:
        cells = self.cells.iloc[:most_rows]
        return [
            cells[index].str.strip().rename(header) for index, header in enumerate(self.headers)
        ]

    def keep(self, rows: np.ndarray | pd.Series) -> Self:
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")


def sheet_of(name: str, frame: pd.DataFrame, title: str = "") -> Sheet:
    """Return typed values as a sheet. The frame's index gives the line numbers."""
    cells = frame.astype("str").fillna("").set_axis(range(frame.shape[1]), axis=1)
    return Sheet(name, [str(header) for header in frame], cells, title=title)
