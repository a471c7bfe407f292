"""Which period each row of quotes delivers in."""

import re

import numpy as np
import pandas as pd

from meritcast.market.clock import first_day_of, month_of
from meritcast.market.delivery import months_of, name_of
from meritcast.sources.quotes import words
from meritcast.sources.sheet import Sheet, plain
from meritcast.sources.times.published import split_published
from meritcast.sources.times.stamps import read_days

# A contract for less than a month, such as "DA", "Wk02-27" or "Balance of month".
_SHORT = (
    r"(?i)(w|wk|cw|kw|week|woche|we|wknd|wkend|weekend|wochenende|da|day|day.?ahead|spot|bo[mw]"
    r"|bal[a-z]*.(of.)?(week|month|mo))([\W\d].*)?"
)
# The words for the length of a contract, by its months.
_LENGTHS = {1: "months?|monat|m", 3: "quarters?|quartal|q", 6: "seasons?", 12: "years?|jahr|cal|y"}
# The header of a column that says "Jan" or "Q2" beside a column of years.
_PART_OF_A_YEAR = r"^(month|monat|mes|mois|quarter|quartal|period|tenor|product)$"
_NO_PERIOD = rf"{words.PUBLISHED.pattern}|{words.END.pattern}|price|preis"
_YEAR = r"\d{4}"
# A first word that does not belong to the period, such as the "DE" of "DE Jan-27".
_PREFIX = re.compile(r"(?i)(?!bal|rest|fy)[a-z/-]+")


def has_date(cells: pd.Series) -> pd.Series:
    """Mark the cells that are dates, with or without a time."""
    dates, _ = split_published(cells)
    return dates != ""


def period_column(sheet: Sheet) -> int:
    """Return the column whose cells, and then whose header, most look like periods."""
    ignored = words.saying(sheet, _NO_PERIOD)
    kinds = words.kinds_of(sheet.headers)
    fits = {k: _fit(sheet, k) for k, kind in enumerate(kinds) if not kind and k not in ignored}
    if not any(any(fit) for fit in fits.values()):
        raise words.no_header(sheet)
    return max(fits, key=lambda column: fits[column])


def _fit(sheet: Sheet, column: int) -> tuple[bool, float]:
    """Return whether a column is headed `period`, and a score for how much it looks like one."""
    cells = _bare_names(sheet.at(column).drop_duplicates())
    is_period = cells.map(months_of).notna().to_numpy()
    is_year = cells.str.fullmatch(_YEAR).to_numpy()
    # A column of years may only refine the period, and a column of dates may only repeat it.
    worth = np.select([is_year & is_period, is_period, has_date(cells)], [0.9, 1.5, 0.6], 0)
    score = worth.mean() if len(worth) else 0
    header = words.words_of(sheet.headers[column])
    # Beside a column of years, `period` may hold only the part of the year.
    needs_years = not score and bool(words.saying(sheet, r"^(year|jahr)$"))
    if words.PERIOD.search(header) or words.DELIVERY.search(header):
        score += 0.25
    return header == "period" and not needs_years, score


def read_periods(sheet: Sheet, column: int) -> pd.Series:
    """Return the periods as texts for ``months_of``, without the contracts for days and weeks."""
    periods = _bare_names(sheet.at(column))
    is_long = ~periods.str.fullmatch(_SHORT)
    sheet = sheet.keep(is_long)
    periods = periods[is_long]
    if periods.empty:
        return periods
    refining = [k for k in words.saying(sheet, _PART_OF_A_YEAR) if k != column]
    if refining and periods.str.fullmatch(_YEAR).all():
        parts = sheet.at(refining[0])
        if plain(parts.name).startswith("q"):  # Under Quarter, 2 means Q2.
            parts = parts.str.replace(r"^(\d)$", r"Q\1", regex=True)
        return (parts + " " + periods).str.strip()
    dates, _ = split_published(periods)
    is_date = (dates != "") & periods.map(months_of).isna()
    if is_date.any():
        periods[is_date] = _from_dates(sheet.keep(is_date), dates[is_date], is_date.all())
    return periods


def _bare_names(cells: pd.Series) -> pd.Series:
    """Return contracts' names without their kind, or the words that all names start with."""
    names = cells.str.replace(words.KIND.pattern, "", regex=True).str.strip(" -_()")
    first_words = {name.partition(" ")[0] for name in names}
    if len(first_words) != 1 or names.map(months_of).notna().any():
        return names
    rest = names.str.replace(r"^\S+", "", regex=True).str.strip(" -_")
    if not (_PREFIX.fullmatch(first_words.pop()) and rest.str.contains("[A-Za-z]").all()):
        return names
    shorter = _bare_names(rest)
    return shorter if shorter.map(months_of).notna().any() else names


def _from_dates(sheet: Sheet, starts: pd.Series, all_are_dates: bool) -> list[str]:
    """Name the periods that start on these dates. A spreadsheet turns Jan-27 into such a date."""
    days = _first_days(sheet, starts)
    first = month_of(days)
    lengths = _lengths_by_last_days(sheet, first)
    if lengths is None:
        lengths = _stated_lengths(sheet)
    if lengths is None:
        all_start_quarters = (first % 3 == 0).all()
        if all_are_dates and len(set(first)) > 1 and all_start_quarters:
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


def _lengths_by_last_days(sheet: Sheet, first_months: np.ndarray) -> np.ndarray | None:
    """Return the months of every contract, if a column has last days. A broken month gives 0."""
    ends = [k for k in words.saying(sheet, words.END) if has_date(sheet.at(k)).all()]
    if not ends:
        return None
    dates, _ = split_published(sheet.at(ends[0]))
    last, _ = read_days(sheet, dates, None)
    next_months = month_of(last + 1)
    is_whole = last <= first_day_of(next_months)  # Some files give the day after the last one.
    return np.where(is_whole, next_months - first_months, 0)


def _first_days(sheet: Sheet, dates: pd.Series) -> np.ndarray:
    """Return dates as day numbers. Of 01/02/2027 and 01/03/2027, the constant 1 is the day."""
    day_first = None
    if dates.nunique() > 1:
        if dates.str.match(r"\d\d?/0?1/").all():
            day_first = False
        elif dates.str.match(r"0?1\D").all():
            day_first = True
    days, _ = read_days(sheet, dates, day_first)
    return days


def _stated_lengths(sheet: Sheet) -> np.ndarray | None:
    """Return the months of each contract, if a column says Month, Quarter or Year."""
    for cells in sheet.columns():
        cells = cells.str.replace(words.KIND.pattern, "", regex=True).str.strip()
        said = [cells.str.fullmatch(f"(?i){length}").to_numpy() for length in _LENGTHS.values()]
        if np.any(said, axis=0).all():
            return np.select(said, list(_LENGTHS))
    return None
