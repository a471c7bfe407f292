"""Any supported file, as sheets. The content says which format it is, not the name."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from meritcast.common.errors import InputError, choices
from meritcast.sources.formats.containers import MOST_BYTES, is_workbook, too_large, unpack
from meritcast.sources.formats.delimited import read_delimited
from meritcast.sources.formats.json_tables import is_json, read_json
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.formats.text import decode
from meritcast.sources.formats.web_page import is_html, read_html
from meritcast.sources.formats.wide import unfold
from meritcast.sources.formats.workbook import is_xml_workbook, read_workbook, read_xml_workbook
from meritcast.sources.formats.xml_report import read_xml
from meritcast.sources.sheet import Sheet, matches, plain, positions, sheet_of
from meritcast.sources.spec import Source

_SAMPLE = 200


def read_files(data: bytes, name: str, source: Source | None) -> Iterator[list[Sheet]]:
    """Yield the tables of a file, or of each file in an archive, that ``source`` asks for."""
    wanted = source.wanted if source else []
    for content, inner in unpack(data, name):
        if is_workbook(content):
            sheets = read_workbook(content, inner, wanted)
        elif content.startswith(b"PAR1"):
            sheets = [_parquet(content, inner)]
        else:
            sheets = _in_text(content, inner, source, wanted)
        yield [unfold(sheet, wanted) for sheet in _chosen(sheets, inner, source)]


def _in_text(data: bytes, name: str, source: Source | None, wanted: list[str]) -> list[Sheet]:
    labels = [label for each in source.where.values() for label in each] if source else []
    text = decode(data, name, source.encoding if source else None, [*wanted, *labels])
    if is_xml_workbook(text):
        return read_xml_workbook(data, name, wanted)
    if text[:512].lstrip().startswith("<"):
        return read_html(text, name, wanted) if is_html(text) else [read_xml(data, name, wanted)]
    return read_json(text, name, wanted) if is_json(text) else [read_delimited(text, name, wanted)]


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
        return sum(map(sheet.has, source.wanted)) * (not is_prose), len(sheet.headers) > 1

    best = max(fits := [fit(sheet) for sheet in sheets])
    return [sheet for sheet, own in zip(sheets, fits, strict=True) if own == best]


def _position(title: str, titles: list[str], name: str) -> int:
    if plain(title) in (known := [plain(each) for each in titles]):
        return known.index(plain(title))
    if title in positions(len(titles)):
        return int(title) - 1
    raise InputError(f"{name} has no sheet '{title}' (from `sheet`). {choices(title, titles)}")


def _parquet(data: bytes, name: str) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if 8 * file.metadata.num_rows * file.metadata.num_columns > MOST_BYTES:
            raise too_large(name)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None
    frame = frame.reset_index(drop=frame.index.dtype.kind == "i")
    return sheet_of(name, frame.set_axis(range(1, len(frame) + 1)))
