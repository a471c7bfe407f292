"""An issued forecast in the shapes that clients ask for."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from meritcast.report.bulletin import Bulletin
from meritcast.server.files import Issue

_HOUR = timedelta(hours=1)


class Slot(NamedTuple):
    """An interval with its price."""

    start: datetime
    end: datetime
    price: float


def as_json(issue: Issue, bulletin: Bulletin) -> dict[str, Any]:
    """Return a forecast's rows, with where it came from and what its prices are in."""
    rows = issue.rows
    return {
        "issued": rows[0]["issued"],
        "source": issue.about.source if issue.about else rows[-1]["source"],
        "model": issue.about and issue.about.model,
        "version": issue.about and issue.about.version,
        "currency": bulletin.currency,
        "unit": bulletin.unit,
        "simulated": bulletin.simulated,
        "thresholds": issue.about and issue.about.thresholds,
        "forecasts": rows,
    }


def as_evcc(slots: list[Slot]) -> list[dict[str, Any]]:
    """Return the prices as the list that evcc reads as a tariff."""
    return [
        {"start": slot.start.isoformat(), "end": slot.end.isoformat(), "value": slot.price}
        for slot in slots
    ]


def with_fees(
    slots: list[Slot], fee: float = 0, tax: float = 0, export_fee: float = 0
) -> tuple[list[Slot], list[Slot]]:
    """Return what a kWh costs to buy in each of some slots, and what it earns when sold."""
    buying = [slot._replace(price=round((slot.price + fee) * (1 + tax), 9)) for slot in slots]
    return buying, [slot._replace(price=round(slot.price - export_fee, 9)) for slot in slots]


def as_emhass(buying: list[Slot], selling: list[Slot]) -> dict[str, Any]:
    """Return the prices of buying and of selling. EMHASS takes one offset, so they are in UTC."""
    sides = {"load_cost_forecast": buying, "prod_price_forecast": selling}
    return {
        name: {str(slot.start.astimezone(UTC)): slot.price for slot in slots}
        for name, slots in sides.items()
    }


def tariff(issues: Iterator[Issue], bulletin: Bulletin, with_published: bool = True) -> list[Slot]:
    """Return the published prices and then the expected ones, per kWh, without overlaps.

    Any gap in the prices, or after them, is filled by the newest forecast that covers it.
    """
    step = timedelta(minutes=bulletin.minutes)
    published = []
    for time, price in bulletin.prices.items():
        start = datetime.fromisoformat(time)
        published.append(Slot(start, start + step, price))
    slots = _slots(next(issues))
    if published and with_published:
        slots = _filled(published, slots, slots[-1].end)
    while any(first.end < second.start for first, second in pairwise(slots)):
        earlier = next(issues, None)
        if not earlier:
            break
        slots = _filled(slots, _slots(earlier), slots[-1].end)
    kwh = 1000 if bulletin.unit == "MWh" else 1
    return [slot._replace(price=round(slot.price / kwh, 9)) for slot in slots]


def _filled(slots: list[Slot], forecast: list[Slot], until: datetime) -> list[Slot]:
    """Return the slots, with the forecast's in any gap between them or before ``until``."""
    following = [*(slot.start for slot in slots[1:]), until]
    gaps = [(s.end, end) for s, end in zip(slots, following, strict=True) if s.end < end]
    parts = [
        Slot(max(slot.start, start), min(slot.end, end), slot.price)
        for start, end in gaps
        for slot in forecast
        if slot.start < end and slot.end > start
    ]
    return sorted(slots + parts)


def _slots(issue: Issue) -> list[Slot]:
    column = "mean" if "mean" in issue.rows[0] else "forecast"  # See `operation.tables.with_mean`.
    prices = {datetime.fromisoformat(row["time"]): float(row[column]) for row in issue.rows}
    step = min((later - start for start, later in pairwise(prices)), default=_HOUR)
    return [Slot(start, start + step, price) for start, price in prices.items()]
