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
from meritcast.sources.sheet import NoTableError, Sheet, matches, plain, positions
from meritcast.sources.times.stamps import OFFSET, STAMP, zone_of

_SEPARATORS = ",;\t|"
# The header is looked for in this many lines and characters, but at least in a few lines.
_HEADER_WITHIN = 100
_HEAD = 2**18
_FEWEST_LINES = 5
_ACROSS_WITHIN = 20  # In this many first rows, hours or days across are taken for the header.
_RUN = 3  # After this many rows of data, a header must name something that is wanted.
_MOST_LINES_IN_A_CELL = 100
_MOST_LATER_TABLES = 100
_BLOCK = 2**21  # This many characters are split at a time.
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|$)")  # a line with its end
# A line that is one quoted cell, such as "2024-03-30,50.1";;
_QUOTED_LINE = re.compile(r'(?<![^\r\n])"((?:[^"\r\n]|"")*)"[;,]*(?![^\r\n])')
_DATE_CELL = re.compile(STAMP)
# A row's first cells, joined by spaces, if they are a time: "2024 3 30 ", "1711807200 ", "45381 ".
_NUMERIC_TIME = re.compile(r"(19|20)\d\d [01]?\d [0-3]?\d |(\d{10,13}|[2-7]\d{4})([.,]\d+)? ")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?$")  # such as -3,5
_WORD = re.compile(r"\W*[^\W\d]")  # the start of "Price" or "(EUR)"
# A blank line, then a line that starts with a letter, and the line below that one.
_NEXT_TABLE = re.compile(r'\n[,;\t\r ]*\n("?[^\W\d][^\r\n]*)\r?\n([^\r\n]+)')


def read_delimited(text: str, name: str, needs: Needs) -> Sheet:
    """Split a file below its header, which is the line that holds the most wanted headers."""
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
    has_header = headers != positions(len(headers))
    above = lines[: start - 1] if has_header else lines[:start]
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
    other_separators = max(unquoted.count(mark) for mark in _SEPARATORS if mark != ",")
    return 1 + (other_separators or unquoted.count(","))


def _blocks(text: str, name: str, begin: int, end: int) -> Iterator[str]:
    """Yield the text between two positions, in blocks of whole rows."""
    while begin < end:
        cut = min(begin + _BLOCK, end)
        quotes = text.count('"', begin, cut)
        for line in islice(_LINE.finditer(text, cut, end), _MOST_LINES_IN_A_CELL):
            limits.LINE.check(line.end() - line.start(), name)
            quotes += line[0].count('"')
            cut = line.end()
            if quotes % 2 == 0:  # No quoted cell is open at the end of this line.
                break
        yield text[begin:cut]
        begin = cut


def _unquoted(block: str) -> str:
    return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), block)


def _are_quoted_whole(lines: list[str]) -> bool:
    """Say whether a spreadsheet has saved each row as one cell."""
    filled = [line for line in lines if line.strip()]
    quoted = filter(None, map(_QUOTED_LINE.match, filled))
    rows = [line for line in quoted if any(mark in line[1] for mark in _SEPARATORS)]
    return 2 * len(rows) > len(filled)


def _fields(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    """Say whether a row starts with a numeric time, or has both a date and a number."""
    if _NUMERIC_TIME.match(" ".join([*cells[:3], ""])):
        return True
    return any(map(_DATE_CELL.fullmatch, cells)) and any(map(_NUMBER.match, cells))


@dataclass(frozen=True)
class _Header:
    """A line that may be the header, if it is split by one separator."""

    separator: str
    number: int  # of the line, from 0
    cells: list[str]
    wanted_count: int
    heads_rows: bool
    word_count: int

    @property
    def rank(self) -> tuple[int, bool, int, int, str]:
        """What sorts the likeliest header last. Of two equal lines, the earlier is likelier."""
        return self.wanted_count, self.heads_rows, self.word_count, -self.number, self.separator


def _layout(lines: list[str], name: str, wanted: Sequence[str]) -> tuple[str, int, list[str]]:
    """Return the separator, the number of lines above the rows, and the headers."""
    candidates: list[_Header] = []
    widths = {}  # By separator: the number of fields in every line of data, by line.
    for separator in _SEPARATORS:
        rows = {n: _fields(line, separator) for n, line in enumerate(lines) if separator in line}
        rows = {number: cells for number, cells in rows.items() if len(cells) > 1}
        data = {number: len(cells) for number, cells in rows.items() if _is_data(cells)}
        for number, cells in list(rows.items())[:_ACROSS_WITHIN]:
            is_month = across.days_of_a_month(cells) and number not in data
            if is_month or across.intervals(cells) or _heads_days(cells, rows.get(number + 1, [])):
                return separator, number + 1, _as_headers(cells)
        widths[separator] = data
        candidates += _possible_headers(lines, separator, rows, data, wanted)
    best = max(candidates, key=lambda header: header.rank, default=None)

    # Of two separators that both split the rows, a comma may be the decimal mark.
    likeliest = max(widths, key=lambda separator: (len(widths[separator]), separator != ","))
    data = widths[likeliest]
    if data and not (best and best.wanted_count):
        # A line that names nothing wanted is no header if it is too narrow or has no data below.
        width = Counter(data.values()).most_common(1)[0][0]
        is_too_narrow = best is None or len(best.cells) < width - 1
        if is_too_narrow or (best and max(widths[best.separator], default=-1) < best.number):
            return likeliest, min(data), positions(width)
    if best is None:
        raise NoTableError(
            f"{name} holds no table. It needs rows with a time and a value, parted by commas, "
            "semicolons or tabs."
        )
    return best.separator, best.number + 1, _as_headers(best.cells)


def _possible_headers(
    lines: list[str],
    separator: str,
    rows: dict[int, list[str]],
    data: dict[int, int],
    wanted: Sequence[str],
) -> Iterator[_Header]:
    """Yield the rows, other than data, that name a wanted header or have words and are early."""
    latest = list(data)[_RUN - 1] if len(data) >= _RUN else len(lines)
    for number, cells in rows.items():
        if number in data:
            continue
        wanted_count = sum(bool(matches(header, cells)) for header in wanted)
        word_count = sum(bool(_WORD.match(cell)) for cell in set(cells))
        if wanted_count or (word_count and number <= latest):
            has_rows_below = max(data or rows) > number
            heads_rows = has_rows_below and not _heads_a_preamble(lines, number, rows, data)
            yield _Header(separator, number, cells, wanted_count, heads_rows, word_count)


def _as_headers(cells: list[str]) -> list[str]:
    """Return a row as headers. An empty cell is named by its position, from 1."""
    return [cell or str(position) for position, cell in enumerate(cells, 1)]


def _heads_days(cells: list[str], below: list[str]) -> bool:
    """Say whether a row has dates over values, and is no title's "from" and "to"."""
    days = across.moments(cells) or across.days(cells)
    if not days or len(below) <= max(days) or any(map(_DATE_CELL.fullmatch, below)):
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
        values = dict(zip(headers, _fields(following, separator), strict=False))
        if offset := values.get(OFFSET):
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
        """Yield the kept fields of every block of text, with line numbers as the index."""
        for block in blocks:
            regular = self._regular(block, first_line)
            yield self._ragged(block, first_line) if regular is None else regular
            first_line += block.count("\n") or block.count("\r")

    def _regular(self, block: str, first_line: int) -> pd.DataFrame | None:
        """Read quickly through Arrow, if every line is one row of ``width`` fields."""
        if f'{self.separator} "' in block[:_HEAD]:  # Arrow misses a quote that follows a space.
            return None
        names = positions(self.width)
        kept = [names[place] for place in self.places]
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
        """Read line by line, where lines have too few or too many fields, or a cell has several."""
        rows = {}
        stream = io.StringIO(block, newline="")
        reader = csv.reader(stream, delimiter=self.separator, skipinitialspace=True, strict=False)
        for row in filter(None, reader):
            line = first_line - 1 + reader.line_num
            if len(row[-1]) > 2000 and "\n" in row[-1]:
                raise csv.Error(f"a quote opened before line {line + 1} never closes")
            if "".join(row[self.width :]).strip():
                self.overlong.append(line)
            present = self.places[: bisect(self.places, len(row) - 1)]
            rows[line] = [row[place] for place in present]
        if len(rows) * len(self.places) > limits.CELLS.most:
            raise csv.Error(f"most lines after line {first_line} lack most of their fields")
        columns = dict(enumerate(zip_longest(*rows.values(), fillvalue="")))
        cells = pd.DataFrame(columns, index=list(rows), dtype="str")
        return cells.reindex(columns=range(len(self.places)), fill_value="").astype("str")
