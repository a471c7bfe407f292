"""Finding the price in a file that no market file describes yet."""

import re
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.formats.numbers import is_number
from meritcast.sources.sheet import VALUE, Sheet, plain
from meritcast.sources.times import numeric, words
from meritcast.sources.times.columns import TimeColumns, with_time_columns

_PRICE = re.compile(
    r"price|preis|prix|precio|prezzo|preço|prijs|pris|cena|hinta|fiyat|プライス|価格|lb?mp|hoep|rrp"
    r"|auction|spot|wholesale|(?<![a-z])(ptf|mcp|smp|pun|sys)(?![a-z])|[€$£円]|/ ?[mk]wh|eur\b|"
    + VALUE
)
_NOT_THE_PRICE = re.compile(
    r"forecast|predispatch|loss|cong|intraday|avg|system|area|\brt|gas|gaz|co2|coal|oil|carbon"
)
_NO_MEASUREMENT = re.compile(r"(?<![a-z])(id|ptid|pos|group|index|version|position)(?![a-z])")
LOAD = re.compile(r"load|demand|\bail\b")


def first_table(path: Path, sheets: list[Sheet]) -> tuple[Sheet, TimeColumns, list[str]]:
    """Return the first sheet with times and measurements, with the columns of both."""
    problems = []
    for sheet in sheets:
        try:
            sheet, found = with_time_columns(sheet, None)
        except InputError as error:
            problems.append(error)
            continue
        others = [c[c != ""] for k, c in enumerate(sheet.columns(1000)) if k not in found.used]
        others = [c for c in others if len(c) and is_number(c).mean() > 0.5]
        if numbers := [str(c.name) for c in [c for c in others if _is_measured(c)] or others]:
            return sheet, found, numbers
        headers = ", ".join(sheet.headers[:50])
        problems.append(InputError(f"{path} has no column of numbers. Its headers: {headers}."))
    raise next(iter(problems), InputError(f"{path} is an archive without a data file. Check it."))


def _is_measured(column: pd.Series) -> bool:
    """Tell a measurement from a code, or from a count of hours or periods."""
    name = words.spaced(column.name)
    if _PRICE.search(name) or not column.str.fullmatch(r"\d+").mean() > 0.9:
        return True
    times = (words.HOUR, words.PART, words.PERIOD, words.YEAR, words.MONTH, words.DAY)
    is_epoch = words.WHEN.search(name) and not name.isdecimal() and numeric.kind_of(column.tolist())
    return not (is_epoch or any(p.search(name) for p in (*times, _NO_MEASUREMENT)))


def likeliest_price(headers: list[str]) -> tuple[str, bool]:
    """Return the likeliest header of the price, and whether its name singles it out."""
    fits = {
        h: (
            bool(_PRICE.search(plain(h))),
            not _NOT_THE_PRICE.search(plain(h)),
            not LOAD.search(plain(h)),
        )
        for h in headers
    }
    best = max(headers, key=fits.__getitem__)
    is_singled_out = all(fits[best][:2]) and list(fits.values()).count(fits[best]) == 1
    return best, is_singled_out


def names_a_price(label: str) -> tuple[bool, bool]:
    return bool(_PRICE.fullmatch(plain(label))), likeliest_price([label])[1]
