"""Whether a file's times mark the starts of its intervals, or their ends."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.sources.sheet import AmbiguousFileError, Sheet, plain
from meritcast.sources.spec import Source
from meritcast.sources.times import words
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.labels import BLOCK_LENGTHS
from meritcast.sources.times.stamps import DAY, HOUR, Times

# What the pattern of a file's times shows them to mark, where no key and no header says so.
Shown = Literal["start", "end", "likely end", "unknown"]
_SAMPLE = 50
# The hours and minutes of a range, such as "00-01" or "30.03.2024 00:00 to 30.03.2024 00:15".
_RANGE = r"(?:.*\s)?(\d\d?)(?::(\d\d))?\s*(?:to|[^\w\s:.,])\s*(?:.*\s)?(\d\d?)(?::(\d\d))?"


class UnknownStampsError(AmbiguousFileError):
    """A file's times may mark starts or ends. Another file of the same source may tell which."""

    def __init__(self, sheet: Sheet, why: str) -> None:
        super().__init__(
            f"{sheet.name}: its times are ambiguous, as {why}. They may mark the starts of "
            "intervals or their ends. Set `stamps: start` or `stamps: end` on this source."
        )


def marks_ends(
    sheet: Sheet, source: Source, found: TimeColumns, days: np.ndarray, times: Times, market: Clock
) -> tuple[bool, Shown | None]:
    """Say whether a sheet's times mark ends, and what their pattern shows if that has decided.

    Args:
        sheet: Has only rows of data.
        source: Its `stamps` settles the question, unless the times are ranges.
        found: The sheet's time columns.
        days: The number of every row's day.
        times: Every row's time of day.
        market: The market's clock.
    """
    if times.ranges:
        return False, None
    if source.stamps:
        return source.stamps == "end", None
    if (times.exact % 60 >= 59).all():  # A time such as 00:59:59 is an interval's last second.
        return True, None
    said = found.words(sheet)
    finest_said = said if found.hour is None else words.spaced(sheet.headers[found.hour])
    says_start = bool(words.START.search(said))
    if words.END.search(said) and not (says_start and words.START.search(finest_said)):
        return True, None
    if (times.exact >= DAY).any():
        return True, "end"
    if says_start:
        return False, None
    by_a_range = _by_a_range(sheet, found, times)
    if by_a_range is not None:
        return by_a_range, None
    if closes_its_day(days, times.seconds).any():
        return True, "end"
    is_titled = bool(words.END_IN_TITLE.search(plain(sheet.title)))
    if not times.numbered:
        wall = days * DAY + times.seconds
        if is_titled and wall.min() % DAY == 0:
            raise UnknownStampsError(sheet, "the title speaks of ends, but its days start at 00:00")
        is_hinted = is_titled or (found.hour is None and bool(words.END_BY_CUSTOM.search(said)))
        is_aemos = found.hour is None and bool(words.clock_by_custom(said, market.timezone))
        return _by_the_pattern(sheet, wall, times, market, is_hinted, is_aemos)
    if (times.seconds == 0).any():
        return False, "start"
    if is_titled or "delivery hour" in said or "pricing hour" in said:  # Operators count from 1.
        return True, None
    raise UnknownStampsError(sheet, "its hour numbers reach neither 0 nor 24")


def closes_its_day(days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Mark the ends at 00:00 that stand for 24:00, as they follow the evening of the same date."""
    steps = np.diff(days * DAY + seconds)
    rises = (steps > 0).sum()
    if (steps < 0).sum() > rises:  # The newest row comes first.
        return closes_its_day(days[::-1], seconds[::-1])[::-1]
    is_midnight = seconds == 0
    follows_evening = is_midnight[1:] & (days[1:] == days[:-1]) & (seconds[:-1] > DAY / 2)
    is_unsorted = (steps[~follows_evening] < 0).sum() > 0.2 * rises
    if is_unsorted or not follows_evening.any():
        return np.zeros(len(days), dtype=bool)
    by_day = pd.Series(is_midnight).groupby(days)
    opens_with_midnight = by_day.transform("first").to_numpy()
    closes_with_midnight = by_day.transform("last").to_numpy()
    has_only_midnight = by_day.transform("all").to_numpy()
    return is_midnight & closes_with_midnight & (has_only_midnight | ~opens_with_midnight)


def _by_a_range(sheet: Sheet, found: TimeColumns, times: Times) -> bool | None:
    """Say whether the times are the ends of the ranges in another column, if they are either."""
    for index in set(range(len(sheet.headers))) - {*found.used}:
        if not re.fullmatch(_RANGE, sheet.cells[index].iloc[0].strip()):
            continue
        parts = sheet.at(index, _SAMPLE).str.extract(f"^{_RANGE}$")
        parts = parts.fillna({1: "0", 3: "0"}).to_numpy(float)
        for is_end, edge in ((False, parts[:, :2]), (True, parts[:, 2:])):
            if (edge @ [HOUR, 60] % DAY == times.seconds[:_SAMPLE]).all():
                return is_end
    return None


def _by_the_pattern(
    sheet: Sheet, wall: np.ndarray, times: Times, market: Clock, is_hinted: bool, is_aemos: bool
) -> tuple[bool, Shown | None]:
    """Decide by when the file starts and ends, and return the result as ``marks_ends`` does.

    Days that start one step after midnight and end at midnight are stamped by their ends. Hourly
    rows also need a hint in a header or the title, since the whole days of one time zone start at
    01:00 in the next. A hint alone, or a late start alone, leaves the times ambiguous.
    """
    first, last = wall.min(), wall.max()
    step = wall[wall > first].min(initial=last) - first
    if is_aemos and (first % DAY or last % DAY == 0):
        return True, "likely end"
    # The times of day at which the file opens and closes, on every clock that its days may follow.
    bounds = [(first % DAY, last % DAY)]
    opens_at_midnight = first % DAY == 0
    if not np.isnan(times.offset).any():  # The days may be the market's, though the stamps are not.
        instants = np.sort(wall - times.offset.astype(np.int64))[[0, -1]]
        local = market.local(instants.astype("datetime64[s]"))
        opens, closes = HOUR * local.hour + 60 * local.minute
        opens_at_midnight |= opens == 0
        if step != HOUR:
            bounds.append((opens, closes))
    is_late = 0 < step <= HOUR and any(opens == step for opens, _ in bounds)
    if step in BLOCK_LENGTHS and len(np.unique(wall)) > 2:
        market_opens, _ = bounds[-1]
        is_late = market_opens != 0 and any(opens == step for opens, _ in bounds)
    is_whole = is_late and (step, 0) in bounds
    if (is_whole and step < HOUR) or (is_late and is_hinted):
        return True, "likely end"
    if is_late:
        hours, minutes = divmod(step // 60, 60)
        raise UnknownStampsError(sheet, f"its days start at {hours:02}:{minutes:02}")
    if is_hinted and not opens_at_midnight:
        raise UnknownStampsError(sheet, "only a header or the title hints at ends")
    return False, "start" if opens_at_midnight else "unknown"
