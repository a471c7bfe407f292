"""The hour that comes twice in autumn, and the ways in which files tell the two apart."""

from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.sources.sheet import Sheet
from meritcast.sources.times.columns import TimeColumns
from meritcast.sources.times.stamps import DAY, HOUR, Times, index_of

_YES = ["y", "yes", "true", "1"]
_MINUTE = 60


def marked_as_repeat(sheet: Sheet, found: TimeColumns, times: Times) -> np.ndarray:
    """Mark the rows that a sign or a column of flags puts after the clock has gone back."""
    if found.repeat is None:
        return times.repeat
    is_flagged = sheet.at(found.repeat).str.lower().isin(_YES).to_numpy()
    # A flag on hours that no clock repeats stands for summer time, which the repeat is not in.
    flags_summer = len(np.unique(times.seconds[is_flagged] // HOUR)) > 2
    return times.repeat | (~is_flagged if flags_summer else is_flagged)


def mark_firsts(wall: np.ndarray, series: np.ndarray | None, repeat: np.ndarray) -> np.ndarray:
    """Mark the rows that are the earlier of a repeated time: by their flags, else by their order.

    Where the rows are in no order, both count as the earlier, and are refused if they differ.
    """
    if repeat.any():
        return ~repeat
    order = slice(None) if series is None else np.argsort(series, kind="stable")
    steps = np.diff(wall[order])
    rising, falling = (steps > 0).sum(), (steps < 0).sum()
    if not falling and steps.all():
        return ~repeat
    if min(rising, falling) > 0.2 * max(rising, falling) + 1:
        return ~repeat
    rows = pd.Index(wall) if series is None else pd.MultiIndex.from_arrays([wall, series])
    return ~rows.duplicated(keep="first" if rising >= falling else "last")


def without_extra_minute(days: np.ndarray, times: Times, file_clock: Clock, market: Clock) -> Times:
    """Mend a repeated hour that is stamped a minute late, as in 02:00 and 02:01.

    A publisher that converts such stamps to UTC gets 01:00 and 01:01, for 00:00 and 01:00.
    """
    is_late = times.seconds % HOUR == _MINUTE
    if not is_late.any() or (times.seconds[~is_late] % (5 * _MINUTE)).any():
        return times
    seconds = times.seconds.copy()
    repeat = times.repeat.copy()
    wall = days * DAY + times.seconds
    for stamp in np.unique(wall[is_late]):
        late = wall == stamp
        hour = index_of(np.array([stamp - _MINUTE]))
        offset = times.offset[late][0]
        if np.isnan(offset):
            instant = hour.tz_localize(file_clock.timezone, ambiguous=False, nonexistent="NaT")[0]
        else:
            instant = (hour - pd.Timedelta(seconds=offset)).tz_localize("UTC")[0]
        if np.isnan(offset) and _is_a_repeat(instant, file_clock):
            repeat |= late
        elif _is_a_repeat(instant, market):
            is_same_offset = np.isnan(times.offset) | (times.offset == offset)
            seconds[(wall == stamp - _MINUTE) & is_same_offset] -= HOUR
        else:
            continue
        seconds[late] -= _MINUTE
    return replace(times, seconds=seconds, repeat=repeat)


def _is_a_repeat(instant: pd.Timestamp, clock: Clock) -> bool:
    """Say whether a clock shows the same time at an instant as it did an hour before."""
    return instant is not pd.NaT and instant.tz_convert(clock.timezone).fold == 1
