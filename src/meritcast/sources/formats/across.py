"""Finding the headers of a table whose hours, or whose days, run across the page."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from meritcast.sources.sheet import plain
from meritcast.sources.times.stamps import DATE

_TIME = r"\d{1,3}[*ab]?(?:[:.]\d\d(?::00)?)?[*ab]?"
# Any words around a number, a time or a range, as in Hora 1, 1h, Values_Hour01 or 00 - 01.
_INTERVAL = re.compile(rf"(\D*?)(h\d\d?q\d|{_TIME}(?: ?[-\u2013] ?{_TIME})?)(\D*)")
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
    for position, header in enumerate(headers if len(headers) >= min(_COUNTS) else ()):
        if found := _INTERVAL.fullmatch(plain(header)):
            runs[f"{found[1]} {found[3]}".strip(" _")][position] = found[2]
    both = ((n, own) for n, run in runs.items() for own in (run, dict(reversed(run.items()))))
    return {name: run for name, run in both if len(run) in _COUNTS and _counts_up(run)}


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


def _are_consecutive(numbers: list[float]) -> bool:
    return abs(numbers[-1] - numbers[0]) == len({*numbers}) - 1 == len(numbers) - 1


def _counts_up(run: dict[int, str]) -> bool:
    """Tell headers from a row of values. The last may be 00:00, and a spare hour stand anywhere."""
    keys = [tuple(map(int, re.findall(r"\d+", text))) for text in run.values()]
    rises = sum(before < after for before, after in pairwise(keys))
    return keys[0][0] <= 1 and rises >= len(keys) - 3 and max(keys)[0] <= max(len(keys), 25)
