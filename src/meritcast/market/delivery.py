"""A delivery period as traders spell it: a month, a quarter, a half, a season or a year."""

import re

_MONTHS = [
    "jan",
    "feb",
    "m[aä]e?r",
    "apr",
    "ma[yi]",
    "jun",
    "jul",
    "aug",
    "sep",
    "o[ck]t",
    "nov",
    "de[cz]",
]
_MONTH = "|".join(_MONTHS)
_YEAR, _LONG_YEAR = r"(?P<year>(?:19|2[01])?\d\d)", r"(?P<year>(?:19|2[01])\d\d)"
_NUMBER = r"(?P<month>0?[1-9]|1[0-2])"
_PART = r"(?P<kind>[qh]) ?(?P<part>[1-4])"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_LONG_YEAR}(?: cal)?",
        rf"(?:cal|calendar|cy|year|yr|y|jahr) ?{_YEAR}",
        rf"{_LONG_YEAR}(?: | ?m|(?=\d\d)){_NUMBER}",
        rf"{_NUMBER} {_LONG_YEAR}",
        rf"m ?{_NUMBER} {_YEAR}",
        rf"(?P<name>{_MONTH})[a-z]* ?{_YEAR}",
        rf"{_LONG_YEAR} ?(?P<name>{_MONTH})[a-z]*",
        rf"{_PART} ?{_YEAR}",
        rf"{_YEAR} ?{_PART}",
        rf"(?P<part>[1-4]) ?(?P<kind>[qh]) ?{_YEAR}",
        rf"(?P<season>sum|win)[a-z]* ?{_YEAR}",
    )
]


def months_of(text: str) -> tuple[int, int] | None:
    """Return a period's first month, counted from January 1970, and how many months it has.

    A summer starts in April, and a winter in October.
    """
    words = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    if not (found := next(filter(None, (own.fullmatch(words) for own in _SPELLINGS)), None)):
        return None
    part, start, length = found.groupdict(), 0, 12
    if "month" in part:
        start, length = int(part["month"]) - 1, 1
    elif "name" in part:
        start, length = [bool(re.match(name, part["name"])) for name in _MONTHS].index(True), 1
    elif "season" in part:
        start, length = 3 if part["season"] == "sum" else 9, 6
    elif "kind" in part:
        length = 3 if part["kind"] == "q" else 6
        start = (int(part["part"]) - 1) * length
    year = int(part["year"]) + 2000 * (len(part["year"]) == 2)
    return (12 * (year - 1970) + start, length) if start < 12 else None
