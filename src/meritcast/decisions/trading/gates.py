"""Which gates have closed, and whose orders are due."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.site import Site
from meritcast.decisions.trading.orders import Commitment
from meritcast.market.clock import DAY


class Window(NamedTuple):
    """The intervals of one series that can be ordered.

    Attributes:
        opens: The first interval whose gate is still open.
        due_until: The end of the last interval whose orders are or were due.
    """

    opens: pd.Timestamp
    due_until: pd.Timestamp


def windows(
    site: Site, forecasts: Forecasts, fills: Iterable[Commitment], now: pd.Timestamp
) -> dict[str, Window]:
    """Return the window of each of the site's series that has a gate.

    A gate closes at its time, or once any of its results or fills are known. Its orders are due
    once the series has a forecast for that gate, and else from the time that it should have one.
    """
    found = {}
    for series, venue in site.venues.items():
        if not venue.has_gate:
            continue
        expected = forecasts.of(series)
        filled = [fill.start for fill in fills if fill.series == series]
        known = [expected.published_until and expected.published_until - venue.clock.step, *filled]
        gates, starts = venue.timetable(venue.clock.day(now))
        closed = max(
            [gates.searchsorted(now), *(starts.searchsorted(t, "right") for t in known if t)]
        )
        due = gates.searchsorted(now + venue.notice, "right")
        if expected.first:
            due = max(due, starts.searchsorted(expected.first, "right"))
        last = len(starts) - 1
        found[series] = Window(starts[min(closed, last)], starts[min(due, last)])
    return found


def traded_until(site: Site, gates: Mapping[str, Window], forecasts: Forecasts) -> pd.Timestamp:
    """Return the end of the last day that is being traded, or else of the forecast's first."""
    clock = site.rules.clock
    last = max([forecasts.first, *(window.due_until - clock.step for window in gates.values())])
    return clock.at(np.array([clock.day(last)]), DAY)[0]
