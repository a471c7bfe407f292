"""Which period each row of quotes delivers in."""

import re

import numpy as np
import pandas as pd

from meritcast.market.clock import first_day_of, month_of
from meritcast.market.delivery import months_of, name_of
from meritcast.sources.quotes import words
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.times.stamps import read_days
from meritcast.sources.times.timeline import split_published

_SHORT = (  # contracts for less than a month
    r"(?i)(w|wk|cw|kw|week|woche|we|wknd|wkend|weekend|wochenende|da|day|day.?ahead|spot|bo[mw]"
    r"|bal[a-z]*.(of.)?(week|month|mo))([\W\d].*)?"
)
_LENGTHS = {1: "months?|monat|m", 3: "quarters?|quartal|q", 6: "seasons?", 12: "years?|jahr|cal|y"}
_PART_OF_A_YEAR = r"^(month|monat|mes|mois|quarter|quartal|period|tenor|product)$"


def period_column(sheet: Sheet) -> int:
    """Return the column whose cells, and then whose header, most look like periods."""

    def fit(k: int) -> tuple[bool, float]:
        cells = _named(sheet.at(k).drop_duplicates())
        is_spelt = cells.map(months_of).notna().to_numpy()
        is_year = cells.str.fullmatch(r"\d{4}").to_numpy()
        is_dated = (split_published(cells)[0] != "").to_numpy()
        # A column of years may only refine the period, and one of dates only repeat it.
        worth = np.select([is_year & is_spelt, is_spelt, is_dated], [0.9, 1.5, 0.6], 0)
        header = words.words_of(sheet.headers[k])
        said = bool(words.PERIOD.search(header) or words.DELIVERY.search(header))
        own = worth.mean() if len(worth) else 0
        return header == "period" and bool(own or not years), own + said / 4

    years = words.saying(sheet, r"^(year|jahr)$")
    ignored = {*words.saying(sheet, rf"{words.PUBLISHED.pattern}|{words.END.pattern}|price|preis")}
    kinds = words.kinds_of(sheet.headers)
    others = [k for k, kind in enumerate(kinds) if not kind and k not in ignored]
    if not (others and any(fit(best := max(others, key=fit)))):
        raise words.no_header(sheet)
    return best


def read_periods(sheet: Sheet, column: int) -> pd.Series:
    """Return them as ``months_of`` reads them, without the contracts for days and weeks."""
    periods = _named(sheet.at(column))
    sheet = sheet.keep(is_long := ~periods.str.fullmatch(_SHORT))
    if (periods := periods[is_long]).empty:
        return periods
    if periods.str.fullmatch(r"\d{4}").all():
        for k in [k for k in words.saying(sheet, _PART_OF_A_YEAR) if k != column][:1]:
            part, is_quarter = sheet.at(k), plain(sheet.headers[k]).startswith("q")
            part = part.str.replace(r"^(\d)$", r"Q\1", regex=True) if is_quarter else part
            return (part + " " + periods).str.strip()
    dates = split_published(periods)[0]
    if (is_date := (dates != "") & periods.map(months_of).isna()).any():
        periods[is_date] = _from_dates(sheet.keep(is_date), dates[is_date], is_date.all())
    return periods


def _named(cells: pd.Series) -> pd.Series:
    """Return contracts' names without their kind, or the words that they all start with."""
    names = cells.str.replace(words.KIND.pattern, "", regex=True).str.strip(" -_()")
    firsts = {name.partition(" ")[0] for name in names}
    if len(firsts) != 1 or names.map(months_of).notna().any():
        return names
    rest = names.str.replace(r"^\S+", "", regex=True).str.strip(" -_")
    is_prefix = re.fullmatch(r"(?i)(?!bal|rest|fy)[a-z/-]+", firsts.pop())
    if is_prefix and rest.str.contains("[A-Za-z]").all():
        return shorter if (shorter := _named(rest)).map(months_of).notna().any() else names
    return names


def _from_dates(sheet: Sheet, starts: pd.Series, are_all: bool) -> list[str]:
    """Name the periods that start on these dates. A spreadsheet turns Jan-27 into such a date."""
    days = _first_days(sheet, starts)
    first = month_of(days)
    if ends := [k for k in words.saying(sheet, words.END) if _is_dated(sheet.at(k))]:
        last = read_days(sheet, split_published(sheet.at(ends[0]))[0], None)[0]
        lengths = month_of(last + 1) - first
        is_whole = last + 1 - first_day_of(first + lengths) <= 1  # it may be the next day's date
        lengths = np.where(is_whole, lengths, 0)
    elif (lengths := _stated_lengths(sheet)) is None:
        if are_all and len({*first}) > 1 and not (first % 3).any():
            raise sheet.fault(
                starts.index[0],
                f"{starts.iloc[0]!r} is ambiguous, as a month, a quarter or a year may start then. "
                "Write 2027-01, 2027-Q1 or 2027.",
            )
        lengths = np.ones_like(first)
    lengths = np.where(days == first_day_of(first), lengths, 0)
    names = [name_of(int(month), int(n)) for month, n in zip(first, lengths, strict=True)]
    if None in names:
        row = names.index(None)
        raise sheet.fault(
            starts.index[row],
            f"the period from {starts.iloc[row]!r} is no whole month, quarter, season or year. "
            "Write it like 2027-01, 2027-Q2 or 2028, or remove it.",
        )
    return [name for name in names if name]


def _is_dated(cells: pd.Series) -> bool:
    return bool((split_published(cells)[0] != "").all())


def _first_days(sheet: Sheet, dates: pd.Series) -> np.ndarray:
    """Of 01/02/2027 and 01/03/2027, the number that stays 1 is the day."""
    day_first = None
    if dates.nunique() > 1:
        day_first = True if dates.str.match(r"0?1\D").all() else None
        day_first = False if dates.str.match(r"\d\d?/0?1/").all() else day_first
    return read_days(sheet, dates, day_first)[0]


def _stated_lengths(sheet: Sheet) -> np.ndarray | None:
    """Return the months of each contract, if a column says Month, Quarter or Year."""
    for cells in sheet.columns():
        cells = cells.str.replace(words.KIND.pattern, "", regex=True).str.strip()
        said = [cells.str.fullmatch(f"(?i){own}").to_numpy() for own in _LENGTHS.values()]
        if np.any(said, axis=0).all():
            return np.select(said, list(_LENGTHS))
    return None
