"""Labels that hold a time of day, such as NEGPOS_00_04, 0-4h or POS_017."""

import re
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from meritcast.sources.sheet import Sheet
from meritcast.sources.times.stamps import DAY, HOUR
from meritcast.sources.times.words import SUMMARY

# The lengths that a block may have, in seconds. These are the whole hours that divide a day.
BLOCK_LENGTHS = tuple(hours * HOUR for hours in (2, 3, 4, 6, 8, 12))
# A longer range only seems so, as 02:45-02:00 does when the clock goes back.
LONGEST_RANGE = 22 * HOUR

_BEFORE = r"(?P<before>(?:[^\W\d_].{0,60}?[ _(/-])??)"
_EDGE = r"\d\d?(?:[:.][0-5]\d(?::00)?)?|\d\d[0-5]\d"  # such as 4, 04:00 or 0400
_RANGE = re.compile(
    rf"(?i){_BEFORE}(?P<time>(?P<start>{_EDGE}) ?h? ?(?:[-\u2013_]|to|bis) ?(?P<end>{_EDGE}))"
    r"(?P<after> ?(?:h|hrs|uhr)| (?:pos|neg|up|down)|[_)][^\d]{0,30}|)"
)
# A label that ends in a number, such as POS_017 or B3.
_NUMBERED = re.compile(r"(?i)(?P<before>b|[^\W\d_].{0,60}[ _-])(?P<time>[0-9]{1,3})(?P<after>)")
# A numbered label that can only be a part of the day, such as POS_017 or Block 3.
_PERIOD = re.compile(r"(?i)(.*[ _-])?((neg|pos|negpos|up|down)_[0-9]{3}|block[ _-][0-9]{1,3})")


class Range(NamedTuple):
    """A part of the day, in seconds since midnight by the wall clock."""

    start: int
    end: int

    @property
    def length(self) -> int:
        """The seconds from the start to the end, which may be on the next day."""
        return (self.end - self.start) % DAY

    @property
    def text(self) -> str:
        """The range in the usual spelling, such as 00:00 - 04:00."""
        return " - ".join(f"{edge // HOUR:02}:{edge % HOUR // 60:02}" for edge in self)


def range_in(label: str) -> Range | None:
    """Return the range that a label holds. A summary such as "Peak (9-20)" holds none."""
    found = _RANGE.fullmatch(label)
    if not found or re.fullmatch(SUMMARY, label):
        return None
    start, end = _seconds(found["start"]), _seconds(found["end"])
    return Range(start, end) if start < DAY and end <= DAY else None


def _seconds(edge: str) -> int:
    digits = re.findall(r"\d\d?", edge)
    minutes = int(digits[1]) if len(digits) > 1 else 0
    return HOUR * int(digits[0]) + 60 * minutes


def number_in(label: str) -> int | None:
    """Return the number that ends a label such as POS_017."""
    found = _NUMBERED.fullmatch(label)
    if not found or range_in(label) or re.fullmatch(SUMMARY, label):
        return None
    return int(found["time"])


def holds_a_time(label: str) -> bool:
    """Say whether a label holds a range, or a number that can only count the day's periods."""
    return bool(range_in(label) or _PERIOD.fullmatch(label))


def pattern_of(label: str) -> str:
    """Return a label with a star in place of its range or number, such as POS_* for POS_00_04."""
    found = _RANGE.fullmatch(label) or _NUMBERED.fullmatch(label)
    return f"{found['before']}*{found['after']}" if found else label


def are_parts_of_days(labels: list[str]) -> bool:
    """Say whether most labels hold a time of day, unlike contracts such as "Winter 23-24"."""
    timed = [label for label in labels if holds_a_time(label)]
    if 2 * len(timed) <= len(labels):
        return False
    ranges = list(filter(None, map(range_in, set(timed))))
    opens_a_day = any(part.start == 0 and part.length for part in ranges)
    is_a_block = any(
        part.length in BLOCK_LENGTHS and part.start % part.length == 0 for part in ranges
    )
    return not ranges or opens_a_day or is_a_block


def as_ranges(sheet: Sheet, cells: pd.Series, follow_dates: bool) -> pd.Series:
    """Spell out the ranges in products' names and in blocks, and leave other times as they are.

    Args:
        sheet: Where the cells come from, for errors.
        cells: The rows' times of day.
        follow_dates: Whether the cells are the rest of time stamps, where -04:00 may be an offset.
    """
    if not range_in(cells.iloc[0]) and (follow_dates or not range_in(cells.iloc[-1])):
        return cells
    found = {label: range_in(label) for label in cells.unique().tolist()}
    ranges = {label: part for label, part in found.items() if part}
    are_names = any(re.search(r"(?i)_|h|^(?!kl)[a-z]|[a-z]{2}$|\d{4}", label) for label in ranges)
    if len(ranges) < len(found):
        if not are_names:
            return cells
        line = cells.isin(ranges).idxmin()
        raise sheet.fault(
            line,
            f"{cells[[line]].iloc[0]!r} holds no hours, as {next(iter(ranges))!r} does. Mend it, "
            "or leave such rows out with `unless` and read them in another source.",
        )
    if are_names or _are_long_ranges(ranges.values(), follow_dates):
        return cells.map({label: part.text for label, part in ranges.items()})
    return cells


def _are_long_ranges(ranges: Collection[Range], follow_dates: bool) -> bool:
    """Tell 00:00-04:00 the block from 00:00-04:00 the offset: a block's end moves along."""
    starts, ends = (set(edges) for edges in zip(*ranges, strict=True))
    is_long = any(HOUR < part.length <= LONGEST_RANGE for part in ranges)
    if follow_dates and len(ends) <= 2:  # A clock has at most two offsets.
        return starts == {0, DAY // 2} == {end % DAY for end in ends}
    return is_long and (len(ends) > 2 or len(ends) >= len(starts))


def as_numbers(cells: pd.Series) -> pd.Series | None:
    """Return the numbers of labels such as POS_017, or None if the cells are no such labels."""
    if number_in(cells.iloc[0]) is None:
        return None
    numbers = {label: number_in(label) for label in cells.unique().tolist()}
    return cells.map({label: label if n is None else str(n) for label, n in numbers.items()})
