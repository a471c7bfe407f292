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

_MADE = re.compile(
    rf"{words.ABOUT_THE_FILE.pattern}|(export|generat|print|download|retriev)ed"
    r"|\b(erstellt|exportiert|stand|generado|édité)\b"
)
_DELIVERY = re.compile(r"deliver|operating|liefer|livraison|entrega|consegna|levering")
_MONTH = re.compile(r"([^\W\d]{3,})\.?[ -](?:de )?((?:19|20)\d\d)\b")


def date_in(title: str) -> str | None:
    """Return the date that a title is about, if there is just one."""
    dates = {(day_spelt(text, True), day_spelt(text, False)): text for text in _dates(title)}
    return dates.popitem()[1] if len(dates) == 1 else None


def month_in(title: str) -> pd.Period | None:
    """Return the one month that a title names, or that all its dates are in."""
    lines = [line for line in title.lower().splitlines() if not _MADE.search(line)]
    named = [(year, month_named(name)) for name, year in _MONTH.findall("\n".join(lines))]
    months = {pd.Period(f"{year}-{month:02}") for year, month in named if month}
    if not months and (dates := _dates(title)):
        with suppress(InputError):
            days = read_days(Sheet("", [], pd.DataFrame()), pd.Series(dates), None)[0]
            months = {pd.Period(date_of(day), "M") for day in days}
    return months.pop() if len(months) == 1 else None


def _dates(title: str) -> list[str]:
    """Return its dates of delivery, or else all but those on which the file was made."""
    title = re.sub(r"(\d{4})年(\d\d?)月(\d\d?)日", r"\1-\2-\3", title)
    dates, of_delivery = [], []
    for line in title.lower().splitlines():
        parts = re.split(rf"(?<!\d)({DATE})(?!\d)", line)
        label = ""
        for before, found in zip(parts[::2], parts[1::2], strict=False):
            label = before if re.search(r"[^\W\d]{4}", before) else label  # "to" goes on with it
            if not _MADE.search(label):
                dates.append(found)
                of_delivery += [found] * bool(_DELIVERY.search(label))
    return of_delivery or dates


def with_years(sheet: Sheet, days: dict[int, str]) -> dict[int, str]:
    """Give dates like 15/08 the year and the order that put them nearest to the title's date."""
    if not all(re.fullmatch(r"\d\d?[./]\d\d?\.?", text) for text in days.values()):
        return days
    if not (stated := date_in(sheet.title)):
        raise InputError(f"{sheet.name}: its dates have no year. Add it to them, or to the title.")
    near = date_of(read_days(sheet, pd.Series([stated]), None)[0][0])
    pairs, readings = [[*map(int, re.findall(r"\d+", text))] for text in days.values()], []
    for order in (1, -1):
        dates = [_nearest(near, *pair[::order]) for pair in pairs]
        if all(dates):
            readings.append([each for each in dates if each])
    if not readings:
        raise InputError(f"{sheet.name}: its headers are no real dates. Mend them.")
    best = min(readings, key=lambda dates: max(abs(each - near) for each in dates))
    return dict(zip(days, map(str, best), strict=True))


def _nearest(near: date, day: int, month: int) -> date | None:
    dates = []
    for year in (near.year - 1, near.year, near.year + 1):
        with suppress(ValueError):
            dates.append(date(year, month, day))
    return min(dates, key=lambda each: abs(each - near), default=None)
