"""Excel workbooks: each worksheet is read as if it had been saved as CSV."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd
from defusedxml import ElementTree

from meritcast.common.errors import InputError
from meritcast.sources.formats.delimited import read_delimited
from meritcast.sources.sheet import Sheet

_OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"


def read_workbook(data: bytes, name: str, wanted: Sequence[str]) -> list[Sheet]:
    """Return a sheet for each worksheet, in order. One that holds no table has no headers."""
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
        }
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # the library's panics are no Exception
        raise InputError(f"{name} is a damaged workbook ({error}). Export it again.") from None
    return sheets_of(grids, name, wanted)


def is_xml_workbook(text: str) -> bool:
    return bool(re.search(rf"<(\w+:)?Workbook\b[^>]*{_OFFICE}", text[:2000]))


def read_xml_workbook(data: bytes, name: str, wanted: Sequence[str]) -> list[Sheet]:
    """Read Excel 2003's XML, in which a cell after empty ones states its position."""
    try:
        root = ElementTree.fromstring(data.lstrip(), forbid_dtd=True)
    except (SyntaxError, ValueError, LookupError) as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Export it again.") from None
    grids: dict[str, list[list[str]]] = {}
    for number, sheet in enumerate(root.iterfind("{*}Worksheet"), 1):
        rows = grids[sheet.get(f"{{{_OFFICE}}}Name", str(number))] = []
        for row in sheet.iterfind("{*}Table/{*}Row"):
            cells: list[str] = []
            rows.append(cells)
            for cell in row.iterfind("{*}Cell"):
                cells += [""] * (_count(cell, "Index") - 1 - len(cells))
                text = "".join(t for own in cell.iterfind("{*}Data") for t in own.itertext())
                cells.append(re.sub(r"^1899-12-31T|T00:00:00\.000$", "", text))  # a time, or a date
                cells += [""] * _count(cell, "MergeAcross")
    return sheets_of(grids, name, wanted)


def _count(cell: Element, attribute: str) -> int:
    text = cell.get(f"{{{_OFFICE}}}{attribute}", "")
    return int(text) if re.fullmatch("[0-9]{1,3}", text) else 0


def sheets_of(grids: Mapping[str, Sequence[Any]], name: str, wanted: Sequence[str]) -> list[Sheet]:
    """Read each grid of cells, by its title, as if it were CSV."""
    sheets = []
    for title, rows in grids.items():
        csv.writer(text := io.StringIO()).writerows(map(_cell, row) for row in rows)
        try:
            sheet = read_delimited(text.getvalue(), f"{name}, sheet {title}", wanted)
        except InputError:
            sheet = Sheet(f"{name}, sheet {title}", [], pd.DataFrame())
        sheets.append(replace(sheet, part=title))
    return sheets


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, timedelta):  # such as 24:00
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime):  # stored as a fraction of a day, so a little off
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return value.isoformat("seconds") if isinstance(value, time) else " ".join(str(value).split())
