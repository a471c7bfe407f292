"""Excel workbooks: each worksheet is read as if it had been saved as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd
from defusedxml import ElementTree

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.formats.delimited import read_delimited
from meritcast.sources.formats.needs import Needs
from meritcast.sources.formats.stray_cells import compacted
from meritcast.sources.sheet import Sheet

_OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"
# The date that Excel 2003 puts before a bare time, and the time that it puts after a bare date.
_PADDING = re.compile(r"^1899-12-31T|T00:00:00\.000$")


def read_workbook(data: bytes, name: str, needs: Needs) -> list[Sheet]:
    """Return a sheet for every worksheet, in order. A sheet without a table has no headers."""
    return sheets_of(_grids(compacted(data, name), name), name, needs)


def _grids(data: bytes, name: str) -> Iterator[tuple[str, Iterable[Sequence[Any]]]]:
    """Yield each worksheet's title and rows. Only one worksheet is held at a time."""
    from python_calamine import CalamineWorkbook

    with _refusing_damage(name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for title in book.sheet_names:
        with _refusing_damage(name):
            worksheet = book.get_sheet_by_name(title)
        if worksheet.start is None:
            yield title, []
        else:  # The library leaves out the empty columns to the left.
            margin = [""] * worksheet.start[1]
            yield title, (margin + row for row in worksheet.iter_rows())


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # The library's panics do not derive from Exception.
        raise InputError(f"{name} is a damaged workbook ({error}). Export it again.") from None


def is_xml_workbook(text: str) -> bool:
    """Say whether XML starts as Excel 2003's does, with <Workbook> in Office's namespace."""
    return bool(re.search(rf"<(\w+:)?Workbook\b[^>]*{_OFFICE}", text[:2000]))


def read_xml_workbook(data: bytes | str, name: str, needs: Needs) -> list[Sheet]:
    """Read Excel 2003's XML, in which a cell after empty ones states its position."""
    try:
        root = ElementTree.fromstring(data.lstrip(), forbid_dtd=True)
    except (SyntaxError, ValueError, LookupError) as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Export it again.") from None
    grids: dict[str, list[list[str]]] = {}
    size = limits.Tally(limits.MARKUP_CELLS, name)
    for number, sheet in enumerate(root.iterfind("{*}Worksheet"), 1):
        title = sheet.get(f"{{{_OFFICE}}}Name", str(number))
        grids[title] = [_cells_of(row, size) for row in sheet.iterfind("{*}Table/{*}Row")]
    return sheets_of(grids.items(), name, needs)


def _cells_of(row: Element, size: limits.Tally) -> list[str]:
    cells: list[str] = []
    for cell in row.iterfind("{*}Cell"):
        before = len(cells)
        cells += [""] * (_count(cell, "Index") - 1 - before)
        text = "".join("".join(data.itertext()) for data in cell.iterfind("{*}Data"))
        cells.append(_PADDING.sub("", text))
        cells += [""] * _count(cell, "MergeAcross")
        size.add(len(cells) - before)
    return cells


def _count(cell: Element, attribute: str) -> int:
    text = cell.get(f"{{{_OFFICE}}}{attribute}", "")
    return int(text) if re.fullmatch("[0-9]{1,3}", text) else 0


def sheets_of(
    grids: Iterable[tuple[str, Iterable[Sequence[Any]]]], name: str, needs: Needs
) -> list[Sheet]:
    """Read grids of cells as if they were CSV. ``grids`` has pairs of a title and its rows."""
    sheets: list[Sheet] = []
    characters = limits.Tally(limits.TEXT, name)
    for title, rows in grids:
        limits.TABLES.check(len(sheets) + 1, name)
        text = io.StringIO()
        writer = csv.writer(text)
        for row in rows:
            characters.add(writer.writerow(map(_cell, row)))
        try:
            sheet = read_delimited(text.getvalue(), f"{name}, sheet {title}", needs)
        except limits.LimitError:
            raise
        except InputError:
            sheet = Sheet(f"{name}, sheet {title}", [], pd.DataFrame())
        sheets.append(replace(sheet, part=title))
    return sheets


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):  # A time such as 24:00 comes as a duration.
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    if isinstance(value, datetime):  # A time is stored as a fraction of a day, so it is rounded.
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return value.isoformat("seconds")
    return " ".join(str(value).split())
