"""XML reports in which values stand beside, or below, their date, hour and interval."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from meritcast.common.errors import InputError, choices
from meritcast.sources import limits
from meritcast.sources.formats import across
from meritcast.sources.formats.entsoe import is_entsoe, read_entsoe
from meritcast.sources.sheet import Sheet, empty_sheet, plain, sheet_of

_TIME_TAG = re.compile(r"(date|hour|interval|time|timestamp)$", re.IGNORECASE)
_NUMBER = re.compile(r"[-+.\d]*\d[-+.\deE]*|")
_MOST_DEPTH = 50
_REFUSAL, _LONGEST_REFUSAL = ".//{*}ERR_DESC", 10_000  # as CAISO sends, zipped
_CUSHION = ("supply_cushion", "supply cushion", "supplycushion")
_SUPPLY, _REQUIREMENT = "TotalSupplies", "TotalRequirements"  # in the IESO's adequacy report

Context = tuple[tuple[str, str], ...]  # the times and labels that a value stands under
Series = dict[tuple[str, ...], dict[Context, str]]  # by the path of tags


def read_xml(data: bytes | str, name: str, wanted: Sequence[str]) -> Sheet:
    """A header is a tag, or tags on its path joined by ``/``. Entities are never expanded."""
    try:
        root = ElementTree.fromstring(data.lstrip(), forbid_dtd=True)
    except (ParseError, DefusedXmlException, ValueError, LookupError) as error:
        raise InputError(
            f"{name} is not a plain XML report ({error}). It may be an error page: get it again."
        ) from None
    if len(data) < _LONGEST_REFUSAL and (said := root.findtext(_REFUSAL)):
        if "no data" in said.lower():
            return empty_sheet(name, list(wanted))
        raise InputError(f"{name} is a refusal, which says: {said}")
    if is_entsoe(root):
        return read_entsoe(root, name, wanted)
    series: Series = defaultdict(dict)
    is_placed = True  # whether the tags that we know to be times tell all values apart
    for path, context, text in _values(root, (), (), limits.Tally(limits.MARKUP_CELLS, name)):
        is_placed &= series[path].setdefault(context, text) == text
        limits.XML_PATHS.check(len(series), name)
    # A summary, such as an hour's mean, stands under fewer times than the values that it sums up.
    depth = max((_times(next(iter(values))) for values in series.values()), default=0)
    if not (depth and is_placed):
        return _as_records(root, name)
    series = {path: v for path, v in series.items() if _times(next(iter(v))) == depth}
    labels = {plain(tag) for values in series.values() for context in values for tag, _ in context}
    headers = [h for h in wanted if plain(h) not in labels]
    if not headers or across.intervals([path[-1] for path in series]):  # a tag for each hour
        headers = [_short(path, series) for path in series]
    columns = {header: _find(series, header, name) for header in headers}
    rows: dict[Context, dict[str, str]] = defaultdict(dict)
    for header, values in columns.items():
        for context, text in values.items():
            rows[context][header] = text
    return _sheet(name, [dict(context) | row for context, row in rows.items()])


def _sheet(name: str, rows: list[dict[str, str]]) -> Sheet:
    width = len({tag for row in rows for tag in row})
    limits.COLUMNS.check(width, name)
    limits.MARKUP_CELLS.check(width * len(rows), name)
    limits.TEXT.check(sum(len(text) for row in rows for text in row.values()), name)
    return sheet_of(name, pd.DataFrame(rows, index=range(1, len(rows) + 1)))


def _values(
    element: Element, path: tuple[str, ...], context: Context, size: limits.Tally
) -> Iterator[tuple[tuple[str, ...], Context, str]]:
    leaves = [(_tag(child), (child.text or "").strip()) for child in element if not len(child)]
    marks = [
        (tag, text) for tag, text in leaves if _TIME_TAG.search(tag) or not _NUMBER.fullmatch(text)
    ]
    context = (*context, *marks)
    size.add(len(context) * (1 + len(leaves) - len(marks)))
    marked = set(marks)
    yield from (((*path, tag), context, text) for tag, text in leaves if (tag, text) not in marked)
    for child in element if len(path) < _MOST_DEPTH else ():
        if len(child):
            yield from _values(child, (*path, _tag(child)), context, size)


def _as_records(root: Element, name: str) -> Sheet:
    """Return a row for each element of the commonest kind, with all that stands around it."""
    found: dict[tuple[str, ...], list[dict[str, str]]] = defaultdict(list)
    pending: list[tuple[Element, tuple[str, ...], dict[str, str]]] = [(root, (), {})]
    size = limits.Tally(limits.MARKUP_CELLS, name)
    while pending:
        element, path, around = pending.pop()
        counts = Counter(map(_tag, element))
        leaves = [child for child in element if not len(child) and counts[_tag(child)] == 1]
        row = around | {key.rpartition("}")[2]: text for key, text in element.attrib.items()}
        for leaf in [*leaves, *([] if len(element) else [element])]:
            row[_tag(leaf)] = (leaf.text or "").strip() or next(iter(leaf.attrib.values()), "")
        found[path].append(row)
        size.add(len(row))
        nested = [child for child in element if len(child) or counts[_tag(child)] > 1]
        if len(path) < _MOST_DEPTH:
            pending += [(child, (*path, _tag(child)), row) for child in nested[::-1]]
    if len(rows := max(found.values(), key=len)) < 2:
        raise InputError(f"{name} holds no dated values. It may be an error page: get it again.")
    return _sheet(name, rows)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _times(context: Context) -> int:
    return sum(bool(_TIME_TAG.search(tag)) for tag, _ in context)


def _matches(series: Series, header: str) -> list[tuple[str, ...]]:
    parts = [plain(part) for part in header.split("/")]
    found = [
        path
        for path in series
        if all(part in tags for tags in [map(plain, path)] for part in parts)
    ]
    whole = [path for path in found if list(map(plain, path)) == parts]
    return whole or [path for path in found if plain(path[-1]) == parts[-1]] or found


def _short(path: tuple[str, ...], series: Series) -> str:
    """Return the shortest header that picks this path."""
    options = [path[-1], *path[:-1], *("/".join(path[k:]) for k in reversed(range(len(path))))]
    return next((header for header in options if _matches(series, header) == [path]), options[-1])


def _find(series: Series, header: str, name: str) -> dict[Context, str]:
    if plain(header) in _CUSHION and _matches(series, _SUPPLY):
        supply, need = (_find(series, tag, name) for tag in (_SUPPLY, _REQUIREMENT))
        pairs = {
            key: (float(text or "nan"), float(need.get(key) or "nan"))
            for key, text in supply.items()
        }
        return {key: f"{100 * (a - b) / b}" for key, (a, b) in pairs.items() if b > 0}
    if len(paths := _matches(series, header)) == 1:
        return series[paths[0]]
    options = [_short(path, series) for path in paths or series]
    if paths:
        raise InputError(
            f"{name}: '{header}' is ambiguous. In `columns`, write one of: {', '.join(options)}."
        )
    raise InputError(
        f"{name} has no element '{header}' (from `columns`). {choices(header, options)}"
    )
