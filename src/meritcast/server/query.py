"""The parameters of a request for a forecast. One that cannot be honoured is refused."""

import re
from collections.abc import Collection
from datetime import datetime
from difflib import get_close_matches
from typing import Annotated, Literal

from fastapi import HTTPException
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.datastructures import QueryParams

from meritcast.common.errors import InputError, choices
from meritcast.market.clock import HOUR, Clock

_FEES = ("fee", "tax", "export_fee")
_PerKwh = Annotated[float, Field(gt=-1e6, lt=1e6, description="an amount per kWh, like 0.15")]


class PlanQuery(BaseModel):
    """The parameters of `/plans/<name>`."""

    format: Literal["json", "csv"] = "json"


class ForecastQuery(BaseModel):
    """The parameters of `/forecasts/<market>/<product>`."""

    format: Literal["json", "csv", "evcc", "emhass"] = "json"
    issued: str | None = None
    fee: _PerKwh = 0
    tax: float = Field(0, ge=0, lt=1, description="a share under 1, like 0.19")
    export_fee: _PerKwh = 0
    asset: str | None = None
    side: Literal["buy", "sell"] = Field("buy", description="buy or sell")

    @property
    def fees(self) -> dict[str, float]:
        """The tariff's keys, which only the format `emhass` takes."""
        return self.model_dump(include=set(_FEES))


def in_words(error: RequestValidationError) -> str:
    """Return the first thing that FastAPI has refused in a query, as one sentence with a remedy."""
    first = error.errors()[0]
    name, given = str(first["loc"][-1]), str(first["input"])[:80]
    if name == "format":
        formats = re.findall(r"'(\w+)'", first["ctx"]["expected"])
        return f"There is no format '{given}' here. {choices(given, formats)}"
    return f"`{name}` is '{given}'. Give {ForecastQuery.model_fields[name].description}."


def refuse_slips(given: QueryParams, taken: Collection[str]) -> None:
    """Refuse a parameter that is repeated, misplaced or misspelt.

    ``taken`` names the route's parameters. A name that is like none of ours is let through, since a
    client may add one to get past a cache.
    """
    for name in taken:
        if len(given.getlist(name)) > 1:
            raise HTTPException(400, f"`{name}` is given more than once. Give one value.")
    for name in given:
        if name in _FEES and name in taken and given.get("format") != "emhass":
            raise HTTPException(400, f"`{name}` goes with format=emhass. Leave it out.")
        if name in _FEES and name in taken and "asset" in given:
            raise HTTPException(400, f"`asset` has its own tariff. Leave out `{name}`.")
        if name == "asset" and name in taken and given.get("format") not in ("evcc", "emhass"):
            raise HTTPException(400, "`asset` goes with format=evcc or format=emhass.")
        if name == "side" and name in taken and given.get("format") != "evcc":
            raise HTTPException(400, "`side` goes with format=evcc. Leave it out.")
        if name in taken:
            continue
        # An asset's file calls it so, and has it per MWh.
        if name == "import_fee" and "fee" in taken:
            raise HTTPException(400, "`import_fee` is called `fee` here, and is per kWh.")
        if get_close_matches(name.lower(), ForecastQuery.model_fields, cutoff=0.8):
            raise HTTPException(400, f"There is no parameter '{name}' here. {choices(name, taken)}")


def moment(text: str, timezone: str) -> datetime:
    """Read `issued`. A date means its end, and an offset's + may have come as a space."""
    text = re.sub(r"(T[\d:]+) (\d\d:?\d\d)$", r"\1+\2", text.strip())
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        text += "T23:59:59"
    try:
        return Clock(timezone or "UTC", HOUR).parse(text, "`issued`")
    except InputError as error:
        raise HTTPException(400, str(error)) from None
