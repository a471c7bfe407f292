"""`GET /plans/<name>/orders` and `POST /plans/<name>/fills`."""

import csv
from datetime import datetime
from typing import Any

from meritcast.project.paths import ProjectPaths
from meritcast.report.bulletin import Bulletin
from meritcast.report.plans import PlanCard
from meritcast.server.writing import recording

MOST_BYTES = 1_000_000


def open_orders(card: PlanCard, now: datetime) -> str:
    """Return `orders.csv` without the orders whose gates have closed since the run."""
    header, *lines = card.orders_csv.splitlines(keepends=True) or [""]
    gates = tuple(f"{gate.series},{gate.closes}," for gate in card.due_gates(now))
    return header + "".join(line for line in lines if line.startswith(gates))


def as_json(card: PlanCard, bulletin: Bulletin, now: datetime) -> dict[str, Any]:
    """Return the open gates' orders, with what a program needs to judge them."""
    rows = [
        row | {"mw": float(row["mw"]), "limit": float(row["limit"]) if row["limit"] else None}
        for row in csv.DictReader(open_orders(card, now).splitlines())
    ]
    return {
        "name": card.name,
        "market": card.market,
        "made": card.made,
        "failure": card.failure,
        "currency": bulletin.currency,
        "simulated": bulletin.simulated,
        "orders": rows,
    }


def record(project: ProjectPaths, name: str, body: bytes) -> list[str]:
    """Record the fills in a request's body and plan again. Return the notes on them."""
    from meritcast.api.fills import record_fills  # A server that only reads never needs the solver.

    with recording(project):
        return record_fills(project, name, body, "The body")[2]
