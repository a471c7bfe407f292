"""Finding the headers of a table whose hours, or whose days, run across the page."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from meritcast.sources.sheet import plain
from meritcast.sources.times.stamps import DATE, SEASON
from meritcast.sources.times.words import END, HOUR

_TIME = r"\d{1,3}[*ab]?(?:[:.]\d\d(?::00)?)?[*ab]?"
# Any words around a number, a time or a range, as in Hora 1, 1h, Values_Hour01 or 00 - 01.
_INTERVAL = re.compile(rf"(\D*?)(h\d\d?q\d|{_TIME}(?: ?[-\u2013] ?{_TIME})?)(\D*)")
_RESPELT = [  # other ways to write what `_TIME` matches
    (SEASON, ""),
    (re.compile(r"(?<=\d) ?(x|bis)$"), "b"),
    (re.compile(r"(?<=\d)(st|nd|rd|th)\b"), ""),
    (
        re.compile(r"(?<![\d:.])([0-2]\d)h?([0-5][05])(?![\d:.])|(?<!\d)(\d)h([0-5][05])"),
        r"\1\3:\2\4",
    ),
    (re.compile(r"(?<=\d)h? ?(-|\u2013|_|to|bis|à|a) ?(?=\d)"), "-"),
]
_HALF_DAY = re.compile(r"(\d\d?)(:\d\d)?(?::00)? ?([ap])\.?m\b\.?")
_BLOCK = re.compile(r"\D*(\d\d?)(?::00)?-(\d\d?)(?::00)?\D*")
_FEWEST_HOURS = 12  # of a part of the day, such as its peak
_COUNTS = {*range(23, 27), *range(46, 51), *range(92, 101), *range(276, 301)}
DAY = re.compile(
    rf"(?i)(?:[^\W\d]{{2,10}}[.,]? )?({DATE}|\d\d?[./]\d\d?\.?|[345]\d{{4}})(?: 00:00:00)?"
)
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def intervals(headers: Sequence[str]) -> dict[str, dict[int, str]]:
    """Return each run of headers that count through a day, by the words that they share.

    A run has the time of day of each of its columns, by position.
    """
    runs: dict[str, dict[int, str]] = defaultdict(dict)
    for position, header in enumerate(headers if len(headers) >= _FEWEST_HOURS else ()):
        if (found := _INTERVAL.fullmatch(_respelt(header))) and not is_block(header):
            runs[f"{found[1]} {found[3]}".strip(" _")][position] = found[2]
    both = ((n, own) for n, run in runs.items() for own in (run, dict(reversed(run.items()))))
    return {name: run for name, run in both if _is_a_day(run) or _is_part_of_a_day(name, run)}


def is_block(header: str) -> bool:
    """Say whether a header spans several hours, as 08-20 does."""
    found = _BLOCK.fullmatch(_respelt(header))
    return found is not None and 1 < ((int(found[2]) or 24) - int(found[1])) % 25 <= 24


@lru_cache(4096)
def _respelt(header: str) -> str:
    def in_24_hours(found: re.Match[str]) -> str:
        return f"{int(found[1]) % 12 + 12 * (found[3] == 'p')}{found[2] or ':00'}"

    text = _HALF_DAY.sub(in_24_hours, plain(header))
    for pattern, replacement in _RESPELT:
        text = pattern.sub(replacement, text)
    return text


def days(headers: Sequence[str]) -> dict[int, str]:
    """Return the dates among headers, by position, if there are several and no numbers."""
    found = {k: match[1] for k, header in enumerate(headers) if (match := DAY.fullmatch(header))}
    others = (header for k, header in enumerate(headers) if k not in found and header != str(k + 1))
    if len({*found.values()}) < 2 or any(map(_NUMBER.fullmatch, others)):
        return {}
    numbers = [float(text) for text in found.values() if _NUMBER.fullmatch(text)]
    if numbers and (len(numbers) < max(len(found), 3) or not _are_consecutive(numbers)):
        return {}
    return found


def days_of_a_month(headers: Sequence[str]) -> dict[int, int]:
    """Return the headers that count from 1 to a month's last day, by position."""
    numbers = {k: int(text) for k, text in enumerate(headers) if re.fullmatch("[0-9]{1,2}", text)}
    is_month = 28 <= len(numbers) <= 31 and [*numbers.values()] == [*range(1, len(numbers) + 1)]
    return numbers if is_month and 0 not in numbers else {}


def _are_consecutive(numbers: list[float]) -> bool:
    return abs(numbers[-1] - numbers[0]) == len({*numbers}) - 1 == len(numbers) - 1


def _is_part_of_a_day(name: str, run: dict[int, str]) -> bool:
    """Say whether headers such as HE7 to HE22 name some hours in a row."""
    hours = [int(text) for text in run.values() if text.isdecimal()]
    is_named = bool(HOUR.fullmatch(name) or (HOUR.search(name) and END.search(name)))
    is_long = _FEWEST_HOURS <= len(hours) == len(run) and max(hours) <= 24
    return is_named and is_long and hours == list(range(hours[0], hours[0] + len(hours)))


def _is_a_day(run: dict[int, str]) -> bool:
    """Tell headers from a row of values. The last may be 00:00, and a spare hour stand anywhere."""
    if len(run) not in _COUNTS:
        return False
    keys = [tuple(map(int, re.findall(r"\d+", text))) for text in run.values()]
    rises = sum(before < after for before, after in pairwise(keys))
    return keys[0][0] <= 1 and rises >= len(keys) - 3 and max(keys)[0] <= max(len(keys), 25)
