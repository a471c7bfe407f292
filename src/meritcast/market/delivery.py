"""A delivery period as traders spell it: a month, a quarter, a half, a season or a year."""

import re

from meritcast.market.month_names import bare, month_named

# The patterns match text that `bare` has put in lower case, with spaces in place of marks.
_YEAR = r"(?P<year>(?:19|2[01])?\d\d)"
_LONG_YEAR = r"(?P<year>(?:19|2[01])\d\d)"
_NUMBER = r"(?P<month>0?[1-9]|1[0-2])"
_NAME = "(?P<name>[a-z]{3,})"
# The words for a quarter, and those for a half, which start with h.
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

    A summer starts in April, and a winter in October. Text that names no period gives None.
    """
    parts = _parts(bare(text))
    if parts is None:
        return None
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000
    if parts.get("next") and int(parts["next"]) != (year + 1) % 100:
        return None  # A winter such as 24/26 does not end in the year after its start.
    start, length = _within_the_year(parts)
    if not 0 <= start < 12:
        return None
    return 12 * (year - 1970) + start, length


def name_of(first: int, length: int) -> str | None:
    """Return a spelling of the period of ``length`` months from the month ``first``, if it has one.

    This undoes ``months_of``.
    """
    year = 1970 + first // 12
    month = first % 12
    names = [
        f"{year}-{month + 1:02}",
        f"{year}-Q{month // 3 + 1}",
        f"{year}-H{month // 6 + 1}",
        f"Sum-{year}",
        f"Win-{year}",
        str(year),
    ]
    return next((name for name in names if months_of(name) == (first, length)), None)


def _parts(words: str) -> dict[str, str] | None:
    """Return the named groups of the first spelling that matches."""
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(words):
            return match.groupdict()
    return None


def _within_the_year(parts: dict[str, str]) -> tuple[int, int]:
    """Return a period's first month, from 0 for January, and its length in months.

    The month is outside 0 to 11 for a period that does not exist, such as a third half.
    """
    if "month" in parts:
        return int(parts["month"]) - 1, 1
    if "name" in parts:
        number = month_named(parts["name"]) or 0
        return number - 1, 1
    if "summer" in parts:
        return 3, 6
    if "winter" in parts:
        return 9, 6
    if "kind" in parts:
        length = 6 if parts["kind"].startswith("h") else 3
        return (int(parts["part"]) - 1) * length, length
    return 0, 12
