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
from meritcast.sources.formats.green_button import is_green_button, read_green_button
from meritcast.sources.sheet import Sheet, empty_sheet, plain, sheet_of

_TIME_TAG = re.compile(r"(?i)(date|hour|interval|time|timestamp)$")  # such as DeliveryHour
# A record may have its time one level down, as in timePeriod/start.
_PERIOD_TAG = re.compile(r"(?i)time|period|interval")
_EDGE_TAG = re.compile(r"(?i)start|begin|from|end|to$")
_NUMBER = re.compile(r"[-+.\d]*\d[-+.\deE]*|")  # such as -1.5e3, or an empty value
_MOST_DEPTH = 50
# CAISO sends a refusal as a short XML file with this element.
_REFUSAL = ".//{*}ERR_DESC"
_LONGEST_REFUSAL = 10_000
# The supply cushion is computed from these two totals of the IESO's adequacy report.
_CUSHION = ("supply_cushion", "supply cushion", "supplycushion")
_SUPPLY = "TotalSupplies"
_REQUIREMENT = "TotalRequirements"

Context = tuple[tuple[str, str], ...]  # The tags and texts of the times and labels around a value.
Series = dict[tuple[str, ...], dict[Context, str]]  # The values, by their path of tags and context.


def read_xml(data: bytes | str, name: str, wanted: Sequence[str]) -> Sheet:
    """Return an XML report as a sheet. Entities are never expanded.

    Args:
        data: The report, as bytes if its declared encoding is to count.
        name: What messages call the report.
        wanted: The headers that a source names. A header is a tag, or some tags on the path to
            the values, joined by ``/``.
    """
    try:
        root = ElementTree.fromstring(data.lstrip(), forbid_dtd=True)
    except (ParseError, DefusedXmlException, ValueError, LookupError) as error:
        raise InputError(
            f"{name} is not a plain XML report ({error}). It may be an error page: get it again."
        ) from None
    said = root.findtext(_REFUSAL) if len(data) < _LONGEST_REFUSAL else None
    if said:
        if "no data" in said.lower():
            return empty_sheet(name, list(wanted))
        raise InputError(f"{name} is a refusal, which says: {said}")
    if is_entsoe(root):
        return read_entsoe(root, name, wanted)
    if is_green_button(root):
        return read_green_button(root, name)
    series: Series = defaultdict(dict)
    is_placed = True  # This stays true if the contexts tell all values of a path apart.
    for path, context, text in _values(root, (), (), limits.Tally(limits.MARKUP_CELLS, name)):
        if series[path].setdefault(context, text) != text:
            is_placed = False
        limits.XML_PATHS.check(len(series), name)
    # A summary, such as an hour's mean, stands under fewer times than the values that it sums up.
    depths = {path: _times(next(iter(values))) for path, values in series.items()}
    depth = max(depths.values(), default=0)
    if not (depth and is_placed):
        return _as_records(root, name)
    series = {path: values for path, values in series.items() if depths[path] == depth}
    labels: set[str] = set()
    for values in series.values():
        for context in values:
            labels.update(plain(tag) for tag, _ in context)
    headers = [header for header in wanted if plain(header) not in labels]
    has_a_tag_per_hour = across.intervals([path[-1] for path in series])
    if not headers or has_a_tag_per_hour:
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
    """Yield the path, the context and the text of every number in and below an element."""
    leaves = [(_tag(child), (child.text or "").strip()) for child in element if not len(child)]
    marks = [
        (tag, text) for tag, text in leaves if _TIME_TAG.search(tag) or not _NUMBER.fullmatch(text)
    ]
    context = (*context, *marks)
    size.add(len(context) * (1 + len(leaves) - len(marks)))
    marked = set(marks)
    for tag, text in leaves:
        if (tag, text) not in marked:
            yield (*path, tag), context, text
    if len(path) >= _MOST_DEPTH:
        return
    for child in element:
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
        if not len(element):
            leaves.append(element)
        for child in element:
            if _PERIOD_TAG.search(_tag(child)) and counts[_tag(child)] == 1:
                leaves += [leaf for leaf in child if _EDGE_TAG.match(_tag(leaf)) and not len(leaf)]
        for leaf in leaves:
            row[_tag(leaf)] = (leaf.text or "").strip() or next(iter(leaf.attrib.values()), "")
        found[path].append(row)
        size.add(len(row))
        nested = [child for child in element if len(child) or counts[_tag(child)] > 1]
        if len(path) < _MOST_DEPTH:
            pending += [(child, (*path, _tag(child)), row) for child in nested[::-1]]
    rows = max(found.values(), key=len)
    if len(rows) < 2:
        raise InputError(f"{name} holds no dated values. It may be an error page: get it again.")
    return _sheet(name, rows)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _times(context: Context) -> int:
    return sum(bool(_TIME_TAG.search(tag)) for tag, _ in context)


def _matches(series: Series, header: str) -> list[tuple[str, ...]]:
    """Return the paths that a header means: whole paths, else those that end so, else any."""
    parts = [plain(part) for part in header.split("/")]
    found = [path for path in series if _holds_in_order(path, parts)]
    whole = [path for path in found if list(map(plain, path)) == parts]
    return whole or [path for path in found if plain(path[-1]) == parts[-1]] or found


def _holds_in_order(path: tuple[str, ...], parts: list[str]) -> bool:
    remaining_tags = map(plain, path)  # Every search goes on from where the one before has stopped.
    return all(part in remaining_tags for part in parts)


def _short(path: tuple[str, ...], series: Series) -> str:
    """Return the shortest header that picks this path."""
    endings = ["/".join(path[start:]) for start in reversed(range(len(path)))]
    options = [path[-1], *path[:-1], *endings]
    return next((header for header in options if _matches(series, header) == [path]), options[-1])


def _find(series: Series, header: str, name: str) -> dict[Context, str]:
    """Return the values of the one path that a header means."""
    if plain(header) in _CUSHION and _matches(series, _SUPPLY):
        supplies = _find(series, _SUPPLY, name)
        requirements = _find(series, _REQUIREMENT, name)
        cushions = {}
        for context, text in supplies.items():
            supply = float(text or "nan")
            required = float(requirements.get(context) or "nan")
            if required > 0:
                cushions[context] = str(100 * (supply - required) / required)
        return cushions
    paths = _matches(series, header)
    if len(paths) == 1:
        return series[paths[0]]
    options = [_short(path, series) for path in paths or series]
    if paths:
        raise InputError(
            f"{name}: '{header}' is ambiguous. In `columns`, write one of: {', '.join(options)}."
        )
    raise InputError(
        f"{name} has no element '{header}' (from `columns`). {choices(header, options)}"
    )
