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

HOUR = 3600  # in seconds
DAY = 24 * HOUR
OFFSET = "utc_offset_seconds"  # Open-Meteo states its clock under this header.
_JITTER = 10  # A logger's stamp may miss its minute by this many seconds.
_NAME = rf"{MONTH_NAME}\.?"  # such as March or mrt.
_YEAR = r"(?:\d{4}|\d\d)"  # 2024 or 24
_DAY = r"\d\d?(?:st|nd|rd|th|er)?"  # such as 30 or 30th
# A date such as 2024-03-30, 30/03/24, 20240330, 30 de marzo de 2024 or March 30, 2024.
DATE = (
    rf"(?:\d{{4}}[-/.](?:\d\d?|{_NAME})[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|{_DAY}\.?(?: de)?[- /]?{_NAME}(?: de)?[- /,]*{_YEAR}|{_NAME}[- ]{_DAY},?[- ]\d{{4}})"
)
# A date and whatever follows it, as two groups, such as "Sat, 30 Mar 2024 14:00".
_STAMP = rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({DATE})\.?(?:(?:[ T,_:]+|T)(.*))?"
STAMP = rf"(?i){_STAMP}"
WHOLE_STAMP = rf"(?i)^{_STAMP}$"
_DATE = re.compile(DATE, re.IGNORECASE)
_ISO_DATE = r"(19[1-9]|2\d\d)\d-\d\d-\d\d"  # such as 2024-03-30
# The hours east of UTC of every abbreviation that may follow a time.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1}
_ZONES |= {"cet": 1, "cest": 2, "eet": 2, "eest": 3, "mez": 1, "mesz": 2, "aest": 10, "aedt": 11}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# A time of day in lower case, such as "he 2", "2:15 pm", "02:15b" or "14:00+01:00[europe/paris]".
_TIME = re.compile(
    r"(?:he ?|h|kl\.? ?)?(?P<hour>\d\d?)"
    r"(?:[:.h]?(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?|\.0)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?|(?P<repeat>[*abx])?) ?"
    rf"\(?(?P<zone>{'|'.join(_ZONES)})?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
    r"(?P<place>\[[\w/+-]+\])?"
)
# The end of "02:00 (DST)" or "02:00 Winterzeit".
SEASON = re.compile(r"(?i) ?\(?(dst|(sommer|winter|normal)zeit|(summer|winter|standard) time)\)?$")
_DIGITS = re.compile(r"\d+")
_MONTH_NAME = re.compile(MONTH_NAME, re.IGNORECASE)
_DASH = r"(?:\s*\u2013\s*|\s+(?:-|to|bis)\s+)"  # as in "14:00 - 15:00" or "14:00 to 15:00"
# A range without spaces, such as 14-15 or 14:00-15:00.
_TIGHT_RANGE = re.compile(r"(?i)(?:kl\.? ?)?(\d\d?)(?::(\d\d))?[*ab]?-(\d\d?)(?::(\d\d))?[*ab]?")
_ANY_DASH = re.compile(rf"{_DASH}|-(?=\d\d?(?::\d\d)?[*ab]?$)")  # of either kind of range
_HOUR_NUMBER = re.compile(r"(?i)(he ?|h)?\d\d?(\.0)?[*abx]?")  # such as 2, HE 02 or 2b


class UnknownOrderError(AmbiguousFileError):
    """The day or the month may come first. Another file of the same source may tell which.

    Attributes:
        problem: The message without its remedy.
    """

    def __init__(self, problem: str) -> None:
        self.problem = problem
        super().__init__(
            f"{problem} Set `date_format: DD/MM/YYYY` or `date_format: MM/DD/YYYY` on this source."
        )


@dataclass(frozen=True)
class Times:
    """Times of day, with an entry per row in every array.

    Attributes:
        seconds: The seconds since midnight, with a logger's jitter rounded off.
        exact: The seconds since midnight as written, with any fraction.
        offset: The seconds east of UTC, or NaN where the file gives no offset.
        repeat: Whether the time is marked as the second of a repeated hour.
        numbered: Whether all times are bare numbers of hours.
        ranges: Whether the file gave ranges, of which these are the starts.
    """

    seconds: np.ndarray
    exact: np.ndarray
    offset: np.ndarray
    repeat: np.ndarray
    numbered: bool
    ranges: bool


def index_of(seconds: np.ndarray) -> pd.DatetimeIndex:
    """Return whole seconds since 1970 as times without a zone."""
    return pd.DatetimeIndex((seconds * 1_000_000).view("datetime64[us]"))


def zone_of(seconds: str) -> str | None:
    """Return the name of the clock that is some seconds east of UTC, such as UTC+01:00."""
    if not re.fullmatch(r"-?[0-9]{1,5}", seconds) or abs(int(seconds)) >= DAY:
        return None
    sign = "-" if int(seconds) < 0 else "+"
    hours, minutes = divmod(abs(int(seconds)) // 60, 60)
    return f"UTC{sign}{hours:02}:{minutes:02}"


def is_time(text: str) -> bool:
    """Say whether a cell is a time of day, or a range that starts with one."""
    start = _ANY_DASH.split(_respelt(text))[0]
    seconds, _, _ = _time(start)
    return not np.isnan(seconds)


def _respelt(text: str) -> str:
    """Write 02a:15 as 02:15a, and drop a season.

    Publishers put DST on either of a repeated hour, so only the order of the rows can be trusted.
    """
    return re.sub(r"(?i)(\d)([*ab])(:\d\d)", r"\1\3\2", SEASON.sub("", text))


def with_offsets(times: Times, zones: pd.Series) -> Times:
    """Give the times the offsets that a column of zones states, if those offsets vary."""
    codes, names = pd.factorize(zones)
    offsets = np.array([_time(f"0:00 {name}")[1] for name in names.tolist()])
    if np.isnan(offsets).any() or not np.ptp(offsets):
        return times
    return replace(times, offset=np.where(np.isnan(times.offset), offsets[codes], times.offset))


def split_stamps(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return the date and the rest of every cell. The date is empty where there is none."""
    middle = re.fullmatch(STAMP, cells.iloc[len(cells) // 2]) if len(cells) else None
    if middle:
        # In the usual file all dates have one width, and slicing is quicker than the pattern.
        width = middle.end(1)
        heads = cells.str.slice(0, width + 1).unique().tolist()
        if all(_DATE.fullmatch(head[:width]) and head[width:] in ("", " ", "T") for head in heads):
            return cells.str.slice(0, width), cells.str.slice(width + 1)
    stamps = cells.where(cells.str.fullmatch(STAMP), "")
    dates = stamps.str.replace(WHOLE_STAMP, r"\1", regex=True)
    rest = stamps.str.replace(WHOLE_STAMP, r"\2", regex=True)
    return dates, rest


def read_days(
    sheet: Sheet, cells: pd.Series, day_first: bool | None
) -> tuple[np.ndarray, bool | None]:
    """Return dates as day numbers, and whether the day comes first, or None if no date shows that.

    The order must be given as ``day_first``, or be provable: by a day above 12, by dots, or by the
    same date spelt unmistakably in the title or the file's name.
    """
    codes, distinct = pd.factorize(cells)
    spellings = distinct.tolist()
    if distinct.str.fullmatch(_ISO_DATE).all():
        with suppress(ValueError):  # NumPy reads the usual file at once, unless a date is not real.
            return np.array(spellings, "datetime64[D]").astype(np.int64)[codes], None
    readings = {
        first: np.array([day_spelt(text, first) for text in spellings]) for first in (True, False)
    }
    orders = list(readings) if day_first is None else [day_first]
    possible = [order for order in orders if not np.isnan(readings[order]).any()]
    if not possible:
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
    order = possible[0]
    days = readings[order].astype(np.int64)[codes]
    return days, order if differ.any() else None


def read_times(sheet: Sheet, cells: pd.Series) -> Times:
    """Read times of day. An empty cell is midnight, and a range counts by its start."""
    are_ranges = bool(re.search(_DASH, cells.iloc[0]))
    if are_ranges:
        cells = cells.str.replace(f"{_DASH}.*", "", regex=True)
    codes, distinct = pd.factorize(cells)
    spellings = [_respelt(text.strip()) for text in distinct.tolist()]
    if _are_tight_ranges(spellings):
        are_ranges = True
        spellings = [text.partition("-")[0] for text in spellings]
    exact, offset, repeat = np.array([_time(text) for text in spellings]).T
    if np.isnan(exact).any():
        row = np.isnan(exact[codes]).argmax()
        problem = "is no time of day. Write it like 14:00, or as an hour up to 24."
        raise sheet.fault(cells.index[row], f"{cells.iloc[row]!r} {problem}")
    numbered = all(map(_HOUR_NUMBER.fullmatch, spellings))
    rounded = 60 * np.round(exact / 60)
    seconds = np.where(np.abs(exact - rounded) <= _JITTER, rounded, exact).astype(np.int64)
    return Times(
        seconds[codes], exact[codes], offset[codes], repeat[codes] > 0, numbered, are_ranges
    )


def ends_of_ranges(cells: pd.Series) -> pd.Series:
    """Return what follows the dash in every range."""
    spaced = re.search(_DASH, cells.iloc[0])
    return cells.str.replace(f"^.*?{_DASH}" if spaced else "^.*?-", "", regex=True)


def _are_tight_ranges(spellings: list[str]) -> bool:
    """Tell 04:00-05:00 the range from 04:00-05:00 the offset: a range's end moves along."""
    matches = list(filter(None, map(_TIGHT_RANGE.fullmatch, spellings)))
    if len(spellings) < 2 or len(matches) < len(spellings):
        return False
    numbers = np.array([list(map(int, match.groups("0"))) for match in matches])
    starts = 60 * numbers[:, 0] + numbers[:, 1]
    ends = 60 * numbers[:, 2] + numbers[:, 3]
    minutes = (ends - starts) % 1440
    fits = (minutes > 0) & (minutes <= 120)
    if fits.any() and len(np.unique(numbers[:, 2:], axis=0)) > 1:
        fits |= (starts - ends) % 1440 < 60  # A range may be 02:45-02:00, as the clock goes back.
    return bool(fits.all())


def _is_named(sheet: Sheet, days: np.ndarray) -> bool:
    """Say whether the title or the file's name has any of these days in an unmistakable form."""
    text = f"{sheet.title} {sheet.name.rpartition('/')[2]}"
    unmistakable = set()
    for spelling in _DATE.findall(text):
        if day_spelt(spelling, True) == day_spelt(spelling, False):
            unmistakable.add(day_spelt(spelling, True))
    digits = re.sub(r"(?<=\d)[-_](?=\d)", "", text)  # 2024_03_04 becomes 20240304.
    return any(day in unmistakable or f"{date_of(day):%Y%m%d}" in digits for day in days)


def day_spelt(text: str, day_first: bool) -> float:
    """Return the number of the day that a ``DATE`` means, or NaN if there is no such day."""
    parts = list(map(int, _DIGITS.findall(text)))
    named = [month_named(name) or 0 for name in _MONTH_NAME.findall(text)]
    if len(parts) == 1:
        year, month, day = parts[0] // 10_000, parts[0] // 100 % 100, parts[0] % 100
    elif parts[0] > 99:
        year, month, day = parts[0], (named or parts[1:])[0], parts[-1]
    elif named:
        year, month, day = parts[-1], named[0], parts[0]
    elif day_first:
        day, month, year = parts[:3]
    else:
        month, day, year = parts[:3]
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return day_of(date(year, month, day)) if 1900 < year < 3000 else np.nan
    except ValueError:
        return np.nan


def _time(text: str) -> tuple[float, float, bool]:
    """Return a time's seconds, its offset and if it is a repeat. NaN stands for what it lacks."""
    match = _TIME.fullmatch(" ".join(text.lower().split()) or "0")
    if not match or (match["place"] and not (match["zone"] or match["sign"])):
        return np.nan, np.nan, False
    part = match.groupdict("0")
    hour = int(part["hour"])
    if match["half"]:
        hour = hour_of_day(hour, match["half"])
    seconds: float = HOUR * hour + 60 * int(part["minute"]) + int(part["second"])
    seconds += float(part["fraction"].replace(",", "."))
    if seconds > 25 * HOUR:
        seconds = np.nan
    offset = HOUR * _ZONES.get(match["zone"], np.nan)
    if match["sign"]:
        offset = HOUR * int(part["hours"]) + 60 * int(part["minutes"])
        if match["sign"] == "-":
            offset = -offset
    return seconds, offset, match["repeat"] in ("*", "b", "x")


def hour_of_day(hour: int, half: str) -> int:
    """Return the hour from 0 to 23 for an hour of the ``half`` "a" (a.m.) or "p" (p.m.)."""
    return hour % 12 + (12 if half == "p" else 0)
