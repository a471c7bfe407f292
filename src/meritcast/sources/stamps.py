"""Dates and times of day as files spell them. Each distinct spelling is parsed once."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from meritcast.market.clock import day_of
from meritcast.sources.sheet import Sheet

_DATE = r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})"
STAMP = _DATE + r"(?:[ T]+(.*))?"
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.0+)?)?)?(?P<repeat>\*)?"
    r" ?(?P<half>[ap]m)? ?(?:(?P<utc>z|utc)|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Times:
    """Times of day, one per row."""

    seconds: np.ndarray  # since midnight
    offset: np.ndarray  # seconds east of UTC, or NaN where the file gives none
    repeat: np.ndarray  # marked as the second of a repeated hour
    numbered: bool  # bare hour numbers, not clock times


def is_time(text: str) -> bool:
    return bool(_TIME.fullmatch(text))


def split_stamps(sheet: Sheet, cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the date and the rest of each cell."""
    if not (valid := cells.str.fullmatch(STAMP)).all():
        line = valid.idxmin()
        raise sheet.fault(
            line,
            f"{cells[line]!r} in column '{cells.name}' is not a date. "
            "Write it like 2024-03-30 14:00, or remove the line.",
        )
    whole = f"^{STAMP}$"
    return cells.str.replace(whole, r"\1", regex=True), cells.str.replace(whole, r"\2", regex=True)


def read_days(sheet: Sheet, cells: pd.Series, day_first: bool | None) -> np.ndarray:
    """Return dates as day numbers. The order of day and month must be given or provable."""
    codes, spellings = pd.factorize(cells)
    if day_first is None and "." in spellings[0]:
        day_first = True
    orders = (True, False) if day_first is None else (day_first,)
    readings = [np.array([_day(text, order) for text in spellings]) for order in orders]
    best = min(readings, key=lambda days: np.isnan(days).sum())
    if np.isnan(best).any():
        line = cells.index[np.isnan(best)[codes].argmax()]
        raise sheet.fault(line, f"{cells[line]!r} is no real date. Mend it, or set `date_format`.")
    if not np.isnan(readings).any() and (differ := readings[0] != readings[-1]).any():
        line = cells.index[differ[codes].argmax()]
        raise sheet.fault(
            line,
            f"{cells[line]!r} is ambiguous: the day or the month may come first. "
            "Set `date_format: DD/MM/YYYY` or `date_format: MM/DD/YYYY` on this source.",
        )
    return best.astype(np.int64)[codes]


def read_times(sheet: Sheet, cells: pd.Series) -> Times:
    codes, spellings = pd.factorize(cells)
    parsed = np.array([_time(text) for text in spellings])
    if np.isnan(parsed[:, 0]).any():
        line = cells.index[np.isnan(parsed[codes, 0]).argmax()]
        raise sheet.fault(
            line, f"{cells[line]!r} is no time of day. Write it like 14:00, or as an hour up to 24."
        )
    numbered = all(re.fullmatch(r"\d\d?\*?", text) for text in spellings)
    return Times(
        parsed[codes, 0].astype(np.int64), parsed[codes, 1], parsed[codes, 2] > 0, numbered
    )


def _day(text: str, day_first: bool) -> float:
    first, second, third = map(int, re.split(r"[-/.]", text))
    if first > 99:
        year, month, day = first, second, third
    else:
        year, month, day = (third, second, first) if day_first else (third, first, second)
    try:
        return day_of(date(year, month, day)) if 1900 < year < 3000 else np.nan
    except ValueError:
        return np.nan


def _time(text: str) -> tuple[float, float, bool]:
    match = _TIME.fullmatch(text or "0")
    if not match:
        return np.nan, np.nan, False
    part = match.groupdict("0")
    hour = int(part["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    seconds = 3600 * hour + 60 * int(part["minute"]) + int(part["second"])
    offset = 0.0 if match["utc"] else np.nan
    if match["sign"]:
        offset = int(match["sign"] + "60") * (60 * int(part["hours"]) + int(part["minutes"]))
    return seconds if seconds <= 86_400 else np.nan, offset, bool(match["repeat"])
