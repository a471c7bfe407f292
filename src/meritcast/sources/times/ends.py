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
from meritcast.sources.times.stamps import Times

# What the pattern of a file's times shows them to mark, where no key and no header says so.
Shown = Literal["start", "end", "likely end", "unknown"]
_HOUR, _DAY, _SAMPLE = 3600, 86_400, 50
_RANGE = r"(?:.*\s)?(\d\d?)(?::(\d\d))?\s*(?:to|[^\w\s:.,])\s*(?:.*\s)?(\d\d?)(?::(\d\d))?"


class UnknownStampsError(AmbiguousFileError):
    """Do the times mark starts or ends? Another file of the same source may tell."""

    def __init__(self, sheet: Sheet, why: str) -> None:
        super().__init__(
            f"{sheet.name}: its times are ambiguous, as {why}. They may mark the starts of "
            "intervals or their ends. Set `stamps: start` or `stamps: end` on this source."
        )


def marks_ends(
    sheet: Sheet, source: Source, found: TimeColumns, days: np.ndarray, times: Times, market: Clock
) -> tuple[bool, Shown | None]:
    if times.ranges or source.stamps:
        return not times.ranges and source.stamps == "end", None
    said = found.words(sheet)
    if (times.exact % 60 >= 59).all():  # an interval's last second
        return True, None
    is_start = bool(words.START.search(said))
    finest = said if found.hour is None else words.spaced(sheet.headers[found.hour])
    is_end = words.END.search(said) and not (is_start and words.START.search(finest))
    if is_end:
        return True, None
    if (times.exact >= _DAY).any():
        return True, "end"
    if is_start:
        return False, None
    if (beside := _by_a_range(sheet, found, times)) is not None:
        return beside, None
    if closes_its_day(days, times.seconds).any():
        return True, "end"
    is_titled = bool(words.END_IN_TITLE.search(plain(sheet.title)))
    if is_titled and not times.numbered and not (days * _DAY + times.seconds).min() % _DAY:
        raise UnknownStampsError(sheet, "the title speaks of ends, but its days start at 00:00")
    if not times.numbered:
        is_hinted = is_titled or (found.hour is None and bool(words.END_BY_CUSTOM.search(said)))
        is_aemos = found.hour is None and bool(words.clock_by_custom(said, market.timezone))
        return _by_the_pattern(
            sheet, days * _DAY + times.seconds, times, market, is_hinted, is_aemos
        )
    if not times.seconds.all():
        return False, "start"
    if is_titled or "delivery hour" in said or "pricing hour" in said:  # operators count from 1
        return True, None
    raise UnknownStampsError(sheet, "its hour numbers reach neither 0 nor 24")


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
        if not re.fullmatch(_RANGE, sheet.cells[index].iloc[0].strip()):
            continue
        parts = sheet.at(index, _SAMPLE).str.extract(f"^{_RANGE}$")
        parts = parts.fillna({1: "0", 3: "0"}).to_numpy(float)
        for is_end, edge in ((False, parts[:, :2]), (True, parts[:, 2:])):
            if (edge @ [_HOUR, 60] % _DAY == times.seconds[:_SAMPLE]).all():
                return is_end
    return None


def _by_the_pattern(
    sheet: Sheet, wall: np.ndarray, times: Times, market: Clock, is_hinted: bool, is_aemos: bool
) -> tuple[bool, Shown | None]:
    """Days that start one step after midnight and end at midnight are stamped by their ends.

    Hours need a hint in a header or the title too, since whole days on one clock run from 01:00 on
    the next. A hint alone, or a late start alone, leaves the times ambiguous.
    """
    first, last = wall.min(), wall.max()
    step = wall[wall > first].min(initial=last) - first
    if is_aemos and (first % _DAY or last % _DAY == 0):
        return True, "likely end"
    bounds = [(first % _DAY, last % _DAY)]
    opens_at_midnight = first % _DAY == 0
    if not np.isnan(times.offset).any():  # The days may be the market's, though the stamps are not.
        instants = np.sort(wall - times.offset.astype(np.int64))[[0, -1]]
        local = market.local(instants.astype("datetime64[s]"))
        opens, closes = _HOUR * local.hour + 60 * local.minute
        opens_at_midnight |= opens == 0
        if step < _HOUR:
            bounds.append((opens, closes))
    is_late = 0 < step <= _HOUR and any(opens == step for opens, _ in bounds)
    is_whole = is_late and (step, 0) in bounds
    if (is_whole and step < _HOUR) or (is_late and is_hinted):
        return True, "likely end"
    if is_late:
        raise UnknownStampsError(
            sheet, f"its days start at {step // _HOUR:02}:{step // 60 % 60:02}"
        )
    if is_hinted and not opens_at_midnight:
        raise UnknownStampsError(sheet, "only a header or the title hints at ends")
    return False, "start" if opens_at_midnight else "unknown"
