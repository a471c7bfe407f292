"""Prices that are dated too late to be known yet. One of them would stop every forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY, HOUR, Clock, spans, utc
from meritcast.market.fields import offset_of
from meritcast.market.series import Series
from meritcast.sources.part import Part

# A last day of prices is stray if it follows this long a gap, after this many days of prices.
_STRAY_AFTER = 7 * DAY
_FEWEST_DAYS_BEFORE = 28
_MARGIN = 3 * HOUR  # A file that came this shortly before midnight counts as the next day's.


def without_premature(
    parts: list[Part], clock: Clock, name: str, series: Series
) -> tuple[list[Part], list[str]]:
    """Set aside the prices beyond the day after a file came, and a stray day long after the rest.

    A download keeps its moment, so prices that it sent too early stay aside when their time has
    come. Files that lie wholly in the future are taken to be made up, and are left alone.

    Args:
        parts: The parts of all sources.
        clock: The clock that they were read on.
        name: The series to look at.
        series: Its record. An auction that is held earlier allows for later days.

    Returns:
        The parts without those prices, and a warning for every part that had any.
    """
    days_ahead = max(-offset_of(series.results or "11:00").days, 1)
    what = "prices" if name == "price" else f"values of {name}"
    now = pd.Timestamp.now("UTC")
    priced: dict[int, pd.DatetimeIndex] = {}
    is_aside: dict[int, np.ndarray] = {}
    for place, part in enumerate(parts):
        if name in part.frame:
            came = now if part.fetched is None else pd.Timestamp(part.fetched, tz="UTC")
            priced[place] = part.frame[name].dropna().index
            is_aside[place] = clock.days(priced[place]) > clock.day(came + _MARGIN) + days_ahead
    timely = [utc(times[~is_aside[place]]) for place, times in priced.items()]
    if not any(len(times) for times in timely):
        return parts, []
    last_good = _last_before_a_stray_day(clock.local(np.unique(np.concatenate(timely))), clock)

    parts = list(parts)
    notes = []
    for place, times in priced.items():
        if last_good is not None:
            is_aside[place] = is_aside[place] | (times > last_good)
        aside = times[is_aside[place]]
        if len(aside):
            notes.append(
                f"Warning: {parts[place].name} has {what} for {spans(aside, clock.step)}, which "
                "cannot be known yet or lie long after all others. They are set aside. Check the "
                "dates."
            )
            parts[place] = _before(parts[place], name, aside[0])
    return [part for part in parts if len(part.frame)], notes


def _last_before_a_stray_day(times: pd.DatetimeIndex, clock: Clock) -> pd.Timestamp | None:
    """Return the time that the prices really end at, if their last day lies long after it."""
    earlier = times[times < times[-1] - DAY]
    if len(earlier) < _FEWEST_DAYS_BEFORE * clock.slots_per_day:
        return None
    gap = times[len(earlier)] - earlier[-1]
    return earlier[-1] if gap > _STRAY_AFTER else None


def _before(part: Part, name: str, time: pd.Timestamp) -> Part:
    """Return the part without a column's values from ``time`` on. The part's other columns stay."""
    frame = part.frame.assign(**{name: part.frame[name].where(part.frame.index < time)})
    vintages = dict(part.vintages)
    if name in vintages:
        vintages[name] = vintages[name].take(vintages[name].time < time.to_datetime64())
    closing = part.closing
    if closing is not None and name == "price":
        closing = closing[closing.index < time]
    return replace(part, frame=frame.dropna(how="all"), vintages=vintages, closing=closing)
