"""The tables of a web page, which many sites also send under the name of a workbook."""

import re
from html.parser import HTMLParser

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.formats.needs import Needs
from meritcast.sources.formats.workbook import sheets_of
from meritcast.sources.sheet import Sheet

_WIDEST_SPAN, _TITLE_CHARACTERS = 400, 300


def is_html(text: str) -> bool:
    return bool(re.search(r"(?i)<(!doctype html|html|body)\b|^\s*<(table|meta|div)\b", text[:1000]))


def read_html(text: str, name: str, needs: Needs) -> list[Sheet]:
    """Return a sheet for each table, numbered from 1. The text just before one is its title."""
    (page := _Page(name)).feed(text + "</table>")  # The tag closes a last cell that was left open.
    grids = {str(k): rows for k, rows in enumerate(page.tables, 1) if len(rows) > 1}
    if not (sheets := [sheet for sheet in sheets_of(grids.items(), name, needs) if sheet.headers]):
        raise InputError(
            f"{name} is a web page without a table. It may be an error page: get it again."
        )
    return sheets


class _Page(HTMLParser):
    """pandas' own reader needs lxml, and guesses at headers and numbers, which are ours to read."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._size = limits.Tally(limits.MARKUP_CELLS, name)
        self._text: list[str] = []  # of the open cell
        self.tables: list[list[list[str]]] = []
        self._open: list[list[list[str]]] = []
        self._held: dict[int, tuple[int, str]] = {}  # by column: further rows that a cell spans
        self._outside, self._spans, self._is_hidden = "", (0, 0), False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._is_hidden = tag in ("script", "style")
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table":
            self._open.append([[" ".join(self._outside.split())[-_TITLE_CHARACTERS:], ""]])
            self.tables.append(self._open[-1])
            self._outside, self._held = "", {}
        elif self._open and tag == "tr":
            self._open[-1].append([])
        elif self._open and tag in ("td", "th"):
            row = self._open[-1][-1]
            while (held := self._held.get(len(row), (0, "")))[0]:
                self._held[len(row)] = held[0] - 1, held[1]
                row.append(held[1])
                self._size.add(1)
            row.append("")
            self._spans = _span(dict(attrs).get("colspan")), _span(dict(attrs).get("rowspan"))
        elif self._open and tag == "caption":  # it goes on the title
            self._close_cell()
            self._spans = 1, 1
            self._open[-1].append([""])
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        self._is_hidden = False
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._spans[0] and not self._is_hidden:
            self._text.append(data)
        elif not self._is_hidden:
            self._outside = f"{self._outside[-_TITLE_CHARACTERS:]} {data.strip()}".strip()

    def _close_cell(self) -> None:
        (columns, rows), self._spans = self._spans, (0, 0)
        if columns:
            row = self._open[-1][-1]
            row[-1], self._text = "".join(self._text), []
            self._size.add(columns)
            self._held[len(row) - 1] = rows - 1, row[-1]
            row += [""] * (columns - 1)


def _span(text: str | None) -> int:
    return (
        min(max(int(text), 1), _WIDEST_SPAN)
        if re.fullmatch(r"[0-9]{1,6}", text or "") and text
        else 1
    )
