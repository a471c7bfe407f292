"""Finding the headers of a table whose hours, or whose days, run across the page."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from meritcast.sources.sheet import plain
from meritcast.sources.times import labels
from meritcast.sources.times.stamps import DATE, SEASON, WHOLE_STAMP, hour_of_day
from meritcast.sources.times.words import END, HOUR

_TIME = r"\d{1,3}[*ab]?(?:[:.]\d\d(?::00)?)?[*ab]?"  # such as 96, 2b or 02:15
# Any words around a number, a time or a range, as in Hora 1, 1h, Values_Hour01 or 00 - 01.
_INTERVAL = re.compile(rf"(\D*?)(h\d\d?q\d|{_TIME}(?: ?[-\u2013] ?{_TIME})?)(\D*)")
# Other ways to write what `_TIME` matches, with their replacements.
_RESPELT = [
    (SEASON, ""),
    (re.compile(r"(?<=\d) ?(x|bis)$"), "b"),  # "2 bis" becomes 2b.
    (re.compile(r"(?<=\d)(st|nd|rd|th)\b"), ""),  # 1st becomes 1.
    (  # 0030 becomes 00:30, and 1h30 becomes 1:30.
        re.compile(r"(?<![\d:.])([0-2]\d)h?([0-5][05])(?![\d:.])|(?<!\d)(\d)h([0-5][05])"),
        r"\1\3:\2\4",
    ),
    (re.compile(r"(?<=\d)h? ?(-|\u2013|_|to|bis|à|a) ?(?=\d)"), "-"),  # "1h à 2" becomes 1-2.
]
_HALF_DAY = re.compile(r"(\d\d?)(:\d\d)?(?::00)? ?([ap])\.?m\b\.?")  # such as "1:30 p.m."
_BLOCK = re.compile(r"\D*(\d\d?)(?::00)?-(\d\d?)(?::00)?\D*")  # such as "peak 08-20"
_FEWEST_HOURS = 12  # A part of the day, such as its peak, has at least this many headers.
# How many hours, half-hours, quarter-hours or five minutes a day may have, with any spares.
_COUNTS = {*range(23, 27), *range(46, 51), *range(92, 101), *range(276, 301)}
_FEWEST_MOMENTS = 4  # Fewer times in a row may be a start, an end and a time of publishing.
_BLOCK_COUNTS = (3, 4, 6, 8, 12)  # Two times in a row may be a start and an end.
# A date after any weekday, such as "Sat 30/03/2024", "30.03." or a spreadsheet's 45381.
DAY = re.compile(
    rf"(?i)(?:[^\W\d]{{2,10}}[.,]? )?({DATE}|\d\d?[./]\d\d?\.?|[345]\d{{4}})(?: 00:00:00)?"
)
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")  # such as -3,5


def intervals(headers: Sequence[str]) -> dict[str, dict[int, str]]:
    """Return the runs of headers that count through a day, by the words that a run's headers share.

    A run has the time of day of its columns, by position. Blocks count only if no hours do.
    """
    return _hours(headers) or blocks(headers)


def blocks(headers: Sequence[str]) -> dict[str, dict[int, str]]:
    """Return the runs of headers that cut a day into blocks, as ``intervals`` does.

    The headers may be ranges such as POS_00_04, times such as 04:00, or numbers such as Block 2.
    """
    ranges: dict[str, dict[int, labels.Range]] = defaultdict(dict)
    times = {}
    numbers = {}
    for position, header in enumerate(map(plain, headers)):
        if part := labels.range_in(header):
            name = labels.pattern_of(header).replace("*", " ")
            ranges[name.strip(" _-()")][position] = part
        elif found := re.fullmatch(r"(\d\d?):00(:00)?", header):
            times[position] = int(found[1])
        elif found := re.fullmatch(r"block[ _-]?(\d\d?)", header):
            numbers[position] = int(found[1])
    runs = {
        name: {position: part.text for position, part in run.items()}
        for name, run in ranges.items()
        if _fill_a_day(sorted(run.values()))
    }
    if runs:
        return runs
    if len(times) in _BLOCK_COUNTS:
        hours = list(range(0, 25, 24 // len(times)))
        if list(times.values()) in (hours[:-1], hours[1:]):
            return {"": {position: f"{hour}:00" for position, hour in times.items()}}
    if len(numbers) in _BLOCK_COUNTS and list(numbers.values()) == [*range(1, len(numbers) + 1)]:
        return {"block": {position: str(number) for position, number in numbers.items()}}
    return {}


def _fill_a_day(ranges: list[labels.Range]) -> bool:
    """Say whether several sorted ranges follow one another from midnight to midnight."""
    are_joined = all(before.end == after.start for before, after in pairwise(ranges))
    is_whole = labels.Range(ranges[0].start, ranges[-1].end).length == 0
    return len(ranges) > 1 and are_joined and is_whole


def _hours(headers: Sequence[str]) -> dict[str, dict[int, str]]:
    """Return the runs of hours or finer intervals. A run may go from right to left."""
    if len(headers) < _FEWEST_HOURS:
        return {}
    candidates: dict[str, dict[int, str]] = defaultdict(dict)
    for position, header in enumerate(headers):
        found = _INTERVAL.fullmatch(_respelt(header))
        if found and not is_block(header):
            before, time, after = found.groups()
            candidates[f"{before} {after}".strip(" _")][position] = time
    runs = {}
    for name, rightwards in candidates.items():
        for run in (rightwards, dict(reversed(rightwards.items()))):
            if _is_a_day(run) or _is_part_of_a_day(name, run):
                runs[name] = run
    return runs


def is_block(header: str) -> bool:
    """Say whether a header spans several hours, as 08-20 does."""
    found = _BLOCK.fullmatch(_respelt(header))
    if not found:
        return False
    start = int(found[1])
    end = int(found[2]) or 24
    return (end - start) % 25 > 1


@lru_cache(4096)
def _respelt(header: str) -> str:
    def in_24_hours(found: re.Match[str]) -> str:
        hour, minutes, half = found.groups(":00")
        return f"{hour_of_day(int(hour), half)}{minutes}"

    text = _HALF_DAY.sub(in_24_hours, plain(header))
    for pattern, replacement in _RESPELT:
        text = pattern.sub(replacement, text)
    return text


def days(headers: Sequence[str]) -> dict[int, str]:
    """Return the dates among headers, by position, if there are several and no numbers."""
    found = {}
    for position, header in enumerate(headers):
        if date := DAY.fullmatch(header):
            found[position] = date[1]
        elif _NUMBER.fullmatch(header) and header != str(position + 1):
            return {}  # A number that stands for no empty header shows a row of values.
    if len(set(found.values())) < 2:
        return {}
    # A spreadsheet's day numbers count only if all dates are such, and three or more in a row.
    numbers = [float(text) for text in found.values() if _NUMBER.fullmatch(text)]
    if numbers and (len(numbers) < max(len(found), 3) or not _are_consecutive(numbers)):
        return {}
    return found


def moments(headers: Sequence[str]) -> dict[int, str]:
    """Return the headers that are a date with a time, by position, if the times of day vary."""
    found = {}
    times_of_day = set()
    for position, header in enumerate(headers):
        if stamp := re.match(WHOLE_STAMP, header):
            found[position] = header
            times_of_day.add(stamp[2])
        elif _NUMBER.fullmatch(header) and header != str(position + 1):
            return {}  # A number that stands for no empty header shows a row of values.
    return found if len(times_of_day) >= _FEWEST_MOMENTS else {}


def days_of_a_month(headers: Sequence[str]) -> dict[int, int]:
    """Return the headers that count from 1 to a month's last day, by position."""
    numbers = {k: int(text) for k, text in enumerate(headers) if re.fullmatch("[0-9]{1,2}", text)}
    counts_up = list(numbers.values()) == list(range(1, len(numbers) + 1))
    has_labels_first = 0 not in numbers
    return numbers if 28 <= len(numbers) <= 31 and counts_up and has_labels_first else {}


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
