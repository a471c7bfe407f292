"""Times that keep to no grid, as a logger writes them whenever a value changes."""

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.sources.times.stamps import DAY, HOUR, Times

_MINUTE = 60
_QUARTER_HOUR = 900
_MICROSECONDS = 1_000_000


def are_uneven(days: np.ndarray, times: Times) -> bool:
    """Say whether rows are under a minute apart, or mostly have no common spacing."""
    if len(days) < 3:
        return False
    exact_gaps = np.diff(np.unique(days * DAY + times.exact))
    if len(exact_gaps) and np.median(exact_gaps) < _MINUTE - 10:
        return True
    wall = np.unique(days * DAY + times.seconds)
    if len(wall) < 3 or not (wall % _QUARTER_HOUR).any():
        return False
    gaps = np.diff(wall)
    keeps_the_spacing = (gaps[1:] == gaps[:-1]) & (HOUR % gaps[1:] == 0)
    return bool(keeps_the_spacing.mean() < 0.5)


def place(days: np.ndarray, times: Times, clock: Clock) -> pd.DatetimeIndex:
    """Return the rows' times in UTC, exactly as written. A time that the clock skips is NaT."""
    wall = days * DAY + times.exact
    has_offset = ~np.isnan(times.offset)
    stated = _index(wall - np.nan_to_num(times.offset)).tz_localize("UTC")
    if has_offset.all():
        return stated
    is_first = ~(times.repeat | _follow_a_step_back(wall))
    local = _index(wall).tz_localize(clock.timezone, ambiguous=is_first, nonexistent="NaT")
    return stated.where(has_offset, local.tz_convert("UTC"))


def _follow_a_step_back(wall: np.ndarray) -> np.ndarray:
    """Mark the rows in the hour after the times have stepped back, as they do in autumn."""
    if wall[0] > wall[-1]:  # The newest row comes first.
        return _follow_a_step_back(wall[::-1])[::-1]
    steps_back = np.diff(wall, prepend=-np.inf) <= 0
    last_step_back = pd.Series(wall).where(steps_back).ffill().to_numpy()
    return np.abs(wall - last_step_back) < HOUR


def _index(seconds: np.ndarray) -> pd.DatetimeIndex:
    microseconds = np.round(seconds * _MICROSECONDS).astype(np.int64)
    return pd.DatetimeIndex(microseconds.view("datetime64[us]"))
