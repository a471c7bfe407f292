"""An asset's plan as JSON, with what it is to do at this moment."""

from datetime import datetime, timedelta
from typing import Any

from meritcast.report.bulletin import Bulletin
from meritcast.report.plans import PlanCard

Row = dict[str, Any]


def as_json(rows: list[Row], card: PlanCard, market: str, bulletin: Bulletin) -> dict[str, Any]:
    """Return a plan's rows with what its card and its market's bulletin say of it."""
    return {
        "name": card.name,
        "market": market,
        "issued": card.issued,
        "date": card.date,
        "sentence": card.sentence,
        "failure": card.failure,
        "currency": bulletin.currency,
        "unit": bulletin.unit,
        "simulated": bulletin.simulated,
        "money": card.money,
        "plan": rows,
    }


def now(schedule: list[Row], minutes: int, moment: datetime) -> dict[str, Any]:
    """Return what the asset is to do at a moment, in watts.

    ``power_w`` is positive when the battery delivers. Where no plan reaches, the battery holds.
    """
    row: Row = {}
    for planned in reversed(schedule):
        start = datetime.fromisoformat(planned["time"])
        if start <= moment:
            row = planned if moment < start + timedelta(minutes=minutes) else {}
            break
    watts = {
        part.removesuffix("mw") + "w": round(1e6 * (row.get(part) or 0))
        for part in _parts(schedule)
    }
    power = watts.pop("battery_w", 0)
    if power > 0:
        mode = "discharge"
    elif power < 0:
        mode = "charge"
    else:
        mode = "hold"
    return {"mode": mode, "power_w": power, **watts, "is_planned": bool(row)}


def _parts(schedule: list[Row]) -> list[str]:
    return [name for name in ("battery_mw", "flexible_mw", "generator_mw") if name in schedule[-1]]
