"""Which columns of a table of quotes hold the base and the peak price."""

import re
from difflib import get_close_matches

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.formats.numbers import read_numbers
from meritcast.sources.quotes import words
from meritcast.sources.sheet import Sheet, plain

_KINDS = ("base", "peak")
# The header of numbers that are not the quote, such as "Change", "Open interest" or "Base (MW)".
_NO_PRICE = re.compile(
    r"change|chg|%|vol|interest|prev|prior|high|\blow|open|delta|diff|spread|size|qty|quantity"
    rf"|hours\b|(?<!/)\b[mg]wh?\)?$|{words.PUBLISHED.pattern}|{words.WHEN.pattern}"
)
_BID = r"\b(bid|geld)\b"
_ASK = r"\b(ask|offer|brief)\b"
# The prices that are better than a plain one, with the best first. The last trade's is worse.
_BETTER_PRICES = ("settle|abrechnung", "clos(e|ing)", r"\bmid")
_LAST = r"\blast\b"
_PLAIN_PRICE = r"price|preis|prix|precio|prezzo|prijs|pris\b|value|/ ?[mk]wh"
_ANY_PRICE = "|".join([*_BETTER_PRICES, _LAST, _PLAIN_PRICE, _BID, _ASK])
_UNIT = r"(?:/ ?|per )([km]wh)"  # the end of "EUR/MWh" or "ct per kWh"
_REMARKS = "comment|note|remark|kommentar|bemerkung"
_NO_NUMBER = "Write a price like 1180.5, or leave it empty."


def read_prices(sheet: Sheet, period: int, unit: str) -> pd.DataFrame:
    """Return a table's prices in the columns `base` and `peak`, or in the one that it has.

    The table may have columns for each kind, or columns for both with labels on the rows.

    Args:
        sheet: The table, with a row per contract.
        period: The index of the column of periods.
        unit: What the market's prices are per.
    """
    ignored = {period, *words.saying(sheet, _NO_PRICE)}
    named_as_prices = words.saying(sheet, _ANY_PRICE)
    by_kind: dict[str, list[int]] = {}
    for_both = []
    unknown = []
    for column, kind in enumerate(words.kinds_of(sheet.headers)):
        if column in ignored:
            continue
        if kind:
            by_kind.setdefault(kind, []).append(column)
        elif column in named_as_prices:
            for_both.append(column)
        else:
            unknown.append(sheet.headers[column])
    lacking = [name for name in (*_KINDS, "published") if name not in by_kind]
    for header in unknown:
        if meant := get_close_matches(header.casefold(), lacking, n=1, cutoff=0.7):
            raise InputError(f"{sheet.name} has the column '{header}'. Did you mean '{meant[0]}'?")

    prices = {kind: _price(sheet, by_kind[kind], unit) for kind in _KINDS if kind in by_kind}
    if not prices:
        if not for_both:
            raise words.no_header(sheet)
        values = _price(sheet, for_both, unit)
        kinds = _kinds_of_rows(sheet, period)
        prices = {kind: np.where(kinds == kind, values, np.nan) for kind in _KINDS}
    return pd.DataFrame(prices, sheet.cells.index)


def _price(sheet: Sheet, columns: list[int], unit: str) -> np.ndarray:
    """Return the best price among some columns, or else the middle of bid and ask."""

    def among(candidates: list[int], pattern: str) -> list[int]:
        return [k for k in words.saying(sheet, pattern) if k in candidates]

    bids = among(columns, _BID)
    asks = among(columns, _ASK)
    others = [k for k in columns if k not in bids + asks]
    last = among(others, _LAST)
    ranked = [among(others, pattern) for pattern in _BETTER_PRICES]
    ranked += [[k for k in others if k not in last], last]
    best = next((found for found in ranked if found), [])
    if len(best) == 1:
        return _numbers(sheet, best[0], unit)
    if not best and len(bids) == len(asks) == 1:
        return (_numbers(sheet, bids[0], unit) + _numbers(sheet, asks[0], unit)) / 2
    names = " and ".join(f"'{sheet.headers[k]}'" for k in best or bids + asks)
    raise InputError(
        f"{sheet.name}: the price is ambiguous, as it has {names}. Keep one price of each kind, "
        "or one bid and one ask."
    )


def _numbers(sheet: Sheet, column: int, unit: str) -> np.ndarray:
    """Return a column's prices, or refuse prices in another unit than the market's."""
    header = sheet.headers[column]
    stated = _stated_units(sheet, header)
    if stated and unit.lower() not in stated:
        raise InputError(f"{sheet.name}: '{header}' is not per {unit}. Convert it.")
    prices = read_numbers(sheet, sheet.at(column), None, _NO_NUMBER)
    return np.where(prices == 0, np.nan, prices)  # Exchanges show 0 for a contract without trades.


def _stated_units(sheet: Sheet, header: str) -> list[str]:
    """Return "mwh" or "kwh" as a header states them, or else a column of units, or the title."""
    cells = [column[column.str.fullmatch(rf"(?i)\S{{0,5}} ?{_UNIT}")] for column in sheet.columns()]
    return (
        re.findall("[km]wh", plain(header))
        or re.findall(_UNIT, plain(" ".join(pd.concat(cells))))
        or re.findall(_UNIT, plain(sheet.title))
    )


def _kinds_of_rows(sheet: Sheet, period: int) -> np.ndarray:
    """Return every row's kind: by its contract's name, a column, its section, or else base."""
    kinds = pd.Series(words.kinds_of(sheet.at(period)), dtype="str")
    remarks = words.saying(sheet, _REMARKS)
    for column in range(len(sheet.headers)):  # The section is the last column.
        if column not in remarks:
            kinds = kinds.fillna(pd.Series(words.kinds_of(sheet.at(column)), dtype="str"))
    return kinds.fillna("base").to_numpy()
