"""What the file, the server, the notices and the report are told of a site's gates and orders."""

from collections.abc import Iterator, Sequence
from math import isnan

import pandas as pd

from meritcast.decisions.plan import DECIMALS, Plan
from meritcast.decisions.site import Site
from meritcast.decisions.trading.orders import Order
from meritcast.decisions.trading.tickets import Gate, order_table
from meritcast.forecasting.outlook import day_name
from meritcast.operation.tables import as_csv
from meritcast.report.alerts import Alert
from meritcast.report.plans import GateCard


def orders_text(gates: Sequence[Gate]) -> str:
    """Return the gates' orders as `orders.csv` has them."""
    table = order_table(gates)
    times = {
        name: table[name].map(pd.Timestamp.isoformat) for name in ("gate_closure", "start", "end")
    }
    return as_csv(table.assign(**times), DECIMALS)


def gate_cards(site: Site, gates: Sequence[Gate]) -> tuple[GateCard, ...]:
    """Return the open gates as people read them."""
    return tuple(
        GateCard(
            series=gate.series,
            due=gate.due.isoformat(),
            closes=gate.closes.isoformat(),
            day=day_name(gate.start + pd.Timedelta(hours=12)),  # An auction's day may start early.
            unit=site.venues[gate.series].rules.unit_label,
            orders=None if gate.orders is None else tuple(_rows(site, gate.orders)),
        )
        for gate in gates
    )


def missed_gates(site: Site, plan: Plan) -> list[Alert]:
    """Return an alert for each series that a trading site has had no orders for in time."""
    alerts = []
    for series, last in plan.missed.items() if site.contract.is_trading else ():
        gate = site.venues[series].gate_of(last)
        values = {"series": series, "day": day_name(last), "gate": f"{gate:%H:%M} on {gate:%A}"}
        alerts.append(
            Alert(kind="missed_gate", subject=f"{series} {gate.isoformat()}", values=values)
        )
    return alerts


def _rows(site: Site, orders: Sequence[Order]) -> Iterator[tuple[str, str, str, str]]:
    """Yield the hours, the side, the power and any limit of each run of equal orders."""
    runs: list[Order] = []
    for order in orders:
        last = runs[-1] if runs else None
        if last and last.end == order.start and _terms(site, last) == _terms(site, order):
            runs[-1] = last._replace(end=order.end)
        else:
            runs.append(order)
    for run in runs:
        end = f"{run.end:%H:%M}".replace("00:00", "24:00")
        yield f"{run.start:%H:%M} to {end}", *_terms(site, run)


def _terms(site: Site, order: Order) -> tuple[str, str, str]:
    unit, factor = site.power_unit
    limit = "" if isnan(order.limit) else f"{order.limit:.10g}"
    power = f"{round(factor * abs(order.mw), 3):.10g} {unit}"
    return "sell" if order.mw > 0 else "buy", power, limit
