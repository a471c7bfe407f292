"""The tables in a JSON document, however it nests them.

A table is a list of records, a list of rows, an object of parallel arrays, or an object whose keys
are times. Its rows also get the values and the arrays of the objects around it.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeGuard

import pandas as pd
import pyarrow as pa

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.sheet import Sheet, empty_sheet, matches, plain, positions
from meritcast.sources.times.stamps import DATE, OFFSET, STAMP, zone_of
from meritcast.sources.times.words import ZONE

_MOST_DEPTH = 32
_TIME_KEY = re.compile(rf"{STAMP}|\d{{10}}|\d{{13}}")  # such as 2024-03-30T14:00 or 1711807200
_START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?\d+\s*,))')  # such as {" or [[ or [1,
# Half of a character, such as \ud83d. JSON can spell one, but Arrow and UTF-8 cannot hold it.
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_NESTED = (dict, list)
# The keys of a list of headers, and those of the list of rows beside it.
_NAMES = ("columns", "column_names", "fields", "headers")
_ROWS = ("data", "rows", "values")
_IN_A_LIST = ""  # Among the values around a table, this key says that the table is one of a list.

Path = tuple[str, ...]
Columns = dict[str, list[Any]]  # All lists have one length.


def is_json(text: str) -> bool:
    """Tell a document from a table whose first header starts with a bracket."""
    return bool(_START.match(text[:1000]))


def read_json(text: str, name: str, wanted: Sequence[str]) -> list[Sheet]:
    """Return a sheet per path that holds tables. Numbers keep their spelling."""
    limits.JSON_VALUES.check(sum(map(text.count, ",[{")), name)
    found: dict[Path, list[Columns]] = defaultdict(list)
    reader = _Reader(wanted, name)
    size = limits.Tally(limits.CELLS, name)
    characters = limits.Tally(limits.TEXT, name)
    try:
        document = _parse(text)
        for path, columns in reader.tables(document, (), {}, 1):
            found[path].append(columns)
            limits.TABLES.check(len(found), name)
        sheets = [_sheet(name, path, tables, size, characters) for path, tables in found.items()]
    except RecursionError:
        raise limits.Limit(_MOST_DEPTH, "levels of nesting", "Flatten it.").error(name) from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: not valid JSON ({error.msg}). Get it again.") from None
    named = [header for header in wanted if not header.isdecimal()]
    has_data = any(any(map(sheet.has, named or sheet.headers)) for sheet in sheets)
    if reader.has_empty_list and not has_data:
        return [empty_sheet(name, list(wanted))]
    if not sheets:
        said = " ".join(text[:200].split())
        raise InputError(f"{name} holds no table, only {said}. It may be an error: get it again.")
    title = _title(document)
    return [replace(sheet, title=title) for sheet in sheets]


def _title(document: Any) -> str:
    """Return the time zone and the unit that a document states at its top level, as lines."""
    if not isinstance(document, dict):
        return ""
    texts = {key: item for key, item in document.items() if isinstance(item, str)}
    lines = [f"timezone: {text}" for key, text in texts.items() if ZONE.fullmatch(plain(key))]
    if "unit" in texts:
        lines.append(f"unit: {texts['unit']}")
    return _clean("\n".join(lines))


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        with suppress(json.JSONDecodeError):  # The file may have a record on every line.
            if error.msg == "Extra data":
                return [decoder.decode(line) for line in text.split("\n") if line.strip()]
        raise


class _Reader:
    """Walks through a document. An empty list in it may be a service's way to say "no data"."""

    def __init__(self, wanted: Sequence[str], name: str) -> None:
        self.has_empty_list = False
        self._wanted = wanted
        self._spend = limits.Tally(limits.CELLS, name).add

    def tables(
        self, node: Any, path: Path, around: dict[str, Any], depth: int
    ) -> Iterator[tuple[Path, Columns]]:
        """Yield the path and the columns of every table in and below a node.

        Args:
            node: Any value of the document.
            path: The keys that lead to the node.
            around: The values and arrays of the objects that contain the node.
            depth: How deeply the node is nested, from 1.
        """
        if depth > _MOST_DEPTH:
            raise RecursionError
        if isinstance(node, _NESTED):
            self._spend(len(around))  # Each table inside takes a copy.
        if isinstance(node, dict):
            yield from self._in_object(node, path, around, depth)
        elif isinstance(node, list) and node:
            yield from self._in_list(node, path, around, depth)
        elif node == []:
            self.has_empty_list = True

    def _in_object(
        self, node: dict[str, Any], path: Path, around: dict[str, Any], depth: int
    ) -> Iterator[tuple[Path, Columns]]:
        if _is_keyed_by_time(node):
            records = _as_records(node, value_key=path[-1] if path else "value")
            yield from self._in_list(records, path, around, depth)
            return
        if node and all(isinstance(item, dict) and _is_aligned(item) for item in node.values()):
            # pandas writes a frame so: {"price": {"0": 50.1, "1": 48.0}}.
            index = list(dict.fromkeys(key for item in node.values() for key in item))
            self._spend(len(index) * len(node))
            columns = {key: list(map(item.get, index)) for key, item in node.items()}
            node = {"index": index} | columns
        rows = next(filter(_are_rows, map(node.get, _ROWS)), None)
        names = _names(node) if rows else []
        if rows and names:
            rest = {key: item for key, item in node.items() if key not in (*_NAMES, *_ROWS)}
            node = rest | dict(zip(map(str, names), self._transposed(rows), strict=False))
        arrays = {key: item for key, item in node.items() if _is_array(item)}
        around = around | _values(node, depth) | arrays
        for length in {len(array) for array in arrays.values()}:
            parallel = {key: array for key, array in arrays.items() if len(array) == length}
            yield path, self._completed(parallel, around)
        for key, item in node.items():
            if key not in arrays:
                yield from self.tables(item, (*path, key), around, depth + 1)

    def _in_list(
        self, node: list[Any], path: Path, around: dict[str, Any], depth: int
    ) -> Iterator[tuple[Path, Columns]]:
        if _are_rows(node):
            arrays = self._transposed(node)
            names = positions(len(arrays))
            starts_with_words = all(
                isinstance(cell, str) and cell[:1].isalpha() for cell in node[0]
            )
            if starts_with_words and len(node) > 1:
                names = node[0]
                arrays = [array[1:] for array in arrays]
            elif len(arrays) == 2 and path:  # Pairs of a time and a value are named by their list.
                names = ["time", path[-1]]
            yield path, self._completed(dict(zip(names, arrays, strict=False)), around)
            return
        records = [item for item in node if isinstance(item, dict)]
        if any(isinstance(cell, _NESTED) for record in records for cell in record.values()):
            for record in filter(_holds_a_table, records):
                yield from self.tables(record, path, around | {_IN_A_LIST: None}, depth + 1)
            records = [_values(record, depth + 1) for record in records]
        keys = list(dict.fromkeys(key for record in records for key in record))
        if keys:
            self._spend(len(keys) * len(records))
            columns = {key: [record.get(key) for record in records] for key in keys}
            yield path, self._completed(columns, around)
        for item in node:
            if isinstance(item, list):
                yield from self.tables(item, path, around, depth + 1)

    def _completed(self, table: Columns, around: dict[str, Any]) -> Columns:
        """Add the arrays of the same length around a table, and the values that may matter."""
        length = _length(table)
        has_dates = any(_TIME_KEY.fullmatch(str(array[0])) for array in table.values() if array)
        more: Columns = {}
        for key, item in around.items():
            if key == _IN_A_LIST or key in table:
                continue
            if isinstance(item, list):
                if len(item) == length:
                    more[key] = item
            elif key == OFFSET or any(matches(header, [key]) for header in self._wanted):
                more[key] = [item] * length
            elif re.match(DATE, str(item)):
                # A bare date is the day of rows that give only their hour.
                if not has_dates and len(str(item)) <= len("2024-03-30"):
                    more[key] = [item] * length
            elif _IN_A_LIST in around:  # The value may tell the list's series apart.
                more[key] = [item] * length
        self._spend(length * len(more))
        return table | more

    def _transposed(self, rows: list[Any]) -> list[list[Any]]:
        width = max(map(len, rows))
        self._spend(len(rows) * width)
        return [list(column) for column in zip_longest(*rows)]


def _length(table: Columns) -> int:
    return len(next(iter(table.values())))


def _as_records(by_time: dict[str, Any], value_key: str) -> list[dict[str, Any]]:
    """Turn {"2024-03-30T14:00": 50.1} into records. A key over a list of values is a date."""
    has_lists = any(isinstance(item, list) for item in by_time.values())
    time_key = "date" if has_lists else "time"
    records = []
    for time, item in by_time.items():
        values = item if isinstance(item, dict) else {value_key: item}
        records.append({time_key: time} | values)
    return records


def _is_array(node: Any) -> TypeGuard[list[Any]]:
    return isinstance(node, list) and bool(node) and set(map(type, node)).isdisjoint(_NESTED)


def _are_rows(node: Any) -> TypeGuard[list[list[Any]]]:
    return isinstance(node, list) and bool(node) and all(map(_is_array, node))


def _names(node: dict[str, Any]) -> list[Any]:
    """Return the headers that an object lists, as texts or as objects with a name or an id."""
    given: list[Any] = next((node[key] for key in _NAMES if isinstance(node.get(key), list)), [])
    return [item.get("name", item.get("id")) if isinstance(item, dict) else item for item in given]


def _is_keyed_by_time(node: dict[str, Any]) -> bool:
    return bool(node) and all(map(_TIME_KEY.fullmatch, node))


def _is_aligned(node: dict[str, Any]) -> bool:
    """Say whether an object is a column: plain values, by time or by row number."""
    is_indexed = _is_keyed_by_time(node) or all(map(str.isdecimal, node))
    return is_indexed and _is_array(list(node.values()))


def _holds_a_table(record: dict[str, Any]) -> bool:
    return any(
        isinstance(item, list)
        or (isinstance(item, dict) and (_is_keyed_by_time(item) or _holds_a_table(item)))
        for item in record.values()
    )


def _values(node: dict[str, Any], depth: int) -> dict[str, Any]:
    """Return an object's plain values, with those of the objects in it under their paths."""
    if depth > _MOST_DEPTH:
        raise RecursionError
    found: dict[str, Any] = {}
    for key, item in node.items():
        if isinstance(item, dict) and not (_is_keyed_by_time(item) or key.endswith("_units")):
            found |= {f"{key}/{inner}": cell for inner, cell in _values(item, depth + 1).items()}
        elif not isinstance(item, _NESTED):
            found[key] = item
    return found


def _sheet(
    name: str, path: Path, tables: list[Columns], size: limits.Tally, characters: limits.Tally
) -> Sheet:
    """Join the tables that share a path, one below the other."""
    keys = list(dict.fromkeys(key for table in tables for key in table))
    limits.COLUMNS.check(len(keys), name)
    size.add(len(keys) * sum(map(_length, tables)))
    columns = {}
    for key in keys:
        joined: list[Any] = []
        for table in tables:
            joined += table.get(key) or [None] * _length(table)
        characters.add(sum(len(cell) for cell in joined if isinstance(cell, str)))
        columns[key] = _texts(joined)
    offsets = columns.pop(OFFSET, pd.Series(dtype="str")).unique()
    cells = pd.DataFrame(dict(enumerate(columns.values())))
    part = _clean("/".join(path))
    sheet = Sheet(name, list(map(_clean, columns)), cells.set_axis(cells.index + 1), part=part)
    return replace(sheet, timezone=zone_of(offsets[0]) if len(offsets) == 1 else None, row="record")


def _texts(cells: list[Any]) -> pd.Series:
    try:
        texts = pa.array(cells, pa.large_string())
    except (pa.ArrowException, UnicodeError):  # A cell is true, false, or has half a character.
        cleaned = [None if cell is None else _clean(str(cell)) for cell in cells]
        texts = pa.array(cleaned, pa.large_string())
    return texts.fill_null("").to_pandas().astype("str")


def _clean(text: str) -> str:
    return _SURROGATE.sub("?", text)
