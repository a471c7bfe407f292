"""The record of one column: what it measures, in which intervals, and when it becomes known."""

from fnmatch import fnmatchcase
from typing import Literal

from meritcast.common.config import Strict

Kind = Literal["price", "reserve", "power"]
Known = Literal["after_day", "after_delivery", "hour_ahead", "after_auction", "day_ahead"]
Role = Literal[
    "price",  # Any price of electricity, or someone's forecast of one.
    "operator_price",  # The operator's forecast of the market's price.
    "gas",
    "fuel",  # The price of another fuel, or of emissions.
    "load",
    "load_forecast",
    "wind",
    "solar",
    "outages",
    "supply_cushion",
    "available_supply",
    "reserve_requirement",
    "other",
]

# The roles that the usual names stand for. The first pattern that matches counts.
_USUAL_ROLES: dict[str, Role] = {
    "operator_price*": "operator_price",
    "gas_price": "gas",
    "gas_price*": "fuel",
    "carbon_price*": "fuel",
    "coal_price*": "fuel",
    "oil_price*": "fuel",
    "*price*": "price",
    "load": "load",
    "load_forecast": "load_forecast",
    "wind": "wind",
    "wind_forecast": "wind",
    "wind_o*shore_forecast": "wind",
    "solar": "solar",
    "solar_forecast": "solar",
    "outages": "outages",
    "supply_cushion": "supply_cushion",
    "available_supply": "available_supply",
    "reserve": "reserve_requirement",
}


class Series(Strict):
    """One column of a market.

    The three times of day are written as in a market file, such as "11:00" or "D-2 15:00".

    Attributes:
        kind: What the column measures, if it can be forecast. A mere input has no kind.
        role: What the column means to the models that have it as an input.
        unit: The energy that a price is for, the power that a reserve's price is for, or the unit
            of a power.
        resolution: The length of the intervals that the column is forecast in.
        period: How long one value of its files lasts: ``day``, ``month`` or a duration.
        known: When its values become known.
        delay: How much later than that its values really come.
        issue_time: When a day's forecast of the column is issued.
        gate_closure: When its auction closes, if it has one.
        has_stated_gate: Whether the market file states that time. Otherwise it is the issue time.
        results: When a day's values are published, if they are known ``after_auction`` or
            ``day_ahead``.
        auction_day_ends: When its auction's delivery day ends, by the market's clock.
        floor: Its lowest possible value.
        cap: Its highest possible value.
        thresholds: The ascending boundaries between its classes.
        is_screened: Whether its suspect values are set aside.
        is_revised: Whether it has vintages.
        zone: For a neighbour's column, that neighbour. Its times are on that zone's clock.
    """

    kind: Kind | None = None
    role: Role = "other"
    unit: str = "MWh"
    resolution: str = "1h"
    period: str = "60min"
    known: Known = "after_delivery"
    delay: str | None = None
    issue_time: str = "11:00"
    gate_closure: str | None = None
    has_stated_gate: bool = False
    results: str | None = None
    auction_day_ends: str = "24:00"
    floor: float | None = None
    cap: float | None = None
    thresholds: tuple[float, ...] | None = None
    is_screened: bool = True
    is_revised: bool = False
    zone: str | None = None

    @property
    def limits(self) -> tuple[float, float]:
        """The floor and the cap. A limit that is not stated is infinite."""
        floor = -float("inf") if self.floor is None else self.floor
        cap = float("inf") if self.cap is None else self.cap
        return floor, cap

    @property
    def is_money(self) -> bool:
        """Whether the column is any kind of price, and so may spike."""
        if self.kind:
            return self.kind != "power"
        return self.role in ("price", "operator_price", "gas", "fuel")

    @property
    def may_rest(self) -> bool:
        """Whether a day at zero or at one value is normal, as when a plant is shut down."""
        return self.kind in ("reserve", "power")

    @property
    def is_forecast(self) -> bool:
        """Whether the column is published before the hour that it is for."""
        return self.known not in ("after_delivery", "after_day")

    @property
    def is_by_calendar(self) -> bool:
        """Whether one value lasts for a day or a month."""
        return self.period in ("day", "month")


class Zone(Strict):
    """The calendar of one zone of a coupled group."""

    timezone: str
    holidays: str | None = None


def usual_role(column: str) -> Role:
    """Return the role that a column has by its name, unless the market file states another."""
    for pattern, role in _USUAL_ROLES.items():
        if fnmatchcase(column.lower(), pattern):
            return role
    return "other"


def unit_label(kind: Kind | None, unit: str, currency: str) -> str:
    """Return the unit of a series in words, such as "EUR per MWh"."""
    if kind == "power":
        return unit
    label = f"{currency or 'price'} per {unit}"
    return f"{label} and hour" if kind == "reserve" else label
