"""The tables of a web page, which many sites also send under the name of a workbook."""

import re
from html.parser import HTMLParser

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.formats.needs import Needs
from meritcast.sources.formats.workbook import sheets_of
from meritcast.sources.sheet import Sheet

_WIDEST_SPAN = 400
_TITLE_CHARACTERS = 300
# The start of a page, such as <!DOCTYPE html>, or of a fragment, such as <table>.
_START = re.compile(r"(?i)<(!doctype html|html|body)\b|^\s*<(table|meta|div)\b")
_Grid = list[list[str]]


def is_html(text: str) -> bool:
    """Tell a web page from other markup."""
    return bool(_START.search(text[:1000]))


def read_html(text: str, name: str, needs: Needs) -> list[Sheet]:
    """Return a sheet for every table, numbered from 1. The text before a table is its title."""
    page = _Page(name)
    page.feed(text + "</table>")  # The tag closes a last cell that was left open.
    grids = [(str(number), rows) for number, rows in enumerate(page.tables, 1) if len(rows) > 1]
    sheets = [sheet for sheet in sheets_of(grids, name, needs) if sheet.headers]
    if not sheets:
        raise InputError(
            f"{name} is a web page without a table. It may be an error page: get it again."
        )
    return sheets


class _Page(HTMLParser):
    """Collects a page's ``tables`` as grids of text. The first row of a grid is the title.

    pandas' reader is no substitute: it needs lxml, and guesses at headers and numbers.
    """

    def __init__(self, name: str) -> None:
        super().__init__()
        self.tables: list[_Grid] = []
        self._size = limits.Tally(limits.MARKUP_CELLS, name)
        self._open_tables: list[_Grid] = []
        self._cell_spans: tuple[int, int] | None = None  # the columns and rows of the open cell
        self._cell_text: list[str] = []
        # By column: how many more rows a cell from above spans, and the text of that cell.
        self._from_above: dict[int, tuple[int, str]] = {}
        self._text_outside = ""
        self._is_hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Open a table, a row or a cell."""
        self._is_hidden = tag in ("script", "style")
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "br":
            self.handle_data(" ")
        elif tag == "table":
            title = " ".join(self._text_outside.split())[-_TITLE_CHARACTERS:]
            table = [[title, ""]]
            self.tables.append(table)
            self._open_tables.append(table)
            self._text_outside = ""
            self._from_above = {}
        elif self._open_tables and tag == "tr":
            self._open_tables[-1].append([])
        elif self._open_tables and tag in ("td", "th"):
            self._open_cell(dict(attrs))
        elif self._open_tables and tag == "caption":  # A caption is one more line of the title.
            self._close_cell()
            self._open_tables[-1].append([""])
            self._cell_spans = (1, 1)

    def handle_endtag(self, tag: str) -> None:
        """Close any open cell, and at the end of a table the table too."""
        self._is_hidden = False
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table" and self._open_tables:
            self._open_tables.pop()

    def handle_data(self, data: str) -> None:
        """Add visible text to the open cell, or else to the title of the next table."""
        if self._is_hidden:
            return
        if self._cell_spans:
            self._cell_text.append(data)
        else:
            self._text_outside = f"{self._text_outside[-_TITLE_CHARACTERS:]} {data.strip()}".strip()

    def _open_cell(self, attributes: dict[str, str | None]) -> None:
        """Repeat any cells from above that reach into the row here, and then start a new cell."""
        row = self._open_tables[-1][-1]
        while True:
            more_rows, text = self._from_above.get(len(row), (0, ""))
            if not more_rows:
                break
            self._from_above[len(row)] = (more_rows - 1, text)
            row.append(text)
            self._size.add(1)
        row.append("")
        self._cell_spans = (_span(attributes.get("colspan")), _span(attributes.get("rowspan")))

    def _close_cell(self) -> None:
        if not self._cell_spans:
            return
        columns, rows = self._cell_spans
        row = self._open_tables[-1][-1]
        row[-1] = "".join(self._cell_text)
        self._size.add(columns)
        self._from_above[len(row) - 1] = (rows - 1, row[-1])
        row += [""] * (columns - 1)
        self._cell_spans = None
        self._cell_text = []


def _span(text: str | None) -> int:
    if not (text and re.fullmatch(r"[0-9]{1,6}", text)):
        return 1
    return min(max(int(text), 1), _WIDEST_SPAN)
