"""Delimited text: its separator and its header, found by what the file holds."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise, zip_longest

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from meritcast.common.errors import InputError
from meritcast.sources.formats import across
from meritcast.sources.sheet import Sheet, matches, plain, positions
from meritcast.sources.times.stamps import OFFSET, STAMP, zone_of

_SEPARATORS = ",;\t|"
_HEADER_WITHIN, _HEAD = 100, 2**18  # lines and characters
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|$)")
_QUOTED_LINE = re.compile(r'(?<![^\r\n])"((?:[^"\r\n]|"")*)"[;,]*(?![^\r\n])')
_DATE_CELL = re.compile(STAMP)
# A year, month and day; an epoch or a run-together time; or a spreadsheet's day number.
_NUMERIC_TIME = re.compile(r"(19|20)\d\d [01]?\d [0-3]?\d |(\d{10,13}|[2-7]\d{4})([.,]\d+)? ")
_WORD = re.compile(r"\W*[^\W\d]")
_NEXT_TABLE = re.compile(r'\n[,;\t\r ]*\n("?[^\W\d][^\r\n]*)\r?\n([^\r\n]+)')
_ACROSS_WITHIN = 20  # rows, in which hours or days across are taken for the header
_RUN = 3  # rows of data, after which no header is expected that names nothing wanted


def read_delimited(text: str, name: str, wanted: Sequence[str]) -> Sheet:
    """Split a file below its header: the line that holds the most of the ``wanted`` headers."""
    lines = _first_lines(text)
    if _are_quoted_whole(lines):
        lines = _first_lines(text := _QUOTED_LINE.sub(lambda m: m[1].replace('""', '"'), text))
    try:
        separator, start, headers = _layout(lines, name, wanted)
        body = _first_table(text[sum(map(len, lines[:start])) :], separator, headers, wanted)
        cells = _regular(body, separator, len(headers), start + 1)
        if cells is None:
            cells = _ragged(body, separator, len(headers), start + 1)
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from None
    extra = cells.iloc[:, len(headers) :]
    overlong = (
        extra.index[extra.apply(lambda c: c.str.strip() != "").any(axis=1)]
        if extra.size
        else pd.Index([])
    )
    above = lines[: start - (headers != positions(len(headers)))]
    timezone = _stated_offset(above, separator)
    cells = cells.iloc[:, : len(headers)]
    return Sheet(name, headers, cells, separator, "".join(above), overlong, timezone)


def _first_lines(text: str) -> list[str]:
    return [found[0] for found in islice(_LINE.finditer(text[:_HEAD]), _HEADER_WITHIN)]


def _are_quoted_whole(lines: list[str]) -> bool:
    """Say whether a spreadsheet has saved each row as one cell."""
    filled = [line for line in lines if line.strip()]
    inner = [found[1] for line in filled if (found := _QUOTED_LINE.match(line))]
    return 2 * sum(any(map(text.__contains__, _SEPARATORS)) for text in inner) > len(filled)


def _fields(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    if _NUMERIC_TIME.match(" ".join([*cells[:3], ""])):
        return True
    return any(map(_DATE_CELL.fullmatch, cells)) and any(
        re.match(r"-?\d+([.,]\d+)?$", c) for c in cells
    )


def _layout(lines: list[str], name: str, wanted: Sequence[str]) -> tuple[str, int, list[str]]:
    """Return the separator, the number of lines above the rows, and the headers."""
    ranked, data = [], {}
    for separator in _SEPARATORS:
        rows = {n: _fields(line, separator) for n, line in enumerate(lines) if separator in line}
        rows = {number: cells for number, cells in rows.items() if len(cells) > 1}
        data[separator] = {number: len(cells) for number, cells in rows.items() if _is_data(cells)}
        for number, cells in list(rows.items())[:_ACROSS_WITHIN]:
            is_month = across.days_of_a_month(cells) and number not in data[separator]
            if is_month or across.intervals(cells) or _heads_days(cells, rows.get(number + 1, [])):
                return separator, number + 1, [h or str(k) for k, h in enumerate(cells, 1)]
        late = [*data[separator], len(lines)][:_RUN][-1]
        for number in rows.keys() - data[separator].keys():
            named = sum(bool(matches(header, rows[number])) for header in wanted)
            words = sum(bool(_WORD.match(cell)) for cell in set(rows[number]))
            is_used = any(other > number for other in data[separator] or rows)
            is_used &= not _heads_a_preamble(lines, number, rows, data[separator])
            if named or (words and number <= late):
                ranked.append((named, is_used, words, -number, separator))
    # Of two separators that both split the rows, a comma may be the decimal mark.
    likeliest = max(data, key=lambda s: (len(data[s]), s != ","))
    named, _, _, number, separator = max(ranked, default=(0, False, 0, 1, likeliest))
    headers = _fields(lines[-number], separator) if ranked else []
    headers = [header or str(place) for place, header in enumerate(headers, 1)]
    if not named and data[likeliest]:
        width = Counter(data[likeliest].values()).most_common(1)[0][0]
        if len(headers) < width - 1 or max(data[separator], default=-1) < -number:
            return likeliest, min(data[likeliest]), positions(width)
    if not headers:
        raise InputError(
            f"{name} holds no table. It needs rows with a time and a value, parted by commas, "
            "semicolons or tabs."
        )
    return separator, 1 - number, headers


def _heads_days(cells: list[str], below: list[str]) -> bool:
    """Say whether a row has dates over values, and is no title's "from" and "to"."""
    days, values = across.days(cells), [cell for cell in below if cell]
    if not days or len(below) <= max(days) or any(map(_DATE_CELL.fullmatch, values)):
        return False
    return any(re.fullmatch(r"-?[\d.,]+", below[k]) for k in days) and not across.days(below)


def _heads_a_preamble(
    lines: list[str], number: int, rows: dict[int, list[str]], data: dict[int, int]
) -> bool:
    """Say whether a line heads a table of numbers without times, which ends above the data."""
    if not re.fullmatch(r"-?[\d.]+", rows.get(number + 1, [""])[0]):
        return False
    return any(not line.strip() for line in lines[number : min(data, default=0)])


def _first_table(body: str, separator: str, headers: list[str], wanted: Sequence[str]) -> str:
    """Cut off a table that follows a blank line, with other headers for the same dates."""
    for found in _NEXT_TABLE.finditer(body):
        names, row = (_fields(line, separator) for line in found.groups())
        if len(names) < 2 or names == headers or any(map(_DATE_CELL.fullmatch, names)):
            continue
        goes_on = wanted and all(matches(h, names) for h in wanted if matches(h, headers))
        first = next(filter(_DATE_CELL.fullmatch, row), None)
        if first and not goes_on and body.find(first, 0, found.start()) >= 0:
            return body[: found.start() + 1]
    return body


def _stated_offset(title: list[str], separator: str) -> str | None:
    """Return the clock that Open-Meteo states in a small table above its rows."""
    for line, following in pairwise(title):
        headers = [plain(cell) for cell in _fields(line, separator)]
        if offset := dict(zip(headers, _fields(following, separator), strict=False)).get(OFFSET):
            return zone_of(offset)
    return None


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
