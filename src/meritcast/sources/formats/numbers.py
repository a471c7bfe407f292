"""Text to numbers, with decimal points or commas and thousands marks."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from meritcast.sources.sheet import Sheet

_MISSING = (  # in any case
    "(?i)|-{1,3}|[\u2013\u2014?.]|n[/.]?[ade]\\.?|nan|nat|null|none|nil|missing|unavailable|unknown"
    "|no data|not available|#(n/a|nv|n/d|[^ ]+[!?])"
)
_SPELLING = {
    ".": r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?",
    ",": r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d{1,2})?",
}
_CURRENCY = r"EUR|USD|CAD|GBP|AUD|CHF|PLN|CZK|HUF|RON|DKK|NOK|SEK|zł|Kč|Ft|lei|kr\.?"
_TIDY = [  # how spreadsheets dress a number
    ("\u2212", "-"),
    ("^\u2013([\\d.,])", r"-\1"),
    (rf"^'|[$€£]|\s*({_CURRENCY})$|^({_CURRENCY})", ""),
    ("(\\d)[ \u00a0\u202f\u2009'\u2019](\\d{3})", r"\1\2"),
    ("(\\d)[ \u00a0\u202f\u2009'\u2019](\\d{3})", r"\1\2"),  # twice, as matches overlap
    ("^[\\s\u00a0]+|[\\s\u00a0]+$", ""),
    (r"^\((.*)\)$|^([\d.,]+)-$", r"-\1\2"),
]
_SAMPLE = 2000


def is_number(cells: pd.Series) -> pd.Series:
    return _tidy(cells).str.fullmatch("|".join(_SPELLING.values()))


def is_missing(text: str) -> bool:
    return bool(re.fullmatch(_MISSING, text))


def read_numbers(
    sheet: Sheet, cells: pd.Series, decimal: str | None, remedy: str = ""
) -> np.ndarray:
    """Return a column of ``sheet`` as floats, with NaN where it says that a value is missing.

    A ``remedy`` is for the errors of a file that has no key `decimal`.
    """
    if decimal == "." or (not decimal and sheet.separator == "," and not _may_group(sheet, cells)):
        with suppress(pa.ArrowInvalid):  # the usual file needs nothing more
            text = pa.array(cells)
            values = pc.cast(pc.if_else(pc.equal(text, ""), None, text), pa.float64())
            numbers = values.to_numpy(zero_copy_only=False)
            if not np.isinf(numbers).any():
                return numbers
    tidy = _tidy(cells.reset_index(drop=True))
    given = tidy[~tidy.str.fullmatch(_MISSING)]
    mark = decimal or _decimal_mark(sheet, given, cells, remedy)
    if not (valid := given.str.fullmatch(_SPELLING[mark])).all():
        row = valid.idxmin()
        raise sheet.fault(
            cells.index[row],
            f"{cells.iloc[row]!r} in column '{cells.name}' is not a number with {mark!r} for "
            f"decimals. {remedy or 'Mend it, leave it empty, or set `decimal` on this source.'}",
        )
    bare = given.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    return bare.astype("float64").reindex(tidy.index).to_numpy()


def _may_group(sheet: Sheet, cells: pd.Series) -> bool:
    """Say whether a column's points may part thousands, as other columns have decimal commas."""
    if not all(re.fullmatch(r"-?\d{0,3}(\.\d{3})?", cell) for cell in cells.iloc[:20].tolist()):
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
    marked = given[given.str.fullmatch(r"[+-]?[\d.,]*[.,][\d.,]*([eE].*)?")]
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
