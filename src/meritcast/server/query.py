"""The parameters of a request for a forecast. One that cannot be honoured is refused."""

import math
import re
from collections.abc import Collection, Mapping
from datetime import datetime
from difflib import get_close_matches

from fastapi import HTTPException
from starlette.datastructures import QueryParams

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import HOUR, Clock

_FEES = ("fee", "tax", "export_fee")
OF_A_FORECAST = ("format", "issued", *_FEES)


def refuse_slips(given: QueryParams, taken: Collection[str]) -> None:
    """Refuse what is, or is nearly, a parameter of ours. Others may serve to pass by a cache."""
    for name in taken:
        if len(given.getlist(name)) > 1:
            raise HTTPException(400, f"`{name}` is given more than once. Give one value.")
    for name in (name for name in given if name not in taken):
        if name == "import_fee" and "fee" in taken:  # as an asset's file calls it, per MWh
            raise HTTPException(400, "`import_fee` is called `fee` here, and is per kWh.")
        if get_close_matches(name.lower(), OF_A_FORECAST, cutoff=0.8):
            raise HTTPException(400, f"There is no parameter '{name}' here. {choices(name, taken)}")


def fees(given: Mapping[str, str], format: str) -> dict[str, float]:
    found = {}
    for name in (name for name in _FEES if name in given):
        if format != "emhass":
            raise HTTPException(400, f"`{name}` goes with format=emhass. Leave it out.")
        try:
            found[name] = float(given[name])
        except ValueError:
            found[name] = math.nan
        if name == "tax" and not 0 <= found[name] < 1:
            raise HTTPException(400, "`tax` is a share under 1. Write it like 0.19.")
        if not abs(found[name]) < 1e6:
            raise HTTPException(400, f"`{name}` is an amount per kWh. Write it like 0.15.")
    return found


def moment(text: str, timezone: str) -> datetime:
    """Read `issued`. A date means its end, and an offset's + may have come as a space."""
    text = re.sub(r"(T[\d:]+) (\d\d:?\d\d)$", r"\1+\2", text.strip())
    text += "T23:59:59" * bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text))
    try:
        return Clock(timezone or "UTC", HOUR).parse(text, "`issued`")
    except InputError as error:
        raise HTTPException(400, str(error)) from None
