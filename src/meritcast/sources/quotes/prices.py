"""Which columns of a table of quotes hold the base and the peak price."""

import re

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.sources.formats.numbers import read_numbers
from meritcast.sources.quotes import words
from meritcast.sources.sheet import Sheet, plain

_KINDS = ("base", "peak")
_NO_PRICE = re.compile(
    r"change|chg|%|vol|interest|prev|prior|high|\blow|open|delta|diff|spread|size|qty|quantity"
    rf"|hours\b|(?<!/)\b[mg]wh?\)?$|{words.PUBLISHED.pattern}|{words.WHEN.pattern}"
)
_BID, _ASK = r"\b(bid|geld)\b", r"\b(ask|offer|brief)\b"
# The best first. A header that only names its kind is as good as one that says "price".
_PRICES = ("settle|abrechnung", "clos(e|ing)", r"\bmid", r"\blast\b")
_ANY_PRICE = r"price|preis|prix|precio|prezzo|prijs|pris\b|value|/ ?[mk]wh"
_UNIT = r"(?:/ ?|per )([km]wh)"
_NO_NUMBER = "Write a price like 1180.5, or leave it empty."


def read_prices(sheet: Sheet, period: int, unit: str) -> pd.DataFrame:
    """They have a column for each kind, or one for both where a row's labels tell its kind."""
    kinds = words.kinds_of(sheet.headers)
    ignored = {period, *words.saying(sheet, _NO_PRICE)}
    found = {
        kind: [k for k, own in enumerate(kinds) if own == kind and k not in ignored]
        for kind in _KINDS
    }
    priced = words.saying(sheet, "|".join([*_PRICES, _ANY_PRICE, _BID, _ASK]))
    for position, header in enumerate(sheet.headers):
        hint = choices(header, [name for name in (*_KINDS, "published") if not found.get(name)])
        if hint.startswith("Did") and not kinds[position] and position not in {*ignored, *priced}:
            raise InputError(f"{sheet.name} has the column '{header}'. {hint}")
    if any(found.values()):
        prices = {kind: _price(sheet, own, unit) for kind, own in found.items() if own}
    elif columns := [k for k in priced if not kinds[k] and k not in ignored]:
        both, told = _price(sheet, columns, unit), _kinds_of_rows(sheet, period)
        prices = {kind: np.where(told == kind, both, np.nan) for kind in _KINDS}
    else:
        raise words.no_header(sheet)
    return pd.DataFrame(prices, sheet.cells.index)


def _price(sheet: Sheet, columns: list[int], unit: str) -> np.ndarray:
    """Return the best price among some columns, or else the middle of bid and ask."""

    def among(pattern: str) -> list[int]:
        return [k for k in words.saying(sheet, pattern) if k in columns]

    bids, asks = among(_BID), among(_ASK)
    columns = [k for k in columns if k not in bids + asks]
    *better, last = map(among, _PRICES)
    best = next(filter(None, [*better, [k for k in columns if k not in last], last]), [])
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
    """The unit is the one in the header, or else in a column of units, or else in the title."""
    header = sheet.headers[column]
    units = [own[own.str.fullmatch(rf"(?i)\S{{0,5}} ?{_UNIT}")] for own in sheet.columns()]
    said = [re.findall("[km]wh", plain(header))]
    said += [re.findall(_UNIT, plain(text)) for text in (" ".join(pd.concat(units)), sheet.title)]
    if unit.lower() not in next(filter(None, said), [unit.lower()]):
        raise InputError(f"{sheet.name}: '{header}' is not per {unit}. Convert it.")
    prices = read_numbers(sheet, sheet.at(column), None, _NO_NUMBER)
    return np.where(prices == 0, np.nan, prices)  # as exchanges show a contract without trades


def _kinds_of_rows(sheet: Sheet, period: int) -> np.ndarray:
    """A row's kind is in its contract's name, a column of kinds or its section. Else it is base."""
    told = pd.Series(words.kinds_of(sheet.at(period)), dtype="str")
    remarks = words.saying(sheet, "comment|note|remark|kommentar|bemerkung")
    for k in (k for k in range(len(sheet.headers)) if k not in remarks):  # the section comes last
        told = told.fillna(pd.Series(words.kinds_of(sheet.at(k)), dtype="str"))
    return told.fillna("base").to_numpy()
