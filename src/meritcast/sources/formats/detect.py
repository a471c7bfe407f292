"""Any supported file, as sheets. The content says which format it is, not the name."""

import csv
import io
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta

import pyarrow as pa
import pyarrow.parquet as pq

from meritcast.common.errors import InputError
from meritcast.sources.formats.containers import MOST_BYTES, is_workbook, too_large, unpack
from meritcast.sources.formats.delimited import decode, read_delimited
from meritcast.sources.formats.wide import unfold
from meritcast.sources.formats.xml_report import read_xml
from meritcast.sources.sheet import Sheet, sheet_of


def read_sheets(data: bytes, name: str, wanted: Sequence[str]) -> Iterator[Sheet]:
    """Yield each table in a file. ``wanted`` are the headers that the market file names."""
    for content, inner in unpack(data, name):
        if is_workbook(content):
            sheets = _workbook(content, inner, wanted)
        elif content.startswith(b"PAR1"):
            sheets = [_parquet(content, inner)]
        elif decode(content[:512], inner).lstrip().startswith("<"):
            sheets = [read_xml(content, inner, wanted)]
        else:
            sheets = [read_delimited(content, inner, wanted)]
        yield from (unfold(sheet, wanted) for sheet in sheets)


def _workbook(data: bytes, name: str, wanted: Sequence[str]) -> list[Sheet]:
    """Return the worksheets that hold the most of the ``wanted`` headers."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets, problem = [], InputError(f"{name} has no worksheet. Export it again.")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for title in book.sheet_names:
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            csv.writer(text := io.StringIO()).writerows(map(_cell, row) for row in rows)
            try:
                sheets.append(
                    read_delimited(text.getvalue().encode(), f"{name}, sheet {title}", wanted)
                )
            except InputError as error:
                problem = error
    except CalamineError as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Export it again.") from None
    if not sheets:
        raise problem
    most = max(sum(map(sheet.has, wanted)) for sheet in sheets)
    return [sheet for sheet in sheets if sum(map(sheet.has, wanted)) == most]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):  # such as 24:00
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime):  # stored as a fraction of a day, so a little off
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return value.isoformat("seconds") if isinstance(value, time) else " ".join(str(value).split())


def _parquet(data: bytes, name: str) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        if 8 * file.metadata.num_rows * file.metadata.num_columns > MOST_BYTES:
            raise too_large(name)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Export it again.") from None
    frame = frame.reset_index(drop=frame.index.dtype.kind == "i")
    return sheet_of(name, frame.set_axis(range(1, len(frame) + 1)))
