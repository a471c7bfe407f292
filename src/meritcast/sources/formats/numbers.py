"""Text to numbers, with decimal points or commas and thousands marks."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from meritcast.sources.sheet import Sheet

# What stands for a missing value, in any case: nothing, a dash, "n/a", "null", "#DIV/0!" and so on.
_MISSING = (
    "(?i)|-{1,3}|[\u2013\u2014?.]|n[/.]?[ade]\\.?|nan|nat|null|none|nil|missing|unavailable|unknown"
    "|no data|not available|#(n/a|nv|n/d|[^ ]+[!?])"
)
# A number, by its decimal mark: 1,180.5 or 1.180,5.
_SPELLING = {
    ".": r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?",
    ",": r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d{1,2})?",
}
_CURRENCY = r"EUR|USD|CAD|GBP|AUD|CHF|PLN|CZK|HUF|RON|DKK|NOK|SEK|zł|Kč|Ft|lei|kr\.?"
_THOUSANDS_GAP = "(\\d)[ \u00a0\u202f\u2009'\u2019](\\d{3})"  # as in 1 180 or 1'180
# How spreadsheets dress a number, with the replacements that undo it.
_TIDY = [
    ("\u2212", "-"),  # a typographic minus
    ("^\u2013([\\d.,])", r"-\1"),  # a dash for a minus
    (rf"^'|[$€£]|\s*({_CURRENCY})$|^({_CURRENCY})", ""),  # '50, $50 or 50 EUR
    (_THOUSANDS_GAP, r"\1\2"),
    (_THOUSANDS_GAP, r"\1\2"),  # A second pass is needed, as the matches in 1 180 000 overlap.
    ("^[\\s\u00a0]+|[\\s\u00a0]+$", ""),  # padding
    (r"^\((.*)\)$|^([\d.,]+)-$", r"-\1\2"),  # (50) or 50- for -50
]
_WITH_A_MARK = r"[+-]?[\d.,]*[.,][\d.,]*([eE].*)?"  # such as 1,180 or 1.5e3
_MAYBE_THOUSANDS = re.compile(r"-?\d{0,3}(\.\d{3})?")  # such as 987 or 1.180
_SAMPLE = 2000


def is_number(cells: pd.Series) -> pd.Series:
    """Mark the cells that are numbers with either decimal mark."""
    return _tidy(cells).str.fullmatch("|".join(_SPELLING.values()))


def is_missing(text: str) -> bool:
    """Say whether a cell stands for a missing value."""
    return bool(re.fullmatch(_MISSING, text))


def read_numbers(
    sheet: Sheet, cells: pd.Series, decimal: str | None, remedy: str = ""
) -> np.ndarray:
    """Return a column as floats, with NaN where a cell stands for a missing value.

    Args:
        sheet: Holds the column. Its other columns may prove the decimal mark.
        cells: The column.
        decimal: The decimal mark, if the source states one.
        remedy: What an error advises, for a file that cannot state `decimal`.
    """
    if decimal == "." or (not decimal and sheet.separator == "," and not _may_group(sheet, cells)):
        with suppress(pa.ArrowInvalid):  # Arrow reads the usual file at once.
            text = pa.array(cells)
            values = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
            numbers = values.to_numpy(zero_copy_only=False)
            if not np.isinf(numbers).any():
                return numbers
    tidy = _tidy(cells.reset_index(drop=True))
    given = tidy[~tidy.str.fullmatch(_MISSING)]
    mark = decimal or _decimal_mark(sheet, given, cells, remedy)
    valid = given.str.fullmatch(_SPELLING[mark])
    if not valid.all():
        row = valid.idxmin()
        raise sheet.fault(
            cells.index[row],
            f"{cells.iloc[row]!r} in column '{cells.name}' is not a number with {mark!r} for "
            f"decimals. {remedy or 'Mend it, leave it empty, or set `decimal` on this source.'}",
        )
    thousands = "," if mark == "." else "."
    bare = given.str.replace(thousands, "").str.replace(",", ".")
    return bare.astype("float64").reindex(tidy.index).to_numpy()


def _may_group(sheet: Sheet, cells: pd.Series) -> bool:
    """Say whether a column's points may part thousands, as other columns have decimal commas."""
    if not all(map(_MAYBE_THOUSANDS.fullmatch, cells.iloc[:20].tolist())):
        return False
    return sum(map(_lean, sheet.columns(_SAMPLE))) < 0


def _tidy(cells: pd.Series) -> pd.Series:
    if cells.str.fullmatch(r"-?[\d.,]*").all():
        return cells
    for pattern, replacement in _TIDY:
        cells = cells.str.replace(pattern, replacement, regex=True)
    return cells


def _lean(cells: pd.Series) -> int:
    """Count the cells that only a decimal point explains, less those for a decimal comma."""
    point, comma = (int(cells.str.fullmatch(spelling).sum()) for spelling in _SPELLING.values())
    return point - comma


def _decimal_mark(sheet: Sheet, given: pd.Series, cells: pd.Series, remedy: str) -> str:
    """Return the mark that the column's ``given`` numbers prove, or else the whole sheet."""
    marked = given[given.str.fullmatch(_WITH_A_MARK)]
    if marked.empty:
        return "."
    if lean := _lean(marked) or sum(map(_lean, sheet.columns(_SAMPLE))):
        return "." if lean > 0 else ","
    if sheet.separator == "," and not marked.str.contains(",").any():
        return "."
    raise sheet.fault(
        cells.index[marked.index[0]],
        f"{marked.iloc[0]!r} in column '{cells.name}' is ambiguous: its mark may be for decimals "
        "or thousands. " + (remedy or 'Set `decimal: "."` or `decimal: ","` on this source.'),
    )
