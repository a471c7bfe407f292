"""The tables of quotes in a file, each with a row per contract and nothing else."""

import re
from dataclasses import replace
from itertools import chain

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.delivery import months_of
from meritcast.sources import limits
from meritcast.sources.formats.detect import read_files
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.quotes.words import kinds_of
from meritcast.sources.sheet import Sheet, sheet_of
from meritcast.sources.spec import Source

_SECTION = "section"  # the header of the kind that a title, or a label above the rows, gives them
_NO_QUOTE = r"(?i)#|(grand |sub)?total\b|(sum|average|mean)\W*$"
_LABEL_WORDS = 5  # a longer line is a remark


def read_tables(data: bytes, name: str) -> list[Sheet]:
    sheets = _sheets(data, name, ["period", "base", "peak"])
    if any(
        months_of(h) or re.fullmatch(r"-?\d+[.,]\d+|\d\d+", h) for s in sheets for h in s.headers
    ):
        sheets = _sheets(data, name, ["period"])  # a row that says Base was taken for the header
    for sheet in sheets:
        for line in sheet.overlong[:1]:
            problem = "more fields than the header. Write prices with a decimal point."
            raise sheet.fault(line, problem)
    tables = [_by_contract(_with_sections(sheet)) for sheet in sheets]
    if len(tables) == 1:
        return tables
    tables = [t for t in tables if any(is_number(own).any() for own in t.columns())] or tables[:1]
    kinds = [{*kinds_of([*t.headers, *t.column(_SECTION, "")])} - {None} for t in tables]
    if len(tables) != 1 and (not all(kinds) or sum(map(len, kinds)) != len(set().union(*kinds))):
        raise InputError(
            f"{name} holds {len(tables)} tables of quotes. Keep one, or one each of base and peak."
        )
    return tables


def _sheets(data: bytes, name: str, headers: list[str]) -> list[Sheet]:
    source = Source(files=name, columns={header: header for header in headers})
    try:
        sheets, size = [], limits.Tally(limits.QUOTE_CELLS, name)
        for sheet in chain.from_iterable(read_files(data, name, source, any_column=True)):
            # Blank lines count too, as each quote keeps the number of its line.
            size.add(len(sheet.headers) * max(sheet.cells.index[-1:], default=0))
            sheets.append(sheet)
        return sheets
    except limits.LimitError:
        raise
    except InputError as error:
        raise InputError(f"{error} Quotes must start with the line `period,base,peak`.") from None


def _with_sections(sheet: Sheet) -> Sheet:
    """Drop blank rows, totals and repeated headers, and give each row the kind named above it."""
    cells = sheet.cells.apply(lambda own: own.str.strip()).astype("str")
    filled = (cells != "").sum(axis=1)
    labels = ["".join(row) for row in cells[filled == 1].to_numpy()]
    named = pd.Series([*map(_kind, labels)], cells.index[filled == 1], dtype="str")
    above = [line.strip('",;\t ') for line in sheet.title.splitlines()]
    first = _kind([sheet.part, *filter(None, above)][-1]) or _kind(sheet.part) or ""
    is_header = ((cells == sheet.headers) | (cells == "")).all(axis=1)
    is_quote = ~cells.index.isin(named.dropna().index) & ~is_header & ~cells[0].str.match(_NO_QUOTE)
    cells[len(sheet.headers)] = named.reindex(cells.index).ffill().fillna(first).astype("str")
    return replace(sheet, headers=[*sheet.headers, _SECTION], cells=cells[is_quote])


def _kind(label: str) -> str | None:
    """Return the one kind that a label such as "Peak futures" names."""
    if len(label.split()) > _LABEL_WORDS or re.search(r"(?i)hours|\d:\d\d", label):
        return None
    kinds = {*kinds_of(re.sub(r"(?i)(off|on).peak", r"\1peak", label).split())} - {None}
    return kinds.pop() if len(kinds) == 1 else None


def _by_contract(sheet: Sheet) -> Sheet:
    """Turn contracts that run across the page into rows."""
    across = [k for k, header in enumerate(sheet.headers) if months_of(header)]
    if len(across) < 2:
        return sheet
    labels = [k for k in range(len(sheet.headers)) if k not in across]
    cells = sheet.cells.melt(labels, across, "period", "price", ignore_index=False)
    cells["period"] = cells["period"].map(sheet.headers.__getitem__)
    cells.columns = [*(sheet.headers[k] for k in labels), "period", "price"]
    cells = cells.sort_index(kind="stable").set_axis(range(1, len(cells) + 1))
    table = sheet_of(sheet.name, cells, sheet.title)
    return replace(table, separator=sheet.separator, row="quote")
