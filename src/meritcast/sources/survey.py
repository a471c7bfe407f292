"""Finding the price in a file that no market file describes yet."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.sheet import VALUE, Sheet, plain
from meritcast.sources.times import numeric, words
from meritcast.sources.times.columns import TimeColumns, with_time_columns

# What the header of a price may hold, as in "Spotpris", "LMP" or "EUR/MWh".
_PRICE = re.compile(
    r"price|preis|prix|precio|prezzo|preço|prijs|pris|cena|hinta|fiyat|プライス|価格|lb?mp|hoep|rrp"
    r"|auction|spot|wholesale|(?<![a-z])(ptf|mcp|smp|pun|sys)(?![a-z])|[€$£円]|/ ?[mk]wh|eur\b|"
    + VALUE
)
# What marks another price than the one to forecast, as in "Congestion price" or "Gas price".
_NOT_THE_PRICE = re.compile(
    r"forecast|predispatch|loss|cong|intraday|avg|system|area|\brt|gas|gaz|co2|coal|oil|carbon"
)
# The header of a code, such as "node_id" or "PTID".
_CODE = re.compile(r"(?<![a-z])(id|ptid|pos|group|index|version|position)(?![a-z])")
_COUNTS_TIME = (words.HOUR, words.PART, words.PERIOD, words.YEAR, words.MONTH, words.DAY)
LOAD = re.compile(r"load|demand|\bail\b")  # AIL is Alberta's internal load.
_SAMPLE = 1000


class _Fit(NamedTuple):
    """How well a header suits the price. A better header compares as greater."""

    names_a_price: bool
    names_no_other_price: bool
    names_no_load: bool


def first_table(path: Path, sheets: list[Sheet]) -> tuple[Sheet, TimeColumns, list[str]]:
    """Return the first sheet with times and numbers, its time columns and its numbers' headers."""
    problems = []
    for sheet in sheets:
        try:
            sheet, time_columns = with_time_columns(sheet, None)
        except InputError as error:
            problems.append(error)
            continue
        if numbers := _headers_of_numbers(sheet, time_columns):
            return sheet, time_columns, numbers
        headers = ", ".join(sheet.headers[:50])
        problems.append(InputError(f"{path} has no column of numbers. Its headers: {headers}."))
    if problems:
        raise problems[0]
    raise InputError(f"{path} is an archive without a data file. Check it.")


def _headers_of_numbers(sheet: Sheet, time_columns: TimeColumns) -> list[str]:
    """Return the headers of the measurements, or else those of any columns of numbers."""
    numbers = []
    for index, column in enumerate(sheet.columns(_SAMPLE)):
        filled = column[column != ""]
        if index not in time_columns.used and len(filled) and is_number(filled).mean() > 0.5:
            numbers.append(filled)
    measured = [column for column in numbers if _is_measured(column)]
    return [str(column.name) for column in measured or numbers]


def _is_measured(column: pd.Series) -> bool:
    """Tell a measurement from a code, or from a count of hours or periods."""
    name = words.spaced(column.name)
    are_whole_numbers = column.str.fullmatch(r"\d+").mean() > 0.9
    if _PRICE.search(name) or not are_whole_numbers:
        return True
    if words.WHEN.search(name) and not name.isdecimal() and numeric.kind_of(column.tolist()):
        return False
    return not any(pattern.search(name) for pattern in (*_COUNTS_TIME, _CODE))


def likeliest_price(headers: list[str]) -> tuple[str, bool]:
    """Return the likeliest header of the price, and whether its words single that header out."""
    fits = {header: _fit(header) for header in headers}
    best = max(headers, key=lambda header: fits[header])
    is_the_only_one = list(fits.values()).count(fits[best]) == 1
    return best, fits[best].names_a_price and fits[best].names_no_other_price and is_the_only_one


def _fit(header: str) -> _Fit:
    text = plain(header)
    return _Fit(bool(_PRICE.search(text)), not _NOT_THE_PRICE.search(text), not LOAD.search(text))


def is_word_for_price(label: str) -> bool:
    """Say whether a row's label is nothing but a word for the price, such as LMP."""
    return bool(_PRICE.fullmatch(plain(label)))


def likeliest_price_label(labels: list[str]) -> str:
    """Return the first label that is a word for the price, or else that holds such a word."""
    return max(labels, key=lambda label: (is_word_for_price(label), likeliest_price([label])[1]))
