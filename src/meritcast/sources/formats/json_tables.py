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
from typing import Any, TypeGuard

import pandas as pd
import pyarrow as pa

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.sheet import Sheet, empty_sheet, matches, plain, positions
from meritcast.sources.times.stamps import DATE, OFFSET, STAMP, zone_of
from meritcast.sources.times.words import ZONE

_MOST_DEPTH = 32
_TIME_KEY = re.compile(rf"{STAMP}|\d{{10}}|\d{{13}}")
_NESTED = (dict, list)
_NAMES = ("columns", "column_names", "fields", "headers")  # of the rows beside them
_ROWS = ("data", "rows", "values")

Path = tuple[str, ...]
Columns = dict[str, list[Any]]  # of one length


def is_json(text: str) -> bool:
    """Tell a document from a table whose first header starts with a bracket."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?\d+\s*,))', text[:1000]))


def read_json(text: str, name: str, wanted: Sequence[str]) -> list[Sheet]:
    """Return a sheet per path that holds tables. Numbers keep their spelling."""
    limits.JSON_VALUES.check(sum(map(text.count, ",[{")), name)
    found: dict[Path, list[Columns]] = defaultdict(list)
    try:
        document, reader = _parse(text), _Reader(wanted, name)
        for path, columns in reader.tables(document, (), {}, 1):
            found[path].append(columns)
            limits.TABLES.check(len(found), name)
        size = limits.Tally(limits.CELLS, name), limits.Tally(limits.TEXT, name)
        sheets = [_sheet(name, path, tables, *size) for path, tables in found.items()]
    except RecursionError:
        raise limits.Limit(_MOST_DEPTH, "levels of nesting", "Flatten it.").error(name) from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: not valid JSON ({error.msg}). Get it again.") from None
    named = [header for header in wanted if not header.isdecimal()]
    if reader.has_empty_list and not any(s.has(h) for s in sheets for h in named or s.headers):
        return [empty_sheet(name, list(wanted))]
    if not sheets:
        said = " ".join(text[:200].split())
        raise InputError(f"{name} holds no table, only {said}. It may be an error: get it again.")
    top = document.items() if isinstance(document, dict) else ()
    zones = [
        f"timezone: {item}"
        for key, item in top
        if isinstance(item, str) and ZONE.fullmatch(plain(key))
    ]
    units = [f"unit: {item}" for key, item in top if isinstance(item, str) and key == "unit"]
    return [replace(sheet, title=_clean("\n".join(zones + units))) for sheet in sheets]


def _parse(text: str) -> Any:
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError as error:
        with suppress(json.JSONDecodeError):  # perhaps a record to each line
            if error.msg == "Extra data":
                return [decoder.decode(line) for line in text.split("\n") if line.strip()]
        raise


class _Reader:
    def __init__(self, wanted: Sequence[str], name: str) -> None:
        self._wanted, self.has_empty_list = wanted, False
        self._spend = limits.Tally(limits.CELLS, name).add

    def tables(
        self, node: Any, path: Path, around: dict[str, Any], depth: int
    ) -> Iterator[tuple[Path, Columns]]:
        """``around`` holds the values and arrays of the objects that contain ``node``."""
        if depth > _MOST_DEPTH:
            raise RecursionError
        if isinstance(node, _NESTED):
            self._spend(len(around))  # Each table inside takes a copy.
        if isinstance(node, dict):
            yield from self._in_object(node, path, around, depth)
        elif isinstance(node, list) and node:
            yield from self._in_list(node, path, around, depth)
        self.has_empty_list |= node == []

    def _in_object(
        self, node: dict[str, Any], path: Path, around: dict[str, Any], depth: int
    ) -> Iterator[tuple[Path, Columns]]:
        if _is_keyed_by_time(node):
            key = path[-1] if path else "value"
            dated = any(isinstance(item, list) for item in node.values())  # a list for each day
            items = [
                {"date" if dated else "time": time}
                | (item if isinstance(item, dict) else {key: item})
                for time, item in node.items()
            ]
            yield from self._in_list(items, path, around, depth)
            return
        if node and all(isinstance(item, dict) and _is_aligned(item) for item in node.values()):
            index = list(dict.fromkeys(key for item in node.values() for key in item))  # of pandas
            self._spend(len(index) * len(node))
            node = {"index": index} | {
                key: list(map(item.get, index)) for key, item in node.items()
            }
        rows = next(filter(_are_rows, map(node.get, _ROWS)), None)
        if rows and (names := _names(node)):
            rest = {key: item for key, item in node.items() if key not in (*_NAMES, *_ROWS)}
            node = rest | dict(zip(map(str, names), self._transposed(rows), strict=False))
        arrays = {key: item for key, item in node.items() if _is_array(item)}
        around = around | _values(node, depth) | arrays
        for length in {len(array) for array in arrays.values()}:
            own = {key: array for key, array in arrays.items() if len(array) == length}
            yield path, self._completed(own, around)
        for key in [key for key in node if key not in arrays]:
            yield from self.tables(node[key], (*path, key), around, depth + 1)

    def _in_list(
        self, node: list[Any], path: Path, around: dict[str, Any], depth: int
    ) -> Iterator[tuple[Path, Columns]]:
        if _are_rows(node):
            arrays = self._transposed(node)
            names = positions(len(arrays))
            if all(isinstance(c, str) and c[:1].isalpha() for c in node[0]) and len(node) > 1:
                names, arrays = node[0], [array[1:] for array in arrays]
            elif len(arrays) == 2 and path:  # pairs of a time and a value, named by their list
                names = ["time", path[-1]]
            yield path, self._completed(dict(zip(names, arrays, strict=False)), around)
            return
        records = [item for item in node if isinstance(item, dict)]
        if any(isinstance(cell, _NESTED) for record in records for cell in record.values()):
            for record in (r for r in records if _holds_a_table(r)):
                yield from self.tables(record, path, around | {"": None}, depth + 1)
            records = [_values(record, depth + 1) for record in records]
        if keys := list(dict.fromkeys(key for record in records for key in record)):
            self._spend(len(keys) * len(records))
            yield path, self._completed({k: [r.get(k) for r in records] for k in keys}, around)
        for item in (item for item in node if isinstance(item, list)):
            yield from self.tables(item, path, around, depth + 1)

    def _completed(self, own: Columns, around: dict[str, Any]) -> Columns:
        """Add the arrays of the same length around a table, and the values that may matter."""
        length, more = len(next(iter(own.values()))), Columns()
        first = [str(array[0]) for array in own.values() if array]
        has_dates = any(map(_TIME_KEY.fullmatch, first))
        for key, item in around.items():
            if not key or key in own:
                continue
            if isinstance(item, list):
                more |= {key: item} if len(item) == length else {}
            elif key == OFFSET or any(matches(header, [key]) for header in self._wanted):
                more[key] = [item] * length
            elif re.match(DATE, str(item)):  # the day of rows that give only their hour
                more |= {key: [item] * length} if not has_dates and len(str(item)) <= 10 else {}
            elif "" in around:  # one of a list of objects, so it may tell their series apart
                more[key] = [item] * length
        self._spend(length * len(more))
        return own | more

    def _transposed(self, rows: list[Any]) -> list[list[Any]]:
        self._spend(len(rows) * (width := max(map(len, rows))))
        return [[row[k] if k < len(row) else None for row in rows] for k in range(width)]


def _is_array(node: Any) -> TypeGuard[list[Any]]:
    return isinstance(node, list) and bool(node) and set(map(type, node)).isdisjoint(_NESTED)


def _are_rows(node: Any) -> TypeGuard[list[list[Any]]]:
    return isinstance(node, list) and bool(node) and all(map(_is_array, node))


def _names(node: dict[str, Any]) -> list[Any]:
    given: list[Any] = next((node[key] for key in _NAMES if isinstance(node.get(key), list)), [])
    return [each.get("name", each.get("id")) if isinstance(each, dict) else each for each in given]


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
    lengths = [len(next(iter(table.values()))) for table in tables]
    limits.COLUMNS.check(len(keys), name)
    size.add(len(keys) * sum(lengths))
    columns = {}
    for key in keys:
        cells = [table.get(key) or [None] * n for table, n in zip(tables, lengths, strict=True)]
        joined = [cell for part in cells for cell in part]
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
    except (pa.ArrowException, UnicodeError):  # true, false, or half a character
        texts = pa.array([None if c is None else _clean(str(c)) for c in cells], pa.large_string())
    return texts.fill_null("").to_pandas().astype("str")


def _clean(text: str) -> str:
    return text.encode(errors="replace").decode()
