"""Whether a file's times mark the starts of its intervals, or their ends."""

from typing import Literal

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.sheet import Sheet
from meritcast.sources.spec import Source
from meritcast.sources.times import words
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.stamps import Times

# What the times were taken for, where only their pattern spoke for ends.
Guess = Literal["start", "end"]
_HOUR, _DAY, _SAMPLE = 3600, 86_400, 50
_RANGE = r"(?:.*\s)?(\d\d?):(\d\d)\s*(?:to|[^\w\s])\s*(?:.*\s)?(\d\d?):(\d\d)"


def marks_ends(
    sheet: Sheet, source: Source, found: TimeColumns, days: np.ndarray, times: Times
) -> tuple[bool, Guess | None]:
    if times.ranges or source.stamps:
        return not times.ranges and source.stamps == "end", None
    said = found.words(sheet)
    if (times.exact % 60 >= 59).all():  # an interval's last second
        return True, None
    is_start = bool(words.START.search(said))
    is_end = words.END.search(said) and not (is_start and found.hour is None)
    if (times.exact >= _DAY).any() or is_end:
        return True, None
    if is_start:
        return False, None
    if (beside := _by_a_range(sheet, found, times)) is not None:
        return beside, None
    if closes_its_day(days, times.seconds).any():
        return True, None
    if not times.numbered:
        is_custom = found.hour is None and words.END_BY_CUSTOM.search(said)
        return _by_the_pattern(days * _DAY + times.seconds, times, bool(is_custom))
    if not times.seconds.all():
        return False, None
    if "delivery hour" in said or "pricing hour" in said:  # operators count from 1
        return True, None
    raise InputError(
        f"{sheet.name}: its hour numbers are ambiguous, as they reach neither 0 nor 24. "
        "Set `stamps: start` or `stamps: end` on this source."
    )


def closes_its_day(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Mark the ends at 00:00 that stand for 24:00, as they follow their own date's evening."""
    steps = np.diff(days * _DAY + seconds)
    if (steps < 0).sum() > (steps > 0).sum():  # the newest row comes first
        return closes_its_day(days[::-1], seconds[::-1])[::-1]
    midnight = seconds == 0
    follows = midnight[1:] & (days[1:] == days[:-1]) & (seconds[:-1] > _DAY / 2)
    if not follows.any() or (steps[~follows] < 0).sum() > 0.2 * (steps > 0).sum():
        return np.zeros(len(days), dtype=bool)
    by_day = pd.Series(midnight).groupby(days)
    first, last, alone = (by_day.transform(how).to_numpy() for how in ("first", "last", "all"))
    return midnight & last & (alone | ~first)


def _by_a_range(sheet: Sheet, found: TimeColumns, times: Times) -> bool | None:
    """Say whether the times are the ends of the ranges in another column, if they are either."""
    for index in set(range(len(sheet.headers))) - {*found.used}:
        if ":" not in sheet.cells[index].iloc[0]:
            continue
        parts = sheet.at(index, _SAMPLE).str.extract(f"^{_RANGE}$").to_numpy(float)
        for is_end, edge in ((False, parts[:, :2]), (True, parts[:, 2:])):
            if (edge @ [_HOUR, 60] % _DAY == times.seconds[:_SAMPLE]).all():
                return is_end
    return None


def _by_the_pattern(wall: np.ndarray, times: Times, is_custom: bool) -> tuple[bool, Guess | None]:
    """Days that start one step after midnight and end at midnight are stamped by their ends.

    Hours are only doubted, as an auction's day runs from 01:00 to 01:00 on some clocks.
    """
    first, last = wall.min(), wall.max()
    step = wall[wall > first].min(initial=last) - first
    is_late = 0 < step == first % _DAY and step <= _HOUR
    if is_custom and (first % _DAY or last % _DAY == 0):
        return True, "end"
    if is_late and step < _HOUR:
        return (True, "end") if last % _DAY == 0 else (False, "start")
    is_doubted = is_custom or (is_late and last % _DAY == 0 and np.isnan(times.offset).all())
    return False, "start" if is_doubted else None
