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

_SECTION = "section"  # An added column has the kind that a title or a label above a row names.
_NO_QUOTE = r"(?i)#|(grand |sub)?total\b|(sum|average|mean)\W*$"  # such as "# note" or "Total"
_PRICE = re.compile(r"-?\d+[.,]\d+|\d\d+")  # such as 91.5 or 110
_LABEL_WORDS = 5  # A longer line is a remark.


def read_tables(data: bytes, name: str) -> list[Sheet]:
    """Return a file's one table of quotes, or its one table of each kind."""
    sheets = _sheets(data, name, ["period", "base", "peak"])
    headers = [header for sheet in sheets for header in sheet.headers]
    if any(months_of(header) or _PRICE.fullmatch(header) for header in headers):
        # A row of quotes that says Base may have been taken for the header.
        sheets = _sheets(data, name, ["period"])
    for sheet in sheets:
        if len(sheet.overlong):
            problem = "more fields than the header. Write prices with a decimal point."
            raise sheet.fault(sheet.overlong[0], problem)
    tables = [_by_contract(_with_sections(sheet)) for sheet in sheets]
    if len(tables) != 1:
        tables = list(filter(_has_numbers, tables)) or tables[:1]
    if len(tables) != 1 and not _are_of_different_kinds(tables):
        raise InputError(
            f"{name} holds {len(tables)} tables of quotes. Keep one, or one each of base and peak."
        )
    return tables


def _has_numbers(table: Sheet) -> bool:
    return any(is_number(column).any() for column in table.columns())


def _are_of_different_kinds(tables: list[Sheet]) -> bool:
    """Say whether every table names a kind, and no two tables name the same kind."""
    seen: set[str | None] = set()
    for table in tables:
        kinds = set(kinds_of([*table.headers, *table.column(_SECTION, "")])) - {None}
        if not kinds or kinds & seen:
            return False
        seen |= kinds
    return True


def _sheets(data: bytes, name: str, headers: list[str]) -> list[Sheet]:
    source = Source(files=name, columns={header: header for header in headers})
    sheets = []
    size = limits.Tally(limits.QUOTE_CELLS, name)
    try:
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
    cells = sheet.cells.apply(lambda column: column.str.strip()).astype("str")
    lone_cells = cells[(cells != "").sum(axis=1) == 1]
    kinds = [_kind("".join(row)) for row in lone_cells.to_numpy()]
    labels = pd.Series(kinds, lone_cells.index, dtype="str").dropna()
    # The rows above the first label take their kind from the title's last line or the worksheet.
    title_lines = [line.strip('",;\t ') for line in sheet.title.splitlines()]
    last_line = next(filter(None, reversed(title_lines)), "")
    first_kind = _kind(last_line) or _kind(sheet.part) or ""
    is_header = ((cells == sheet.headers) | (cells == "")).all(axis=1)
    is_quote = ~cells.index.isin(labels.index) & ~is_header & ~cells[0].str.match(_NO_QUOTE)
    cells[len(sheet.headers)] = labels.reindex(cells.index).ffill().fillna(first_kind).astype("str")
    return replace(sheet, headers=[*sheet.headers, _SECTION], cells=cells[is_quote])


def _kind(label: str) -> str | None:
    """Return the one kind that a label such as "Peak futures" names."""
    if len(label.split()) > _LABEL_WORDS or re.search(r"(?i)hours|\d:\d\d", label):
        return None
    words = re.sub(r"(?i)(off|on).peak", r"\1peak", label).split()  # "Off peak" is one word.
    kinds = set(kinds_of(words)) - {None}
    return kinds.pop() if len(kinds) == 1 else None


def _by_contract(sheet: Sheet) -> Sheet:
    """Turn contracts that run across the page into rows."""
    across = [k for k, header in enumerate(sheet.headers) if months_of(header)]
    if len(across) < 2:
        return sheet
    labels = [k for k in range(len(sheet.headers)) if k not in across]
    cells = sheet.cells.melt(labels, across, "period", "price", ignore_index=False)
    cells["period"] = [sheet.headers[column] for column in cells["period"]]
    cells.columns = [*(sheet.headers[k] for k in labels), "period", "price"]
    cells = cells.sort_index(kind="stable").set_axis(range(1, len(cells) + 1))
    table = sheet_of(sheet.name, cells, sheet.title)
    return replace(table, separator=sheet.separator, row="quote")
