"""A battery's true state of charge, as a user states it."""

import re

from meritcast.common.errors import InputError
from meritcast.decisions.site import Site

_STATED = re.compile(r"\s*(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*(%|[km]?wh|)\s*", re.IGNORECASE)
_MWH_OF = {"wh": 1e-6, "kwh": 1e-3, "mwh": 1, "": 1}
# A new battery may hold a little more than its rated capacity. Far more is a slip of units.
_MOST_SHARE = 1.2


def charge_of(site: Site, stated: object) -> float:
    """Return the MWh of a charge such as ``37%`` or ``3.7kWh``. A bare number is MWh."""
    battery = site.contract.battery
    if not battery:
        raise InputError(f"`stored` is for an asset with a battery, and {site.file} has none.")
    found = _STATED.fullmatch(str(stated))
    if not found:
        raise InputError(f"`stored` is {stated!r:.40}. Write it like 37%, 3.7kWh or 0.0037MWh.")
    number, unit = float(found[1]), found[2].lower()
    mwh = number * (battery.capacity_mwh / 100 if unit == "%" else _MWH_OF[unit])
    if mwh > _MOST_SHARE * battery.capacity_mwh:
        capacity = site.asset.in_its_units(f"battery.capacity_mwh ({battery.capacity_mwh:g})")
        raise InputError(
            f"`stored` is {number:g} {found[2] or 'MWh'}, far above {capacity}. Check its unit: "
            "write it like 37% or 3.7kWh."
        )
    return mwh
