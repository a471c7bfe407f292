"""Delimited text: its separator and its header, found by what the file holds."""

import csv
import io
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, zip_longest

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.formats import across
from meritcast.sources.formats.needs import SAMPLE_ROWS, Needs
from meritcast.sources.sheet import Sheet, matches, plain, positions
from meritcast.sources.times.stamps import OFFSET, STAMP, zone_of

_SEPARATORS = ",;\t|"
_HEADER_WITHIN, _HEAD = 100, 2**18  # lines and characters
_FEWEST_LINES, _MOST_LINES_IN_A_CELL, _MOST_LATER_TABLES = 5, 100, 100
_BLOCK = 2**21  # characters that are split at a time
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|$)")
_QUOTED_LINE = re.compile(r'(?<![^\r\n])"((?:[^"\r\n]|"")*)"[;,]*(?![^\r\n])')
_DATE_CELL = re.compile(STAMP)
# A year, month and day; an epoch or a run-together time; or a spreadsheet's day number.
_NUMERIC_TIME = re.compile(r"(19|20)\d\d [01]?\d [0-3]?\d |(\d{10,13}|[2-7]\d{4})([.,]\d+)? ")
_WORD = re.compile(r"\W*[^\W\d]")
_NEXT_TABLE = re.compile(r'\n[,;\t\r ]*\n("?[^\W\d][^\r\n]*)\r?\n([^\r\n]+)')
_ACROSS_WITHIN = 20  # rows, in which hours or days across are taken for the header
_RUN = 3  # rows of data, after which no header is expected that names nothing wanted


def read_delimited(text: str, name: str, needs: Needs) -> Sheet:
    """Split a file below its header: the line that holds the most of the wanted headers."""
    limits.LINES.check(max(text.count("\n"), text.count("\r")), name)
    lines = _first_lines(text, name)
    if _are_quoted_whole(lines):
        text = "".join(map(_unquoted, _blocks(text, name, 0, len(text))))
        lines = _first_lines(text, name)
    overlong: list[int] = []
    try:
        separator, start, headers = _layout(lines, name, needs.wanted)
        begin = sum(map(len, lines[:start]))
        end = _end_of_table(text, begin, separator, headers, needs.wanted)
        sample = [_fields(line, separator) for line in _first_lines(text, name, begin, SAMPLE_ROWS)]
        places = needs.places(name, headers, sample)
        splitter = _Splitter(separator, len(headers), places, overlong)
        cells = splitter.cells(_blocks(text, name, begin, end), start + 1)
        sheet = needs.sheet(name, headers, places, cells)
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV ({error}). Look for a stray quote.") from None
    above = lines[: start - (headers != positions(len(headers)))]
    return replace(
        sheet,
        separator=separator,
        title="".join(above),
        overlong=pd.Index(overlong),
        timezone=_stated_offset(above, separator),
    )


def _first_lines(text: str, name: str, begin: int = 0, most: int = _HEADER_WITHIN) -> list[str]:
    """Return the first lines from a position on. Of very long lines there are fewer."""
    lines: list[str] = []
    for found in islice(_LINE.finditer(text, begin), most):
        limits.LINE.check(found.end() - found.start(), name)
        if len(lines) >= _FEWEST_LINES and found.end() - begin > _HEAD:
            break
        lines.append(found[0])
        if len(found[0]) > limits.COLUMNS.most:
            limits.COLUMNS.check(_width(found[0]), name)
    return lines


def _width(line: str) -> int:
    """Return how many fields a line has. Beside another separator, commas may be decimal marks."""
    unquoted = re.sub(r'"[^"]*"', "", line)
    return 1 + (max(map(unquoted.count, _SEPARATORS[1:])) or unquoted.count(","))


def _blocks(text: str, name: str, begin: int, end: int) -> Iterator[str]:
    """Yield the text between two positions, in blocks of whole rows."""
    while begin < end:
        cut = min(begin + _BLOCK, end)
        quotes = text.count('"', begin, cut)
        for line in islice(_LINE.finditer(text, cut, end), _MOST_LINES_IN_A_CELL):
            limits.LINE.check(line.end() - line.start(), name)
            quotes, cut = quotes + line[0].count('"'), line.end()
            if quotes % 2 == 0:
                break
        yield text[begin:cut]
        begin = cut


def _unquoted(block: str) -> str:
    return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), block)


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


def _end_of_table(
    text: str, begin: int, separator: str, headers: list[str], wanted: Sequence[str]
) -> int:
    """Return where a table ends, if a blank line and other headers for its dates follow it."""
    tables = (
        (found.start(), _fields(found[1], separator), found[2])
        for found in _NEXT_TABLE.finditer(text, begin)
    )
    others = (table for table in tables if len(table[1]) > 1 and table[1] != headers)
    for start, names, row in islice(others, _MOST_LATER_TABLES):
        if any(map(_DATE_CELL.fullmatch, names)):
            continue
        goes_on = wanted and all(matches(h, names) for h in wanted if matches(h, headers))
        first = next(filter(_DATE_CELL.fullmatch, _fields(row, separator)), None)
        if first and not goes_on and text.find(first, begin, start) >= 0:
            return start + 1
    return len(text)


def _stated_offset(title: list[str], separator: str) -> str | None:
    """Return the clock that Open-Meteo states in a small table above its rows."""
    for line, following in pairwise(title):
        headers = [plain(cell) for cell in _fields(line, separator)]
        if offset := dict(zip(headers, _fields(following, separator), strict=False)).get(OFFSET):
            return zone_of(offset)
    return None


@dataclass(frozen=True)
class _Splitter:
    """Splits rows of ``width`` fields, and keeps the fields at ``places``.

    ``overlong`` collects the numbers of the lines that have more fields.
    """

    separator: str
    width: int
    places: list[int]
    overlong: list[int]

    def cells(self, blocks: Iterable[str], first_line: int) -> Iterator[pd.DataFrame]:
        for block in blocks:
            regular = self._regular(block, first_line)
            yield self._ragged(block, first_line) if regular is None else regular
            first_line += block.count("\n") or block.count("\r")

    def _regular(self, block: str, first_line: int) -> pd.DataFrame | None:
        """Read quickly through Arrow, if every line is one row of ``width`` fields."""
        if f'{self.separator} "' in block[:_HEAD]:
            return None
        names, kept = positions(self.width), [str(place + 1) for place in self.places]
        data = block.rstrip("\r\n").encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(kept, pa.large_string()), include_columns=kept
                ),
            )
        except pa.ArrowInvalid:
            return None
        return table.to_pandas().set_axis(pd.RangeIndex(first_line, first_line + len(table)))

    def _ragged(self, block: str, first_line: int) -> pd.DataFrame:
        stream, rows = io.StringIO(block, newline=""), {}
        reader = csv.reader(stream, delimiter=self.separator, skipinitialspace=True, strict=False)
        for row in filter(None, reader):
            line = first_line - 1 + reader.line_num
            if len(row[-1]) > 2000 and "\n" in row[-1]:
                raise csv.Error(f"a quote opened before line {line + 1} never closes")
            if "".join(row[self.width :]).strip():
                self.overlong.append(line)
            rows[line] = [row[place] for place in self.places[: bisect(self.places, len(row) - 1)]]
        if len(rows) * len(self.places) > limits.CELLS.most:
            raise csv.Error(f"most lines after line {first_line} lack most of their fields")
        columns = dict(enumerate(zip_longest(*rows.values(), fillvalue="")))
        cells = pd.DataFrame(columns, index=list(rows), dtype="str")
        return cells.reindex(columns=range(len(self.places)), fill_value="").astype("str")
