"""Which of a column's values are a glitch of its feed, judged by its earlier values alone.

The limits are far outside all that the column has done, so that real extremes pass. A suspect
value never widens the limits, so a lasting change of unit stays suspect.

A day's *peak* is the largest size of its values, whatever their sign.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

# How many sound days a column needs before its history judges any value, and before the limits
# are tight.
_FIRST_DAYS = 7
_SETTLED_DAYS = 28
# 999, 9999 and so on, which feeds put in place of a value.
_PLACEHOLDERS = 10.0 ** np.arange(3, 10) - 1

# A covariate may pass its extremes by this many times its range. One that is a price, or that has
# a short history, gets the larger number.
_RANGES = 8
_WILD_RANGES = 30
# A covariate is steady, as a load is, if its lowest value is above this share of its highest.
_STEADY_SHARE = 0.15
# A steady covariate may rise to this many times its highest value, and fall to its lowest value
# divided by the second number.
_STEADY_OVER = 3
_STEADY_UNDER = 4
# Where no limit is stated, the price may reach this many times its record, or this many times its
# usual peak, whichever is more.
_SPIKE_OVER_RECORD = 10
_SPIKE_OVER_USUAL = 200

# A day has collapsed if the usual peak is this many times its peak. After a day that collapsed,
# the second number is enough.
_COLLAPSE = 100
_STILL_COLLAPSED = 25
# The smallest peak on record must also be this many times the day's peak.
_UNDER_RECORD = 3
# In a market that has had this many days near zero, a day of zeros is no collapse.
_FEW_LOW_DAYS = 5

# A day whose value changes this many times cannot come twice by chance.
_FEWEST_CHANGES = 8
# The share of a day's values that a verdict needs, if they come together and if they come singly.
_JUDGED_SHARE_BY_DAY = 0.8
_JUDGED_SHARE_SINGLY = 0.25
# The share of a day's known values that must match the day before, for the day to be a repeat.
_MATCHING_SHARE = 0.8


class Fault(IntEnum):
    """Why a value is suspect."""

    NONE = 0
    BEYOND = 1  # It lies far outside the column's earlier values.
    COLLAPSED = 2  # Its day is zero, or far smaller than any earlier day.
    REPEATED = 3  # Its day is a copy of the day before.
    STUCK = 4  # Its day has one value throughout.


@dataclass(frozen=True)
class Traits:
    """What screening needs to know about a column.

    Attributes:
        is_price: Whether the column is any kind of price, and so may spike.
        limits: For a series that can be forecast, its floor and its cap. A mere input has None.
        comes_by_day: Whether a day's values come together. Otherwise each value is judged before
            the rest of its day is known.
        may_repeat: Whether two days may be the same, as a simulated load is on two mild days.
        may_rest: Whether a day near zero or at one value is normal, as when a plant is shut down.
    """

    is_price: bool
    limits: tuple[float, float] | None
    comes_by_day: bool
    may_repeat: bool = False
    may_rest: bool = False


@dataclass
class Past:
    """A summary of a column's sound values so far.

    Attributes:
        days: How many days were sound and more than half known.
        lowest: The lowest value.
        highest: The highest value.
        usual_peak: The mean of those days' peaks.
        least_peaks: The smallest peak of a day, by the slot up to which that day was known.
        low_days: How many days had a peak near zero.
        fewest_changes: The fewest times that the value changed within a day.
        repeats: How many days were the same as the day before.
    """

    days: int = 0
    lowest: float = np.inf
    highest: float = -np.inf
    usual_peak: float = 0
    least_peaks: np.ndarray | float = np.inf
    low_days: int = 0
    fewest_changes: float = np.inf
    repeats: int = 0

    def beyond(self, values: np.ndarray, traits: Traits) -> np.ndarray:
        """Mark the values that are out of all proportion to the stated limits, or to the past."""
        floor, cap = traits.limits or (-np.inf, np.inf)
        # A market file's limits may be out of date, so they get some slack.
        least_size = self.usual_peak if self.days else np.inf
        too_low = floor - max(abs(floor), least_size) / 2
        too_high = cap + max(abs(cap), least_size) / 2
        breaks_limits = (values < too_low) | (values > too_high)
        if self.days < _FIRST_DAYS:
            return breaks_limits
        under, over = self._plausible_range(traits)
        is_odd = (values < under) | (values > over) | self._is_placeholder(values, traits)
        # The past only judges a value on a side of zero that has no stated limit.
        is_unlimited = np.where(values < 0, np.isinf(floor), np.isinf(cap))
        return breaks_limits | (is_odd & is_unlimited)

    def _plausible_range(self, traits: Traits) -> tuple[float, float]:
        low, high = self.lowest, self.highest
        if traits.limits:
            reach = max(_SPIKE_OVER_RECORD * max(high, -low), _SPIKE_OVER_USUAL * self.usual_peak)
            if reach == 0 and traits.may_rest:  # A plant that has only rested shows no scale.
                return -np.inf, np.inf
            return -reach, reach
        is_wild = traits.is_price or self.days < _SETTLED_DAYS
        if not is_wild and low > _STEADY_SHARE * high:
            return low / _STEADY_UNDER, high * _STEADY_OVER
        reach = max(high - low, abs(high) / 2) * (_WILD_RANGES if is_wild else _RANGES)
        if reach == 0:  # A column that has only been zero has no scale to judge by.
            return -np.inf, np.inf
        return low - reach, high + reach

    def _is_placeholder(self, values: np.ndarray, traits: Traits) -> np.ndarray:
        """Mark the values that are all nines, and more than twice the column's extremes."""
        real_high = max(self.highest, 999 if traits.is_price else 0)  # A price of 999 can be real.
        is_far = (values < 2 * min(self.lowest, 0)) | (values > 2 * real_high)
        if not is_far.any():
            return is_far
        return is_far & is_all_nines(values)


def is_all_nines(values: np.ndarray) -> np.ndarray:
    """Mark 999, 9999 and so on, of either sign, which feeds put in place of a value."""
    return np.isin(np.floor(np.abs(values)), _PLACEHOLDERS)


def faults(days: np.ndarray, traits: Traits, past: Past) -> np.ndarray:
    """Return the ``Fault`` of each value, and add the sound days to ``past``.

    Args:
        days: A column's values, shaped (days, slots), with the oldest day first.
        traits: The column's traits.
        past: The summary of the column's earlier days. It is changed in place.
    """
    slots = days.shape[1]
    if np.ndim(past.least_peaks):
        # The summary may be of hourly means, while a request has finer slots.
        ends = np.linspace(0, np.size(past.least_peaks), slots + 1)[1:]
        past.least_peaks = np.take(past.least_peaks, np.maximum(ends.astype(int) - 1, 0))

    # Each of these arrays describes a value's day, as far as it is known when the value comes.
    known = ~np.isnan(days)
    known_share = _count_so_far(known, traits) / slots
    needed_share = _JUDGED_SHARE_BY_DAY if traits.comes_by_day else _JUDGED_SHARE_SINGLY
    is_judged = known & (known_share > needed_share)
    peaks = _so_far(np.fmax, np.abs(days), traits)
    changes = _count_so_far(np.abs(np.diff(days, prepend=np.nan)) > 0, traits)
    is_repeat = is_judged & (changes >= _FEWEST_CHANGES)
    is_repeat &= _is_copy_of_the_day_before(days, known_share, traits)

    # An ordinary day passes on these plain numbers alone, as work on its arrays is slow.
    lows = np.fmin.reduce(days, axis=1).tolist()
    highs = np.fmax.reduce(days, axis=1).tolist()
    first_peaks = np.fmin.reduce(peaks, axis=1).tolist()
    has_repeats = is_repeat.any(axis=1).tolist()
    ends_as_repeat = is_repeat[:, -1].tolist()
    is_mostly_known = (known_share[:, -1] > 0.5).tolist()
    day_changes = changes[:, -1].tolist()

    found = np.zeros(days.shape, np.int8)
    was_collapsed = False
    for day in np.flatnonzero(known.any(axis=1)).tolist():
        marks, low, high = found[day], lows[day], highs[day]
        if has_repeats[day] and not past.repeats and past.days >= 2 * _FIRST_DAYS:
            marks[is_repeat[day]] = Fault.REPEATED

        is_at_rest = traits.may_rest or (low == high and _may_rest_at(low, traits, past))
        is_stuck = low == high and past.fewest_changes >= _FEWEST_CHANGES and not is_at_rest
        if is_stuck and traits.comes_by_day and past.days >= _SETTLED_DAYS:
            marks[is_judged[day]] = Fault.STUCK

        small = past.usual_peak / (_STILL_COLLAPSED if was_collapsed else _COLLAPSE)
        if first_peaks[day] < small and past.days >= _FIRST_DAYS and not is_at_rest:
            is_low = peaks[day] < np.minimum(small, past.least_peaks / _UNDER_RECORD)
            if traits.limits and traits.limits[0] == 0:  # A price of zero is only at the floor.
                is_low &= peaks[day] > 0
            # A collapse that goes on from the day before is marked from the first value.
            can_be_marked = known[day] if was_collapsed else is_judged[day]
            marks[can_be_marked & is_low] = Fault.COLLAPSED
            was_collapsed = bool(marks[known[day]][-1] == Fault.COLLAPSED)
        else:
            was_collapsed = False

        if low < past.lowest or high > past.highest:
            beyond = past.beyond(days[day], traits)
            if traits.comes_by_day and beyond.any() and _spoils_the_day(days[day], beyond, past):
                beyond = known[day]
            marks[beyond] = Fault.BEYOND

        if not np.count_nonzero(marks):
            past.lowest = min(past.lowest, low)
            past.highest = max(past.highest, high)
            if is_mostly_known[day]:
                _add_day(past, peaks[day], day_changes[day])
                if ends_as_repeat[day]:
                    past.repeats += 1
    return found


def _is_copy_of_the_day_before(
    days: np.ndarray, known_share: np.ndarray, traits: Traits
) -> np.ndarray:
    """Mark the values whose day has so far matched the day before, and never differed from it."""
    if traits.may_repeat:
        return np.zeros(days.shape, dtype=bool)
    day_before = np.vstack([np.full_like(days[:1], np.nan), days[:-1]])
    differing = _count_so_far(np.abs(days - day_before) > 0, traits)
    matching_share = _count_so_far(days == day_before, traits) / days.shape[1]
    return (differing == 0) & (matching_share > _MATCHING_SHARE * known_share)


def _may_rest_at(value: float, traits: Traits, past: Past) -> bool:
    """Say whether the price may stand at a value all day: at a limit, or at a usual zero."""
    if not traits.limits:
        return False
    if value == 0:
        return past.low_days >= _FEW_LOW_DAYS
    return bool(np.isclose(value, traits.limits, rtol=0.01).any())


def _spoils_the_day(values: np.ndarray, beyond: np.ndarray, past: Past) -> bool:
    """Say whether a quarter of a day's values are odd or are new records.

    A change of unit spoils the whole day, though the day's smallest values may look right.
    """
    is_odd = beyond | (values > past.highest)
    return bool(is_odd.sum() >= len(values) / 4)


def _add_day(past: Past, peaks: np.ndarray, changes: float) -> None:
    """Add a sound day to the summary. ``peaks`` holds the day's peak up to each slot."""
    peak = float(peaks[-1])
    past.days += 1
    past.usual_peak += (peak - past.usual_peak) / past.days
    if peak < past.usual_peak / _STILL_COLLAPSED:
        past.low_days += 1
    if np.count_nonzero(peaks < past.least_peaks):
        # The record falls in steps, so that one collapse which was missed does not hide the next.
        step = np.where(np.isinf(past.least_peaks), 0, past.least_peaks / _UNDER_RECORD)
        past.least_peaks = np.fmin(past.least_peaks, np.maximum(peaks, step))
    past.fewest_changes = min(past.fewest_changes, changes)


def _count_so_far(marks: np.ndarray, traits: Traits) -> np.ndarray:
    """Count for each value the ``marks`` in the part of its day that is known when it comes."""
    return _so_far(np.add, marks.astype(float), traits)


def _so_far(operation: np.ufunc, days: np.ndarray, traits: Traits) -> np.ndarray:
    """Reduce for each value the part of its day that is known when the value comes."""
    if traits.comes_by_day:
        return np.broadcast_to(operation.reduce(days, axis=1)[:, None], days.shape)
    return operation.accumulate(days, axis=1)
