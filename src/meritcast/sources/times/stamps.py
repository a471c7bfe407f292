"""Dates and times of day as files spell them. Each distinct spelling is parsed once."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from meritcast.market.clock import date_of, day_of
from meritcast.market.month_names import MONTH_NAME, month_named
from meritcast.sources.sheet import AmbiguousFileError, Sheet

OFFSET = "utc_offset_seconds"  # as Open-Meteo states its clock
_JITTER = 10  # seconds by which a logger's stamp may miss its minute
_NAME, _YEAR, _DAY = rf"{MONTH_NAME}\.?", r"(?:\d{4}|\d\d)", r"\d\d?(?:st|nd|rd|th|er)?"
DATE = (
    rf"(?:\d{{4}}[-/.](?:\d\d?|{_NAME})[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|{_DAY}\.?(?: de)?[- /]?{_NAME}(?: de)?[- /,]*{_YEAR}|{_NAME}[- ]{_DAY},?[- ]\d{{4}})"
)
STAMP = rf"(?i)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({DATE})\.?(?:(?:[ T,_:]+|T)(.*))?"
_DATE = re.compile(DATE, re.IGNORECASE)
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
}
_ZONES |= {"mez": 1, "mesz": 2, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_TIME = re.compile(
    r"(?:he ?|h|kl\.? ?)?(?P<hour>\d\d?)"
    r"(?:[:.h]?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?|\.0)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?|(?P<repeat>[*abx])?) ?"
    rf"\(?(?P<zone>{'|'.join(_ZONES)})?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
    r"(?P<place>\[[\w/+-]+\])?"
)
SEASON = re.compile(r"(?i) ?\(?(dst|(sommer|winter|normal)zeit|(summer|winter|standard) time)\)?$")
_DIGITS, _LETTERS = re.compile(r"\d+"), re.compile(MONTH_NAME, re.IGNORECASE)
_DASH = r"(?:\s*\u2013\s*|\s+(?:-|to|bis)\s+)"
_TIGHT_RANGE = re.compile(r"(?i)(?:kl\.? ?)?(\d\d?)(?::(\d\d))?[*ab]?-(\d\d?)(?::(\d\d))?[*ab]?")


class UnknownOrderError(AmbiguousFileError):
    """Day or month first? Another file of the same source may tell."""

    def __init__(self, problem: str) -> None:
        self.problem = problem
        super().__init__(
            f"{problem} Set `date_format: DD/MM/YYYY` or `date_format: MM/DD/YYYY` on this source."
        )


@dataclass(frozen=True)
class Times:
    """Times of day, one per row."""

    seconds: np.ndarray  # since midnight, with a logger's jitter rounded off
    exact: np.ndarray  # the same as written, with any fraction
    offset: np.ndarray  # seconds east of UTC, or NaN where the file gives none
    repeat: np.ndarray  # marked as the second of a repeated hour
    numbered: bool  # bare hour numbers, not clock times
    ranges: bool  # each was the start of a range


def zone_of(seconds: str) -> str | None:
    """Return the name of the clock that is some seconds east of UTC."""
    if not re.fullmatch(r"-?[0-9]{1,5}", seconds) or abs(int(seconds)) >= 86_400:
        return None
    return "UTC{}{:02}:{:02}".format("+-"[int(seconds) < 0], *divmod(abs(int(seconds)) // 60, 60))


def is_time(text: str) -> bool:
    return not np.isnan(
        _time(re.split(rf"{_DASH}|-(?=\d\d?(?::\d\d)?[*ab]?$)", _respelt(text))[0])[0]
    )


def _respelt(text: str) -> str:
    """Write 02a:15 as 02:15a. Publishers put DST on either of a repeated hour, so order decides."""
    return re.sub(r"(?i)(\d)([*ab])(:\d\d)", r"\1\3\2", SEASON.sub("", text))


def with_offsets(times: Times, zones: pd.Series) -> Times:
    """Give each row the offset that a column of zones states, if these differ from row to row."""
    codes, names = pd.factorize(zones)
    offsets = np.array([_time(f"0:00 {name}")[1] for name in names.tolist()])
    if np.isnan(offsets).any() or not np.ptp(offsets):
        return times
    return replace(times, offset=np.where(np.isnan(times.offset), offsets[codes], times.offset))


def split_stamps(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the date and the rest of each cell. The date is empty where there is none."""
    if len(cells) and (first := re.fullmatch(STAMP, cells.iloc[len(cells) // 2])):
        width = first.end(1)  # in the usual file all dates are this wide, and no pattern is needed
        heads = cells.str.slice(0, width + 1).unique().tolist()
        if all(_DATE.fullmatch(head[:width]) and head[width:] in ("", " ", "T") for head in heads):
            return cells.str.slice(0, width), cells.str.slice(width + 1)
    dated, whole = cells.where(cells.str.fullmatch(STAMP), ""), f"(?i)^{STAMP[4:]}$"
    return dated.str.replace(whole, r"\1", regex=True), dated.str.replace(whole, r"\2", regex=True)


def read_days(
    sheet: Sheet, cells: pd.Series, day_first: bool | None
) -> tuple[np.ndarray, bool | None]:
    """Return dates as day numbers, and the order of day and month if it mattered.

    That order must be given or provable: by a day above 12, by dots, or by the same date spelt
    unmistakably in the title or the file's name.
    """
    codes, distinct = pd.factorize(cells)
    spellings = distinct.tolist()
    if distinct.str.fullmatch(r"(19[1-9]|2\d\d)\d-\d\d-\d\d").all():
        with suppress(ValueError):  # the usual file, read at once
            return np.array(spellings, "datetime64[D]").astype(np.int64)[codes], None
    readings = {
        first: np.array([day_spelt(text, first) for text in spellings]) for first in (True, False)
    }
    orders = list(readings) if day_first is None else [day_first]
    if not (possible := [order for order in orders if not np.isnan(readings[order]).any()]):
        best = min((readings[order] for order in orders), key=lambda days: np.isnan(days).sum())
        row = np.isnan(best)[codes].argmax()
        raise sheet.fault(
            cells.index[row], f"{cells.iloc[row]!r} is no real date. Mend it, or set `date_format`."
        )
    differ = readings[True] != readings[False]
    if len(possible) == 2 and differ.any():
        hinted = [order for order in orders if _is_named(sheet, readings[order][differ])]
        possible = [True] if "." in spellings[0] else hinted
        if len(possible) != 1:
            row = differ[codes].argmax()
            raise UnknownOrderError(
                f"{sheet.name}, {sheet.row} {cells.index[row]}: {cells.iloc[row]!r} is ambiguous: "
                "the day or the month may come first."
            )
    return readings[possible[0]].astype(np.int64)[codes], possible[0] if differ.any() else None


def read_times(sheet: Sheet, cells: pd.Series) -> Times:
    if ranges := bool(re.search(_DASH, cells.iloc[0])):
        cells = cells.str.replace(f"{_DASH}.*", "", regex=True)
    codes, distinct = pd.factorize(cells)
    spellings = [_respelt(text.strip()) for text in distinct.tolist()]
    if _are_tight_ranges(spellings):
        ranges, spellings = True, [text.partition("-")[0] for text in spellings]
    parsed = np.array([_time(text) for text in spellings])
    if np.isnan(parsed[:, 0]).any():
        row = np.isnan(parsed[codes, 0]).argmax()
        problem = "is no time of day. Write it like 14:00, or as an hour up to 24."
        raise sheet.fault(cells.index[row], f"{cells.iloc[row]!r} {problem}")
    numbered = all(re.fullmatch(r"(?i)(he ?|h)?\d\d?(\.0)?[*abx]?", text) for text in spellings)
    exact, minutes = parsed[:, 0], 60 * np.round(parsed[:, 0] / 60)
    seconds = np.where(np.abs(exact - minutes) <= _JITTER, minutes, exact).astype(np.int64)
    return Times(
        seconds[codes], exact[codes], parsed[codes, 1], parsed[codes, 2] > 0, numbered, ranges
    )


def _are_tight_ranges(spellings: list[str]) -> bool:
    """Tell 04:00-05:00 the range from 04:00-05:00 the offset: a range's end moves along."""
    matches = [match for text in spellings if (match := _TIGHT_RANGE.fullmatch(text))]
    parts = np.array([[int(part) for part in match.groups("0")] for match in matches]).reshape(
        -1, 4
    )
    minutes = parts @ [-60, -1, 60, 1] % 1440
    fits = (minutes > 0) & (minutes <= 120)
    if fits.any() and len(np.unique(parts[:, 2:], axis=0)) > 1:
        fits |= -minutes % 1440 < 60  # 02:45-02:00, as the clock goes back
    return len(matches) == len(spellings) > 1 and bool(fits.all())


def _is_named(sheet: Sheet, days: np.ndarray) -> bool:
    text = f"{sheet.title} {sheet.name.rpartition('/')[2]}"
    spelt = {
        day_spelt(m, True)
        for m in re.findall(DATE, text, re.IGNORECASE)
        if day_spelt(m, True) == day_spelt(m, False)
    }
    digits = re.sub(r"(?<=\d)[-_](?=\d)", "", text)
    return any(day in spelt or f"{date_of(day):%Y%m%d}" in digits for day in days)


def day_spelt(text: str, day_first: bool) -> float:
    """Return the number of the day that a ``DATE`` means, or NaN if there is no such day."""
    parts = list(map(int, _DIGITS.findall(text)))
    named = [month_named(name) or 0 for name in _LETTERS.findall(text)]
    if len(parts) == 1:
        year, month, day = parts[0] // 10_000, parts[0] // 100 % 100, parts[0] % 100
    elif parts[0] > 99:
        year, month, day = parts[0], (named or parts[1:])[0], parts[-1]
    elif named:
        year, month, day = parts[-1], named[0], parts[0]
    else:
        year, month, day = (parts[2], parts[1], parts[0]) if day_first else (parts[2], *parts[:2])
    year += (year < 100) * (2000 if year < 70 else 1900)
    try:
        return day_of(date(year, month, day)) if 1900 < year < 3000 else np.nan
    except ValueError:
        return np.nan


def _time(text: str) -> tuple[float, float, bool]:
    match = _TIME.fullmatch(" ".join(text.lower().split()) or "0")
    if not match or (match["place"] and not (match["zone"] or match["sign"])):
        return np.nan, np.nan, False
    part = match.groupdict("0")
    hour = int(part["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds: float = 3600 * hour + 60 * int(part["minute"]) + int(part["second"])
    seconds += float(part["fraction"].replace(",", "."))
    offset = 3600 * _ZONES.get(match["zone"], np.nan)
    if match["sign"]:
        offset = int(match["sign"] + "60") * (60 * int(part["hours"]) + int(part["minutes"]))
    return seconds if seconds <= 25 * 3600 else np.nan, offset, match["repeat"] in ("*", "b", "x")
