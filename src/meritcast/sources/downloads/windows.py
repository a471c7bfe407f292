"""The spans of time that a source is asked for, one request each."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import pandas as pd

from meritcast.sources.spec import Source

_STARTS = {"year": "YS", "month": "MS", "day": "D", "hour": "h"}


@dataclass(frozen=True)
class Window:
    """From ``start`` until just before ``end``, on the market's wall clock."""

    start: datetime
    end: datetime
    final_at: datetime  # after which its data is not revised

    @property
    def name(self) -> str:
        return f"{self.start:%Y%m%dT%H}"


def windows(source: Source, now: datetime) -> list[Window]:
    """Return them, oldest first. An address without dates has one, which never ends."""
    if source.since is None:
        return [Window(datetime(1970, 1, 1), now + timedelta(1), datetime.max)]
    step = pd.tseries.frequencies.to_offset(_STARTS.get(source.every) or source.every.upper())
    until = pd.Timestamp(source.until or "2200") + timedelta(1)
    reach = now + timedelta(source.every != "hour")  # tomorrow's auction may be out
    cut = datetime.max
    if source.ahead_days is not None:
        cut = datetime(now.year, now.month, now.day) + timedelta(source.ahead_days + 1)
        reach = cut - timedelta(seconds=1)
    first, last = step.rollback(pd.Timestamp(source.since)), min(until - timedelta(hours=1), reach)
    found = []
    for start in pd.date_range(first, last, freq=step):
        end, final = (start + step).to_pydatetime(), min(start + step, until).to_pydatetime()
        if source.online_days is None or now - end <= timedelta(source.online_days):
            found.append(
                Window(start.to_pydatetime(), min(end, cut), final + timedelta(source.revised_days))
            )
    return found


def spans(found: list[Window], most: int = 3) -> str:
    """Describe sorted windows as a few runs of dates, for a message."""
    runs: list[list[datetime]] = []
    for window in found:
        if runs and runs[-1][1] == window.start:
            runs[-1][1] = window.end
        else:
            runs.append([window.start, window.end])
    dates = [dict.fromkeys(f"{t:%Y-%m-%d}" for t in (a, b - timedelta(seconds=1))) for a, b in runs]
    more = f" and {len(runs) - most} more periods" if len(runs) > most else ""
    return ", ".join(" to ".join(pair) for pair in dates[:most]) + more
