"""A delivery period as traders spell it: a month, a quarter, a half, a season or a year."""

import re

from meritcast.market.month_names import bare, month_named

_YEAR, _LONG_YEAR = r"(?P<year>(?:19|2[01])?\d\d)", r"(?P<year>(?:19|2[01])\d\d)"
_NUMBER, _NAME = r"(?P<month>0?[1-9]|1[0-2])", "(?P<name>[a-z]{3,})"
_KIND = "(?P<kind>q|quarter|quartal|t|trimestre|h|halbjahr)"
_PART = rf"{_KIND} ?(?P<part>[1-4])"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_LONG_YEAR}(?: cal)?",
        rf"(?:cal|calendar|calendar year|cy|year|yr|y|jahr|kalenderjahr) ?{_YEAR}",
        rf"{_LONG_YEAR}(?: | ?m|(?=\d\d)){_NUMBER}",
        rf"{_NUMBER} {_LONG_YEAR}",
        rf"m ?{_NUMBER} {_YEAR}",
        rf"{_PART} ?{_YEAR}",
        rf"{_YEAR} ?{_PART}",
        rf"(?P<part>[1-4]) ?{_KIND} ?{_YEAR}",
        rf"(?P<summer>sum|summer|sommer) ?{_YEAR}",
        rf"(?P<winter>win|winter) ?{_YEAR}(?: (?:2[01])?(?P<next>\d\d))?",
        rf"{_NAME} ?{_YEAR}",
        rf"{_LONG_YEAR} ?{_NAME}",
    )
]


def months_of(text: str) -> tuple[int, int] | None:
    """Return a period's first month, counted from January 1970, and how many months it has.

    A summer starts in April, and a winter in October.
    """
    words = bare(text)
    if not (found := next(filter(None, (own.fullmatch(words) for own in _SPELLINGS)), None)):
        return None
    part, start, length = found.groupdict(), 0, 12
    year = int(part["year"]) + 2000 * (len(part["year"]) == 2)
    if "month" in part:
        start, length = int(part["month"]) - 1, 1
    elif "name" in part:
        start, length = (month_named(part["name"]) or 0) - 1, 1
    elif "summer" in part or "winter" in part:
        start, length = 3 if "summer" in part else 9, 6
    elif "kind" in part:
        length = 6 if part["kind"].startswith("h") else 3
        start = (int(part["part"]) - 1) * length
    is_real = 0 <= start < 12 and int(part.get("next") or year + 1) % 100 == (year + 1) % 100
    return (12 * (year - 1970) + start, length) if is_real else None


def name_of(first: int, length: int) -> str | None:
    """Return a spelling for which ``months_of`` gives these, if they are such a period."""
    year, month = 1970 + first // 12, first % 12
    names = [f"{year}-{month + 1:02}", f"{year}-Q{month // 3 + 1}", f"{year}-H{month // 6 + 1}"]
    names += [f"Sum-{year}", f"Win-{year}", str(year)]
    return next((name for name in names if months_of(name) == (first, length)), None)
