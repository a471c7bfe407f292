"""Text to numbers, with decimal points or commas and thousands marks."""

import numpy as np
import pandas as pd

from meritcast.sources.sheet import Sheet

_MISSING = ["", "-", "--", "n/a", "na", "n/e", "nan", "null", "none", "#n/a"]
_SPELLING = {
    ".": r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?",
    ",": r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d{1,2})?",
}


def is_missing(cells: pd.Series) -> pd.Series:
    return cells.str.lower().isin(_MISSING)


def read_numbers(sheet: Sheet, cells: pd.Series, decimal: str | None) -> np.ndarray:
    """Return a column of ``sheet`` as floats, with NaN where it says that a value is missing."""
    given = cells[~is_missing(cells)]
    mark = decimal or _decimal_mark(sheet, given)
    if not (valid := given.str.fullmatch(_SPELLING[mark])).all():
        line = valid.idxmin()
        raise sheet.fault(
            line,
            f"{given[line]!r} in column '{cells.name}' is not a number. Mend it or leave it empty.",
        )
    bare = given.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    return bare.astype("float64").reindex(cells.index).to_numpy()


def _lean(cells: pd.Series) -> int:
    """Count the cells that only a decimal point explains, less those for a decimal comma."""
    point, comma = (int(cells.str.fullmatch(spelling).sum()) for spelling in _SPELLING.values())
    return point - comma


def _decimal_mark(sheet: Sheet, given: pd.Series) -> str:
    marked = given[given.str.fullmatch(r"[+-]?[\d.,]*[.,][\d.,]*([eE].*)?")]
    if marked.empty:
        return "."
    if lean := _lean(marked) or sum(map(_lean, sheet.columns)):
        return "." if lean > 0 else ","
    if sheet.separator == ",":
        return "."
    raise sheet.fault(
        marked.index[0],
        f"{marked.iloc[0]!r} in column '{given.name}' is ambiguous: its mark may be for decimals "
        'or thousands. Set `decimal: "."` or `decimal: ","` on this source.',
    )
