"""The day or the month that a table's title says it is about."""

import re
from contextlib import suppress
from datetime import date

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import date_of
from meritcast.market.month_names import month_named
from meritcast.sources.sheet import Sheet
from meritcast.sources.times import words
from meritcast.sources.times.stamps import DATE, day_spelt, read_days

# The words before the date on which a file was made, as in "Exported: 30/03/2024".
_MADE = re.compile(
    rf"{words.ABOUT_THE_FILE.pattern}|(export|generat|print|download|retriev)ed"
    r"|\b(erstellt|exportiert|stand|generado|édité)\b"
)
# The words before the date that a file is about, as in "Delivery day: 30/03/2024".
_DELIVERY = re.compile(r"deliver|operating|liefer|livraison|entrega|consegna|levering")
_MONTH = re.compile(r"([^\W\d]{3,})\.?[ -](?:de )?((?:19|20)\d\d)\b")  # such as "marzo de 2024"
_JAPANESE_DATE = re.compile(r"(\d{4})年(\d\d?)月(\d\d?)日")  # such as 2024年3月30日
_LONG_WORD = re.compile(r"[^\W\d]{4}")
_WITHOUT_YEAR = re.compile(r"(\d\d?)[./](\d\d?)\.?")  # such as 15/08 or 15.08.


def date_in(title: str) -> str | None:
    """Return the date that a title is about, if there is just one."""
    dates = {(day_spelt(text, True), day_spelt(text, False)): text for text in _dates(title)}
    return dates.popitem()[1] if len(dates) == 1 else None


def month_in(title: str) -> pd.Period | None:
    """Return the one month that a title names, or that all its dates are in."""
    lines = [line for line in title.lower().splitlines() if not _MADE.search(line)]
    named = [(year, month_named(name)) for name, year in _MONTH.findall("\n".join(lines))]
    months = {pd.Period(f"{year}-{month:02}") for year, month in named if month}
    dates = [] if months else _dates(title)
    if dates:
        with suppress(InputError):
            days = read_days(Sheet("", [], pd.DataFrame()), pd.Series(dates), None)[0]
            months = {pd.Period(date_of(day), "M") for day in days}
    return months.pop() if len(months) == 1 else None


def _dates(title: str) -> list[str]:
    """Return a title's dates of delivery, or else all but those on which the file was made."""
    dates = []
    of_delivery = []
    for line in _JAPANESE_DATE.sub(r"\1-\2-\3", title).lower().splitlines():
        pieces = re.split(rf"(?<!\d)({DATE})(?!\d)", line)  # Other text and dates alternate.
        label = ""
        for before, found in zip(pieces[::2], pieces[1::2], strict=False):
            if _LONG_WORD.search(before):  # After a short word such as "to", the label goes on.
                label = before
            if _MADE.search(label):
                continue
            dates.append(found)
            if _DELIVERY.search(label):
                of_delivery.append(found)
    return of_delivery or dates


def with_years(sheet: Sheet, days: dict[int, str]) -> dict[int, str]:
    """Give dates like 15/08 the year and the order that put them nearest to the title's date.

    ``days`` has the dates among a sheet's headers, by position. Whole dates are returned as given.
    """
    matches = filter(None, map(_WITHOUT_YEAR.fullmatch, days.values()))
    pairs = [(int(match[1]), int(match[2])) for match in matches]
    if len(pairs) < len(days):
        return days
    stated = date_in(sheet.title)
    if not stated:
        raise InputError(f"{sheet.name}: its dates have no year. Add it to them, or to the title.")
    stated_days, _ = read_days(sheet, pd.Series([stated]), None)
    near = date_of(stated_days[0])
    day_first = [_nearest(near, day, month) for day, month in pairs]
    month_first = [_nearest(near, day, month) for month, day in pairs]
    readings = [list(filter(None, dates)) for dates in (day_first, month_first) if all(dates)]
    if not readings:
        raise InputError(f"{sheet.name}: its headers are no real dates. Mend them.")
    best = min(readings, key=lambda dates: max(abs(day - near) for day in dates))
    return dict(zip(days, map(str, best), strict=True))


def _nearest(near: date, day: int, month: int) -> date | None:
    dates = []
    for year in (near.year - 1, near.year, near.year + 1):
        with suppress(ValueError):
            dates.append(date(year, month, day))
    return min(dates, key=lambda candidate: abs(candidate - near), default=None)
