"""An asset's plan as JSON, with what it is to do at this moment."""

from datetime import datetime, timedelta
from typing import Any

from meritcast.report.bulletin import Bulletin
from meritcast.report.plans import PlanCard

Row = dict[str, Any]
_NO_PARTS = ("grid_mw", "grid_limit_mw", "load_mw", "solar_mw", "peak_mw", "unplanned_peak_mw")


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
    told: dict[str, Any] = {"mode": mode, "power_w": power, **watts}
    if "grid_limit_mw" in schedule[-1]:
        limit = row.get("grid_limit_mw")
        told["grid_limit_w"] = None if limit is None else round(1e6 * limit)
    if "self_use" in schedule[-1]:
        told["self_use"] = bool(row.get("self_use"))
    return told | {"is_planned": bool(row)}


def _parts(schedule: list[Row]) -> list[str]:
    """Return the columns of the parts' powers. A trade has a column of money beside its power."""
    last = schedule[-1]
    powers = [name for name in last if name.endswith("_mw") and name not in _NO_PARTS]
    return [name for name in powers if f"{name.removesuffix('mw')}earned" not in last]
