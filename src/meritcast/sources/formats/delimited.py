"""Delimited text: its encoding, its separator and its header, found by what the file holds."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from itertools import zip_longest

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet, plain

_SEPARATORS = ",;\t|"
_HEADER_WITHIN, _HEAD = 100, 2**18  # lines and characters
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|$)")


def read_delimited(data: bytes, name: str, wanted: Sequence[str]) -> Sheet:
    """Split a file below its header: the line that holds the most of the ``wanted`` headers."""
    text = decode(data, name)
    lines = _LINE.findall(text[:_HEAD])[:_HEADER_WITHIN]
    try:
        number, separator = _find_header(lines, name, wanted)
        headers = [header.strip() for header in _fields(lines[number], separator)]
        body = text[sum(map(len, lines[: number + 1])) :]
        cells = _regular(body, separator, len(headers), number + 2)
        if cells is None:
            cells = _ragged(body, separator, len(headers), number + 2)
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from None
    extra = cells.iloc[:, len(headers) :]
    overlong = (
        extra.index[extra.apply(lambda c: c.str.strip() != "").any(axis=1)]
        if extra.size
        else pd.Index([])
    )
    return Sheet(
        name, headers, cells.iloc[:, : len(headers)], separator, "".join(lines[:number]), overlong
    )


def decode(data: bytes, name: str) -> str:
    head = data[:4096]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return data.decode(encoding, errors="replace")
    if b"\0" in head:
        raise InputError(f"{name} is not text, a workbook or Parquet. Export it as CSV.")
    try:
        return data.decode("utf-8").lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _fields(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_header(lines: list[str], name: str, wanted: Sequence[str]) -> tuple[int, str]:
    names, ranked = {plain(header) for header in wanted}, []
    for number, line in enumerate(lines):
        for separator in (s for s in _SEPARATORS if s in line):
            fields = [plain(field) for field in _fields(line, separator)]
            words = sum(bool(re.match(r"\W*[^\W\d]", field)) for field in fields)
            ranked.append((len(names.intersection(fields)), words, -number, separator))
    if not ranked:
        raise InputError(
            f"{name} holds no table. It needs a header line, then a time and a value, parted by "
            "commas, semicolons or tabs."
        )
    *_, number, separator = max(ranked)
    return -number, separator


def _regular(body: str, separator: str, width: int, first_line: int) -> pd.DataFrame | None:
    """Read quickly through Arrow, if every line is one row of ``width`` fields."""
    names = [str(index) for index in range(width)]
    if f'{separator} "' in body[:_HEAD]:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.rstrip("\r\n").encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = pd.RangeIndex(first_line, first_line + len(table))
    return table.to_pandas().set_axis(range(width), axis=1).set_axis(lines)


def _ragged(body: str, separator: str, width: int, first_line: int) -> pd.DataFrame:
    stream = io.StringIO(body, newline="")
    reader, rows = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=False), {}
    for row in filter(None, reader):
        if any("\n" in cell and len(cell) > 2000 for cell in row[-1:]):
            raise csv.Error(
                f"a quote opened before line {first_line + reader.line_num} never closes"
            )
        # Fields beyond the header's only matter for being there.
        rows[first_line - 1 + reader.line_num] = (
            [*row[:width], "".join(row[width:])] if row[width:] else row
        )
    columns = dict(enumerate(zip_longest(*rows.values(), fillvalue="")))
    cells = pd.DataFrame(columns, index=list(rows), dtype="str")
    return cells.reindex(columns=range(max(width, len(columns))), fill_value="").astype("str")
