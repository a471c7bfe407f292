"""Any supported file, as sheets. The content says which format it is, not the name."""

from collections.abc import Iterator, Sequence

from meritcast.common.errors import InputError, choices
from meritcast.sources import limits
from meritcast.sources.formats import parquet
from meritcast.sources.formats.containers import is_workbook, unpack
from meritcast.sources.formats.delimited import read_delimited
from meritcast.sources.formats.json_tables import is_json, read_json
from meritcast.sources.formats.needs import Needs
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.formats.text import decode
from meritcast.sources.formats.web_page import is_html, read_html
from meritcast.sources.formats.wide import unfold
from meritcast.sources.formats.workbook import is_xml_workbook, read_workbook, read_xml_workbook
from meritcast.sources.formats.xml_report import read_xml
from meritcast.sources.sheet import NoTableError, Sheet, matches, plain, positions
from meritcast.sources.spec import Source

_SAMPLE = 200


def read_files(
    data: bytes, name: str, source: Source | None, any_column: bool = False
) -> Iterator[list[Sheet]]:
    """Yield the tables of a file, or of each file in an archive, that ``source`` asks for.

    Args:
        data: The file's content.
        name: What messages call the file.
        source: Says which tables, columns and rows are needed. Without one, all are.
        any_column: Whether to keep the columns and rows that the source does not need.
    """
    wanted = source.wanted if source else []
    if source and not any_column:
        needs = Needs(wanted, source.where, with_units=source.is_meter)
    else:
        needs = Needs(wanted, any_column=True)
    for content, inner in unpack(data, name):
        if is_workbook(content):
            sheets = read_workbook(content, inner, needs)
        elif content.startswith(parquet.MARK):
            sheets = [parquet.read_parquet(content, inner, needs)]
        else:
            sheets = _in_text(content, inner, source, needs)
        yield [unfold(sheet, wanted) for sheet in _chosen(sheets, inner, source)]


def _in_text(data: bytes, name: str, source: Source | None, needs: Needs) -> list[Sheet]:
    """Return the tables of delimited text, JSON, XML or HTML."""
    expected = list(needs.wanted)
    encoding = None
    if source:
        encoding = source.encoding
        for labels in [*source.where.values(), *source.unless.values()]:
            expected += labels
    text = decode(data, name, encoding, expected)
    if "\0" in text[:4096]:
        raise InputError(f"{name} is not text, a workbook or Parquet. Export it as CSV.")
    is_markup = text[:512].lstrip().startswith("<")
    if not (is_markup or is_json(text)):
        return [read_delimited(text, name, needs)]
    limits.DOCUMENT_BYTES.check(len(data), name)
    if not is_markup:
        return [needs.narrowed(sheet) for sheet in read_json(text, name, needs.wanted)]
    limits.TAGS.check(text.count("<") + text.count('="') + text.count("='"), name)
    document = text if encoding else data  # XML declares its encoding, but a stated one wins.
    if is_xml_workbook(text):
        return read_xml_workbook(document, name, needs)
    if is_html(text):
        return read_html(text, name, needs)
    return [needs.narrowed(read_xml(document, name, needs.wanted))]


def _chosen(sheets: Sequence[Sheet], name: str, source: Source | None) -> list[Sheet]:
    """Return the sheets that ``sheet`` names, or else those with the most of the wanted values."""
    titles = [sheet.part for sheet in sheets]
    if source and source.sheet and any(titles):
        sheets = [sheets[_position(title, titles, name)] for title in source.sheet]
    tables = [sheet for sheet in sheets if sheet.headers]
    if not tables:
        raise NoTableError(f"{name} holds no table. It needs rows with a time and a value.")
    if len(tables) == 1 or not source:
        return tables
    fits = [_fit(sheet, source) for sheet in tables]
    best = max(fits)
    return [sheet for sheet, fit in zip(tables, fits, strict=True) if fit == best]


def _fit(sheet: Sheet, source: Source) -> tuple[int, bool]:
    """Return how many wanted headers a sheet has, and whether it has several columns.

    A sheet that has only words under a header of values, such as a legend, counts as having none.
    """
    has_several = len(sheet.every_header) > 1
    for header in filter(sheet.has, source.value_headers):
        cells = sheet.at(matches(header, sheet.headers)[0], _SAMPLE)
        if (cells != "").any() and not is_number(cells).any():
            return 0, has_several
    return sum(map(sheet.has, source.wanted)), has_several


def _position(title: str, titles: list[str], name: str) -> int:
    """Return the index of the sheet that a title, or a number from 1, means."""
    known = list(map(plain, titles))
    if plain(title) in known:
        return known.index(plain(title))
    if title in positions(len(titles)):
        return int(title) - 1
    raise InputError(f"{name} has no sheet '{title}' (from `sheet`). {choices(title, titles)}")
