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
from meritcast.sources.sheet import Sheet, matches, plain, positions
from meritcast.sources.spec import Source

_SAMPLE = 200


def read_files(
    data: bytes, name: str, source: Source | None, any_column: bool = False
) -> Iterator[list[Sheet]]:
    """Yield the tables of a file, or of each file in an archive, that ``source`` asks for.

    They have only the columns and rows that the source needs, unless ``any_column`` is set.
    """
    wanted = source.wanted if source else []
    needs = Needs(wanted, source.where) if source and not any_column else Needs(wanted, {}, True)
    for content, inner in unpack(data, name):
        if is_workbook(content):
            sheets = read_workbook(content, inner, needs)
        elif content.startswith(parquet.MARK):
            sheets = [parquet.read_parquet(content, inner, needs)]
        else:
            sheets = _in_text(content, inner, source, needs)
        yield [unfold(sheet, wanted) for sheet in _chosen(sheets, inner, source)]


def _in_text(data: bytes, name: str, source: Source | None, needs: Needs) -> list[Sheet]:
    chosen = [*source.where.values(), *source.unless.values()] if source else []
    encoding = source.encoding if source else None
    text = decode(
        data, name, encoding, [*needs.wanted, *(label for own in chosen for label in own)]
    )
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
    if not (sheets := [sheet for sheet in sheets if sheet.headers]):
        raise InputError(f"{name} holds no table. It needs rows with a time and a value.")
    if len(sheets) == 1 or not source:
        return sheets

    def fit(sheet: Sheet) -> tuple[int, bool]:
        present = [header for header in source.value_headers if sheet.has(header)]
        cells = [sheet.at(matches(header, sheet.headers)[0], _SAMPLE) for header in present]
        is_prose = any((column != "").any() and not is_number(column).any() for column in cells)
        return sum(map(sheet.has, source.wanted)) * (not is_prose), len(sheet.every_header) > 1

    best = max(fits := [fit(sheet) for sheet in sheets])
    return [sheet for sheet, own in zip(sheets, fits, strict=True) if own == best]


def _position(title: str, titles: list[str], name: str) -> int:
    if plain(title) in (known := [plain(each) for each in titles]):
        return known.index(plain(title))
    if title in positions(len(titles)):
        return int(title) - 1
    raise InputError(f"{name} has no sheet '{title}' (from `sheet`). {choices(title, titles)}")
