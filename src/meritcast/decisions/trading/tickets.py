"""The orders of the open gates, as a user is to place them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.site import Site
from meritcast.decisions.trading.gates import Window
from meritcast.decisions.trading.orders import Order

COLUMNS = ("series", "gate_closure", "start", "end", "side", "mw", "limit")
_GATES_AHEAD = 3  # So many gates of each series are listed.


class Gate(NamedTuple):
    """One open gate of one series.

    Attributes:
        series: The series.
        due: When its orders should be decided.
        closes: When it closes.
        start: The first interval that it is for.
        orders: Its orders, without those of 0 MW. There are none until they are due.
    """

    series: str
    due: pd.Timestamp
    closes: pd.Timestamp
    start: pd.Timestamp
    orders: list[Order] | None


def open_gates(site: Site, windows: Mapping[str, Window], orders: Iterable[Order]) -> list[Gate]:
    """Return the next gates of each series, in the order in which they close."""
    placed = [order for order in orders if abs(order.mw) > 10 * SMALLEST_MW]
    gates = []
    for series, (opens, due_until) in windows.items():
        venue = site.venues[series]
        closings, starts = venue.timetable(venue.clock.day(opens))
        first = starts.searchsorted(opens)
        for k in range(first, first + _GATES_AHEAD):
            own = [o for o in placed if o.series == series and starts[k] <= o.start < starts[k + 1]]
            due = own if starts[k] < due_until else None
            gates.append(Gate(series, closings[k] - venue.notice, closings[k], starts[k], due))
    return sorted(gates, key=lambda gate: gate.closes)


def order_table(gates: Iterable[Gate]) -> pd.DataFrame:
    """Return the orders of some gates, with a row for each."""
    rows = [
        (o.series, gate.closes, o.start, o.end, "sell" if o.mw > 0 else "buy", abs(o.mw), o.limit)
        for gate in gates
        for o in gate.orders or ()
    ]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"mw": float, "limit": float})
