"""Running totals: how to know one, and the energy between its readings."""

import numpy as np

from meritcast.market.clock import Clock
from meritcast.sources.meters.source import MeterSource
from meritcast.sources.meters.spans import DAY, HOUR, LONGEST_HOLD, Spans, usual_length
from meritcast.sources.meters.spikes import are_spikes, set_aside
from meritcast.sources.meters.tables import seconds_of, times_of

# A column is a running total if it rises this many times, and `_RISES_PER_FALL` more times for
# each fall that is no reset.
_FEWEST_RISES = 40
_RISES_PER_FALL = 200
_RISES_PER_RESET = 5
_LEFT_BY_A_RESET = 0.2  # A reset leaves at most this share of the total.
_LONGEST_DROPOUT = 3 * HOUR


def is_running_total(times: np.ndarray, values: np.ndarray) -> bool:
    """Say whether values only ever rise, but for resets that come at most about once a day."""
    steps = np.diff(values)
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    if rises >= _FEWEST_RISES + _RISES_PER_FALL * falls:
        return True
    resets = np.count_nonzero(_are_resets(values))
    days = (times[-1] - times[0]) / DAY
    are_rare = resets <= 1.2 * days + 1 and rises >= _RISES_PER_RESET * resets
    is_steady = rises >= _FEWEST_RISES and rises >= _RISES_PER_FALL * (falls - resets)
    return bool(are_rare and is_steady)


def differences(
    times: np.ndarray,
    totals: np.ndarray,
    source: MeterSource,
    unit: str,
    clock: Clock,
    is_net: bool,
) -> tuple[Spans, list[str]]:
    """Return the energy between a counter's readings, and notes.

    Args:
        times: When the counter was read, in seconds since 1970.
        totals: The readings.
        source: The meter's keys.
        unit: The unit of the readings, for notes.
        clock: The market's clock.
        is_net: Whether the counter may run backwards, as that of a net import may.
    """
    if len(times) < 2:
        raise source.refusal("has only one reading, and a counter needs two. Export more.")
    steps = np.diff(totals)
    backwards = np.count_nonzero((steps < 0) & ~_are_resets(totals))
    if backwards > max(2, 0.05 * np.count_nonzero(steps)):
        if is_net:
            return _without_gaps(Spans(times[:-1], times[1:], steps)), []
        raise source.refusal(
            f"is true, but the column falls {backwards:,} times, so it is no running total. "
            "Delete `counter`, or choose another column.",
            "counter",
        )
    is_glitch = _are_glitches(times, totals)
    why = "out of line with the counter"
    notes = set_aside(source.key, why, times[is_glitch], totals[is_glitch], unit, clock)
    times, totals = times[~is_glitch], totals[~is_glitch]
    if source.stamps == "start" or (not source.stamps and _run_ahead(times, totals, clock)):
        if not source.stamps:
            notes.append(
                f"{source.key}'s counter is already above 0 at midnight, so each reading is taken "
                "to include the interval that starts at its time. Set `stamps` to settle that."
            )
        if totals[0] <= 2 * np.median(totals[1:][np.diff(totals) < 0].tolist() or [0]):
            # The first reading follows a reset too, so the counter stood at 0 just before.
            totals = np.append(0, totals)
            times = np.append(times[0] - np.median(np.diff(times)), times)
        times = times + np.median(np.diff(times))

    lengths = np.diff(times)
    energy = np.diff(totals)
    falls = energy < 0
    rates = np.where(falls, 0, energy / lengths)
    highest_rate = rates[~are_spikes(rates)].max()
    # After a reset, the reading is what was used since. A new meter may start from any reading.
    is_reset = falls & (totals[1:] >= 0) & (totals[1:] <= 2 * highest_rate * lengths)
    is_unknown = falls & ~is_reset
    energy = np.where(is_reset, totals[1:], energy)
    # A reading of 0 hides what was used just before the reset, so the rate before goes on.
    is_hidden = is_reset & (totals[1:] == 0) & (lengths <= min(HOUR, 1.5 * np.median(lengths)))
    energy[is_hidden] = (np.append(0, rates[:-1]) * lengths)[is_hidden]
    if (energy[is_hidden] > 0).any():
        notes.append(
            f"{source.key}'s counter does not show the last interval before a reset to 0, so the "
            "power of the interval before is used."
        )
    energy[is_unknown] = np.nan
    why = "a fall of the counter, as at a new meter"
    notes += set_aside(source.key, why, times[1:][is_unknown], totals[1:][is_unknown], unit, clock)
    return _without_gaps(Spans(times[:-1], times[1:], energy)), notes


def _are_resets(totals: np.ndarray) -> np.ndarray:
    """Mark the steps from one reading to the next in which the total falls to nearly nothing."""
    return (np.diff(totals) < 0) & (np.abs(totals[1:]) <= _LEFT_BY_A_RESET * totals[:-1])


def _are_glitches(times: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Mark the readings that briefly leave the counter's course, such as a 0 during a restart."""
    is_glitch = np.zeros(len(totals), dtype=bool)
    for before in np.flatnonzero(np.diff(totals) < 0):
        fallen = before + 1
        in_time = np.searchsorted(times, times[fallen] + _LONGEST_DROPOUT, "right")
        following = totals[fallen : max(in_time, fallen + 2)]
        changed = np.flatnonzero(following != totals[fallen])
        if before and 0 < totals[before - 1] <= totals[fallen]:
            is_glitch[before] = True
        elif len(changed) and following[changed[0]] >= totals[before]:
            is_glitch[fallen : fallen + changed[0]] = True
    return is_glitch


def _run_ahead(times: np.ndarray, totals: np.ndarray, clock: Clock) -> bool:
    """Say whether readings at midnight have both been reset and counted on, which takes time."""
    after_resets = np.flatnonzero(_are_resets(totals)) + 1
    if not len(after_resets):
        return False
    wall = seconds_of(times_of(times[after_resets], clock).tz_localize(None))
    return bool(((wall % DAY == 0) & (totals[after_resets] > 0)).mean() > 0.5)


def _without_gaps(spans: Spans) -> Spans:
    """Set aside the energy of long gaps, since nothing shows when in a gap it was used."""
    usual, is_even = usual_length([spans])
    longest = max(3 * usual, HOUR if is_even else LONGEST_HOLD)
    is_gap = (spans.lengths > longest) & (spans.values != 0)
    return Spans(spans.starts, spans.ends, np.where(is_gap, np.nan, spans.values))
