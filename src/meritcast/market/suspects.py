"""Which of a column's values are a glitch of its feed, judged by its earlier values alone.

The limits are far outside all that the column has done, so that real extremes pass. A suspect
value never widens them, so a lasting change of unit stays suspect.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

_FIRST_DAYS, _SETTLED_DAYS = 7, 28  # before any value is judged, and before the limits are tight
_PLACEHOLDERS = 10.0 ** np.arange(3, 10) - 1  # 999, 9999 and so on
_RANGES, _WILD_RANGES = 8, 30  # beyond the extremes so far
_STEADY, _STEADY_OVER, _STEADY_UNDER = 0.15, 3, 4  # a load's lowest is over 15% of its highest
_SPIKE_OVER_RECORD, _SPIKE_OVER_USUAL = 10, 200  # of a price, where no cap is stated
_COLLAPSE, _STILL_COLLAPSED, _UNDER_RECORD = 100, 25, 3
_FEWEST_CHANGES = 8  # in a day that cannot come twice by chance
_FEW_LOW_DAYS = 5


class Fault(IntEnum):
    NONE = 0
    BEYOND = 1
    COLLAPSED = 2
    REPEATED = 3
    STUCK = 4


@dataclass(frozen=True)
class Kind:
    """``limits`` are for the price itself. Other prices only spike as it does."""

    is_price: bool
    limits: tuple[float, float] | None
    comes_by_day: bool  # else a value is judged before the rest of its day is known
    may_repeat: bool = False  # as a simulated load does on two mild days


@dataclass
class Past:
    """A summary of a column's sound values. A day's *peak* is its largest, sign aside."""

    days: int = 0
    lowest: float = np.inf
    highest: float = -np.inf
    usual_peak: float = 0
    least_peaks: np.ndarray | float = np.inf  # by the slot up to which the day is known
    low_days: int = 0
    fewest_changes: float = np.inf  # from one value to the next, in a day
    repeats: int = 0  # days that were the same as the one before

    def beyond(self, values: np.ndarray, kind: Kind) -> np.ndarray:
        """Mark the values that are out of all proportion."""
        low, high = self.lowest, self.highest
        floor, cap = kind.limits or (-np.inf, np.inf)
        # A market file's limits may be out of date, so they get some slack.
        slack = np.maximum(np.abs([floor, cap]), self.usual_peak if self.days else np.inf) / 2
        marks = (values < floor - slack[0]) | (values > cap + slack[1])
        if self.days < _FIRST_DAYS:
            return marks
        is_steady = low > _STEADY * high and self.days >= _SETTLED_DAYS and not kind.is_price
        if kind.limits:
            reach = max(_SPIKE_OVER_RECORD * max(high, -low), _SPIKE_OVER_USUAL * self.usual_peak)
            under, over = -reach, reach
        elif is_steady:
            under, over = low / _STEADY_UNDER, high * _STEADY_OVER
        else:
            is_wild = kind.is_price or self.days < _SETTLED_DAYS
            reach = max(high - low, abs(high) / 2) * (_WILD_RANGES if is_wild else _RANGES)
            under, over = low - (reach or np.inf), high + (reach or np.inf)
        is_placeholder = is_all_nines(values)
        is_placeholder &= (values < 2 * min(low, 0)) | (values > 2 * max(high, 999 * kind.is_price))
        odd = (values < under) | (values > over) | is_placeholder
        return marks | odd & np.where(values < 0, np.isinf(floor), np.isinf(cap))


def is_all_nines(values: np.ndarray) -> np.ndarray:
    """Mark 999, 9999 and so on, of either sign, which feeds put in place of a value."""
    return np.isin(np.floor(np.abs(values)), _PLACEHOLDERS)


def faults(days: np.ndarray, kind: Kind, past: Past) -> np.ndarray:
    """Return the ``Fault`` of each value of (days, slots), and add the sound ones to ``past``."""
    found, known = np.zeros(days.shape, np.int8), ~np.isnan(days)
    if np.ndim(past.least_peaks):  # which may be of hourly means, where a request is finer
        ends = np.linspace(0, np.size(past.least_peaks), days.shape[1] + 1)[1:]
        past.least_peaks = np.take(past.least_peaks, np.maximum(ends.astype(int) - 1, 0))
    before = np.vstack([days[:1] * np.nan, days[:-1]])
    so_far = _over_the_day if kind.comes_by_day else _so_far
    share = so_far(np.add, known * 1.0) / days.shape[1]  # of the day, that a verdict rests on
    is_judged = known & (share > (0.8 if kind.comes_by_day else 0.25))
    peaks = so_far(np.fmax, np.abs(days))
    changes = so_far(np.add, (np.abs(np.diff(days, prepend=np.nan)) > 0) * 1.0)
    is_same = so_far(np.add, (np.abs(days - before) > 0) * 1.0) == 0
    is_same &= so_far(np.add, (days == before) * 1.0) / days.shape[1] > 0.8 * share
    repeated = is_judged & is_same & (changes >= _FEWEST_CHANGES) & (not kind.may_repeat)
    # An ordinary day is passed on these numbers alone, as work on its arrays is most of the time.
    lows, highs = np.fmin.reduce(days, axis=1).tolist(), np.fmax.reduce(days, axis=1).tolist()
    first_peaks, has_repeats = np.fmin.reduce(peaks, axis=1).tolist(), repeated.any(axis=1)
    was_collapsed = False
    for day in np.flatnonzero(known.any(axis=1)).tolist():
        own, low, high = found[day], lows[day], highs[day]
        if has_repeats[day] and not past.repeats and past.days >= 2 * _FIRST_DAYS:
            own[repeated[day]] = Fault.REPEATED
        is_normal = _is_usual_at_rest(low, high, kind, past)
        is_stuck = low == high and past.fewest_changes >= _FEWEST_CHANGES and not is_normal
        if is_stuck and kind.comes_by_day and past.days >= _SETTLED_DAYS:
            own[is_judged[day]] = Fault.STUCK
        small = past.usual_peak / (_STILL_COLLAPSED if was_collapsed else _COLLAPSE)
        if first_peaks[day] < small and past.days >= _FIRST_DAYS and not is_normal:
            is_low = peaks[day] < np.minimum(small, past.least_peaks / _UNDER_RECORD)
            if kind.limits and kind.limits[0] == 0:  # where a price of zero is at the floor
                is_low &= peaks[day] > 0
            own[(known if was_collapsed else is_judged)[day] & is_low] = Fault.COLLAPSED
            was_collapsed = bool(own[known[day]][-1] == Fault.COLLAPSED)
        else:
            was_collapsed = False
        if low < past.lowest or high > past.highest:
            beyond = past.beyond(days[day], kind)
            if kind.comes_by_day and beyond.any() and _is_of_the_day(days[day], beyond, past):
                beyond = known[day]
            own[beyond] = Fault.BEYOND
        if not np.count_nonzero(own):
            past.lowest, past.highest = min(past.lowest, low), max(past.highest, high)
            if share[day, -1] > 0.5:
                _add_day(past, peaks[day], changes[day, -1])
                past.repeats += int(repeated[day, -1])
    return found


def _is_usual_at_rest(low: float, high: float, kind: Kind, past: Past) -> bool:
    """Say whether a day's price stands at a limit, or at zero in a market that has such days."""
    if not kind.limits or low != high:
        return False
    is_at_limit = np.isclose(low, kind.limits, rtol=0.01).any()
    return past.low_days >= _FEW_LOW_DAYS if low == 0 else bool(is_at_limit)


def _is_of_the_day(values: np.ndarray, beyond: np.ndarray, past: Past) -> bool:
    """A change of unit spoils the whole day, though its smallest values may look right."""
    return bool(4 * (beyond | (values > past.highest)).sum() >= len(values))


def _add_day(past: Past, peaks: np.ndarray, changes: float) -> None:
    past.days += 1
    past.usual_peak += (peaks[-1] - past.usual_peak) / past.days
    past.low_days += int(peaks[-1] < past.usual_peak / _STILL_COLLAPSED)
    if np.count_nonzero(peaks < past.least_peaks):
        # The record falls in steps, so that one collapse which was missed does not hide the next.
        step = np.where(np.isinf(past.least_peaks), 0, past.least_peaks / _UNDER_RECORD)
        past.least_peaks = np.fmin(past.least_peaks, np.maximum(peaks, step))
    past.fewest_changes = min(past.fewest_changes, changes)


def _so_far(operation: np.ufunc, days: np.ndarray) -> np.ndarray:
    return operation.accumulate(days, axis=1)


def _over_the_day(operation: np.ufunc, days: np.ndarray) -> np.ndarray:
    return np.broadcast_to(operation.reduce(days, axis=1)[:, None], days.shape)
