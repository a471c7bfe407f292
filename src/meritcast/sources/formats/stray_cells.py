"""Moving an .xlsx workbook's stray cells next to its tables, before the workbook is opened.

The library that opens workbooks fills the whole rectangle around a worksheet's cells, so one cell
in the last row would cost as much as a million rows.
"""

import io
import re
import zipfile
from collections import Counter

from meritcast.sources import limits
from meritcast.sources.formats.containers import ZIP, content_of, refusing_damage

_WIDEST_ROW_GAP, _WIDEST_COLUMN_GAP = 100, 5  # A wider gap shrinks to this size.
_LONG_TEXT = 100  # bytes of XML
_REFERENCE = re.compile(rb"""(\sr\s*=\s*["'])([A-Za-z]{0,7})([0-9]{1,10})""")  # of a row or a cell
_CELL = re.compile(rb"<(?:\w+:)?c[\s/>]")
_ROW = re.compile(rb"<(?:\w+:)?row[\s/>]")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_USE_OF_TEXT = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,9})""")
_CHUNK = 2**22


def compacted(data: bytes, name: str) -> bytes:
    """Return a workbook without wide gaps, or refuse one whose cells are past the limits."""
    if not data.startswith(ZIP):
        return data
    area, text = limits.Tally(limits.WORKBOOK_CELLS, name), limits.Tally(limits.TEXT, name)
    changed = {}
    with refusing_damage(name):
        book = zipfile.ZipFile(io.BytesIO(data))
        long_texts = _long_texts(book, name)
        for member in book.infolist():
            if b"sheetData" not in (xml := content_of(book, member)):
                continue
            if (closed := _closed_up(xml, area)) is not xml:
                changed[member.filename] = closed
            for use in _USE_OF_TEXT.finditer(xml) if long_texts else ():
                text.add(long_texts.get(int(use[1]), 0))
        if not changed:
            return data
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
            for member in book.infolist():
                content = changed.pop(member.filename, None) or content_of(book, member)
                copy.writestr(member.filename, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def _long_texts(book: zipfile.ZipFile, name: str) -> dict[int, int]:
    """Return the lengths of the long texts that cells share, by number. Each use makes a copy."""
    lengths = {}
    for member in (m for m in book.infolist() if m.filename.lower().endswith("sharedstrings.xml")):
        xml, start = content_of(book, member), 0
        for number, found in enumerate(_SHARED_TEXT.finditer(xml + b"<si>"), -1):
            limits.WORKBOOK_CELLS.check(number, name)
            if number >= 0 and found.start() - start > _LONG_TEXT:
                lengths[number] = found.start() - start
            start = found.start()
    return lengths


def _closed_up(xml: bytes, area: limits.Tally) -> bytes:
    """Return a worksheet's XML with its wide gaps closed, and count its rectangle in ``area``."""
    letters: set[bytes] = set()
    digits: set[bytes] = set()
    counts: Counter[str] = Counter()
    chunks = _chunks(xml)
    for chunk in chunks:
        references = _REFERENCE.findall(chunk)
        letters.update(reference[1] for reference in references)
        digits.update(reference[2] for reference in references)
        counts.update(references=len(references), rows=len(_ROW.findall(chunk)))
        counts.update(cells=len(_CELL.findall(chunk)))
        limits.WORKBOOK_CELLS.check(counts["cells"], area.name)
    columns = _shrunk({_number(each) for each in letters if each}, _WIDEST_COLUMN_GAP)
    rows = _shrunk(set(map(int, digits)), _WIDEST_ROW_GAP)
    width, height = max(columns.values(), default=0), max(rows.values(), default=0)
    if counts["references"] < counts["cells"]:  # A cell without a reference follows the one before.
        width += max(len(_CELL.findall(row)) for chunk in chunks for row in _ROW.split(chunk))
        height += counts["rows"]
    area.add(width * height)
    if all(old == new for moves in (columns, rows) for old, new in moves.items()):
        return xml

    def moved(reference: re.Match[bytes]) -> bytes:
        column = _letters(columns[_number(reference[2])]) if reference[2] else b""
        return b"%s%s%d" % (reference[1], column, rows[int(reference[3])])

    return b"".join(_REFERENCE.sub(moved, chunk) for chunk in chunks)


def _chunks(xml: bytes) -> list[memoryview]:
    """Cut a worksheet's XML before rows, so that no list of matches grows long."""
    cuts = [0]
    while row := _ROW.search(xml, cuts[-1] + _CHUNK):
        cuts.append(row.start())
    return [memoryview(xml)[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _shrunk(places: set[int], widest_gap: int) -> dict[int, int]:
    """Return the new place of each row or column that is in use."""
    moves, old, new = {}, 0, 0
    for place in sorted(places):
        old, new = place, new + min(place - old, widest_gap)
        moves[old] = new
    return moves


def _number(letters: bytes) -> int:
    """Return a column's number: 1 for A, and 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _letters(number: int) -> bytes:
    letters = b""
    while number:
        number, rest = divmod(number - 1, 26)
        letters = bytes([ord("A") + rest]) + letters
    return letters
