"""A delimited text file as cells of text, with the line that each row came from."""

import codecs
import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 100


def plain(text: str) -> str:
    """Return text without regard to case or padding."""
    return " ".join(text.split()).casefold()


@dataclass(frozen=True)
class Sheet:
    """``cells`` has a column of trimmed text per header, and line numbers as its index."""

    name: str
    headers: list[str]
    cells: pd.DataFrame
    separator: str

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
        return self.columns[found[0]]

    @property
    def columns(self) -> list[pd.Series]:
        return [self.cells[index].rename(header) for index, header in enumerate(self.headers)]

    def keep(self, rows: np.ndarray | pd.Series) -> Self:
        return replace(self, cells=self.cells[rows])

    def fault(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")


def read_sheet(data: bytes, name: str, wanted: Sequence[str]) -> Sheet:
    """Split a file below its header: the line that holds the most of the ``wanted`` headers."""
    text = _decode(data, name)
    try:
        skipped, separator = _find_header(text, name, wanted)
        reader = csv.reader(
            islice(io.StringIO(text, newline=""), skipped, None), delimiter=separator
        )
        headers = [header.strip() for header in next(reader)]
        rows = {skipped + reader.line_num: row for row in reader if row}  # noqa: B035
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from None
    columns = dict(enumerate(zip_longest(*rows.values(), fillvalue="")))
    cells = pd.DataFrame(columns, index=list(rows), dtype="str")
    cells = cells.reindex(columns=range(max(len(headers), len(columns))), fill_value="")
    cells = cells.astype("str").apply(lambda column: column.str.strip())
    sheet = Sheet(name, headers, cells.iloc[:, : len(headers)], separator)
    if (spilt := (cells.iloc[:, len(headers) :] != "").any(axis=1)).any():
        raise sheet.fault(
            spilt.idxmax(),
            f"more fields than the {len(headers)} headers. Quote values with {separator!r}.",
        )
    return sheet.keep((sheet.cells != "").any(axis=1))


def _decode(data: bytes, name: str) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:4096]:
        raise InputError(f"{name} is not a text file. Export it as CSV.")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _find_header(text: str, name: str, wanted: Sequence[str]) -> tuple[int, str]:
    names = {plain(header) for header in wanted}
    ranked = []
    for number, line in enumerate(islice(io.StringIO(text, newline=""), _HEADER_WITHIN)):
        for separator in _SEPARATORS:
            fields = [plain(field) for field in next(csv.reader([line], delimiter=separator), [])]
            words = sum(any(char.isalpha() for char in field) for field in fields)
            if len(fields) > 1:
                ranked.append((len(names.intersection(fields)), words, -number, separator))
    if not ranked:
        raise InputError(f"{name} holds no table. It needs a header line, a time and a value.")
    *_, number, separator = max(ranked)
    return -number, separator
