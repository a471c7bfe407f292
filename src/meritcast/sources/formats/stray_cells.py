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

# A wider gap between rows or between columns shrinks to this size.
_WIDEST_ROW_GAP = 100
_WIDEST_COLUMN_GAP = 5
_LONG_TEXT = 100  # in bytes of XML
_REFERENCE = re.compile(rb"""(\sr\s*=\s*["'])([A-Za-z]{0,7})([0-9]{1,10})""")  # r="B7" or r="7"
_CELL = re.compile(rb"<(?:\w+:)?c[\s/>]")  # <c> or <x:c>
_ROW = re.compile(rb"<(?:\w+:)?row[\s/>]")  # <row> or <x:row>
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")  # <si> or <x:si>
_USE_OF_TEXT = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,9})""")  # t="s"><v>12
_CHUNK = 2**22


def compacted(data: bytes, name: str) -> bytes:
    """Return a workbook without wide gaps, or refuse one whose cells are past the limits."""
    if not data.startswith(ZIP):
        return data
    area = limits.Tally(limits.WORKBOOK_CELLS, name)
    text = limits.Tally(limits.TEXT, name)
    changed = {}
    with refusing_damage(name):
        book = zipfile.ZipFile(io.BytesIO(data))
        long_texts = _long_texts(book, name)
        for member in book.infolist():
            xml = content_of(book, member)
            if b"sheetData" not in xml:
                continue
            closed = _closed_up(xml, area)
            if closed is not xml:
                changed[member.filename] = closed
            if long_texts:
                for use in _USE_OF_TEXT.finditer(xml):
                    text.add(long_texts.get(int(use[1]), 0))
        if not changed:
            return data
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as copy:
            for member in book.infolist():
                content = changed.pop(member.filename, None) or content_of(book, member)
                copy.writestr(member.filename, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def _long_texts(book: zipfile.ZipFile, name: str) -> dict[int, int]:
    """Return the lengths of the long texts that cells share, by number. Each use makes a copy."""
    lengths = {}
    for member in book.infolist():
        if not member.filename.lower().endswith("sharedstrings.xml"):
            continue
        xml = content_of(book, member)
        start = 0
        # The start of a text ends the text before it, and an added tag ends the last text.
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
    columns = _shrunk({_number(column) for column in letters if column}, _WIDEST_COLUMN_GAP)
    rows = _shrunk(set(map(int, digits)), _WIDEST_ROW_GAP)
    width, height = max(columns.values(), default=0), max(rows.values(), default=0)
    if counts["references"] < counts["cells"]:  # A cell without a reference follows the one before.
        width += max(len(_CELL.findall(row)) for chunk in chunks for row in _ROW.split(chunk))
        height += counts["rows"]
    area.add(width * height)
    if all(old == new for old, new in [*columns.items(), *rows.items()]):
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
    moves = {}
    previous = 0
    new_place = 0
    for place in sorted(places):
        new_place += min(place - previous, widest_gap)
        moves[place] = new_place
        previous = place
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
