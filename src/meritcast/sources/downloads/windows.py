"""The spans of time that a source is asked for, one request for a span."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import pandas as pd

from meritcast.sources.spec import Source

_FREQUENCIES = {"year": "YS", "month": "MS", "day": "D", "hour": "h"}
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Window:
    """The time from ``start`` until just before ``end``, on the market's wall clock.

    After ``final_at``, the service no longer revises the window's data.
    """

    start: datetime
    end: datetime
    final_at: datetime

    @property
    def name(self) -> str:
        """What the window is called in the archive, such as 20240330T00."""
        return f"{self.start:%Y%m%dT%H}"


def wall_time(timezone: str) -> datetime:
    """Return what a clock in a time zone shows now, without the zone."""
    return pd.Timestamp.now(timezone).tz_localize(None).to_pydatetime()


def start_of_day(time: datetime) -> datetime:
    """Return the midnight at which a time's day starts."""
    return datetime(time.year, time.month, time.day)


def windows(source: Source, now: datetime) -> list[Window]:
    """Return a source's windows, oldest first. An address without dates has one that never ends."""
    if source.since is None:
        return [Window(datetime(1970, 1, 1), now + _DAY, datetime.max)]
    step = pd.tseries.frequencies.to_offset(_FREQUENCIES.get(source.every) or source.every.upper())
    until = pd.Timestamp(source.until or "2200") + _DAY
    if source.ahead_days is not None:
        latest_end = start_of_day(now) + timedelta(days=source.ahead_days + 1)
        latest_start = latest_end - timedelta(seconds=1)
    else:
        latest_end = datetime.max
        # Windows of a day or more reach tomorrow, as tomorrow's auction may be out.
        latest_start = now if source.every == "hour" else now + _DAY
    first = step.rollback(pd.Timestamp(source.since))
    last = min(until - timedelta(hours=1), latest_start)
    found = []
    for start in pd.date_range(first, last, freq=step):
        end = (start + step).to_pydatetime()
        if source.online_days is not None and now - end > timedelta(days=source.online_days):
            continue
        final_at = min(end, until.to_pydatetime()) + timedelta(days=source.revised_days)
        found.append(Window(start.to_pydatetime(), min(end, latest_end), final_at))
    return found


def spans(found: list[Window], most: int = 3) -> str:
    """Describe sorted windows for a message, as at ``most`` a few runs of dates."""
    runs: list[list[datetime]] = []
    for window in found:
        if runs and runs[-1][1] == window.start:
            runs[-1][1] = window.end
        else:
            runs.append([window.start, window.end])
    texts = []
    for start, end in runs[:most]:
        first = start.date()
        last = (end - timedelta(seconds=1)).date()
        texts.append(str(first) if first == last else f"{first} to {last}")
    more = f" and {len(runs) - most} more periods" if len(runs) > most else ""
    return ", ".join(texts) + more
