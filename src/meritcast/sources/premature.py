"""Prices that are dated too late to be known yet. One of them would stop every forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY, Clock, spans, utc
from meritcast.sources.part import Part

_STRAY_AFTER, _FEWEST_DAYS_BEFORE = 7 * DAY, 28


def without_premature(parts: list[Part], clock: Clock) -> tuple[list[Part], list[str]]:
    """Set aside the prices beyond the day after a file came, and a stray day long after the rest.

    A download keeps its moment, so what it sent too early stays aside when that time has come.
    Files that lie wholly in the future are taken to be made up, and are left alone.
    """
    now, aside = pd.Timestamp.now("UTC"), {}
    priced = {k: p.frame["price"].dropna().index for k, p in enumerate(parts) if "price" in p.frame}
    for k, times in priced.items():
        came = now if parts[k].fetched is None else pd.Timestamp(parts[k].fetched, tz="UTC")
        aside[k] = clock.days(times) > clock.day(came + DAY / 8) + 1
    kept = [utc(priced[k][~aside[k]]) for k in priced]
    if not sum(map(len, kept)):
        return parts, []
    times = clock.local(np.unique(np.concatenate(kept)))
    earlier = times[times < times[-1] - DAY]
    if len(earlier) >= _FEWEST_DAYS_BEFORE * clock.slots_per_day and (
        times[len(earlier)] - earlier[-1] > _STRAY_AFTER
    ):
        aside = {k: own | (priced[k] > earlier[-1]) for k, own in aside.items()}
    parts, notes = list(parts), []
    for k, own in ((k, own) for k, own in aside.items() if own.any()):
        notes.append(
            f"Warning: {parts[k].name} has prices for {spans(priced[k][own], clock.step)}, which "
            "cannot be known yet or lie long after all others. They are set aside. Check the dates."
        )
        parts[k] = _before(parts[k], priced[k][own][0])
    return [part for part in parts if len(part.frame)], notes


def _before(part: Part, time: pd.Timestamp) -> Part:
    """Return the part without its prices from ``time`` on. Its other columns stay."""
    frame = part.frame.assign(price=part.frame["price"].where(part.frame.index < time))
    vintages = {
        name: own.take(own.time < time.to_datetime64()) if name == "price" else own
        for name, own in part.vintages.items()
    }
    closing = None if part.closing is None else part.closing[part.closing.index < time]
    return replace(part, frame=frame.dropna(how="all"), vintages=vintages, closing=closing)
