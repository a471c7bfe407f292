"""What a market file says about the market itself, and the rules that follow from that."""

from collections.abc import Collection, Mapping
from typing import Any, Literal, Self

import pandas as pd
from pydantic import field_validator, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.market.clock import HOUR, Clock
from meritcast.market.fields import Duration, Moment, Resolution, Thresholds, Timezone, offset_of
from meritcast.market.holidays import holidays_in
from meritcast.market.rules import MARKET_PRICE, Rules
from meritcast.market.series import Kind, Known, Role, Series, usual_role

# The units that each kind may have. Reserves and powers default to the first.
_UNITS: dict[Kind, tuple[str, ...]] = {
    "price": ("MWh", "kWh"),
    "reserve": ("MW", "kW"),
    "power": ("MW", "kW", "W"),
}


class SeriesTerms(Strict):
    """One entry of a market file's `series`. ``Series`` explains the keys, but for ``per``.

    Attributes:
        per: Whether the files have a reserve's price per hour, or for the whole block.
    """

    kind: Kind = "price"
    unit: str | None = None
    resolution: Resolution | None = None
    per: Literal["hour", "block"] = "hour"
    issue_time: Moment | None = None
    gate_closure: Moment | None = None
    results: Moment | None = None
    floor: float | None = None
    cap: float | None = None
    thresholds: Thresholds | None = None

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        units = _UNITS[self.kind]
        if self.unit not in (None, *units):
            raise mistake(f"a {self.kind}'s unit is {' or '.join(units)}.", "unit")
        if self.per == "block" and self.kind != "reserve":
            raise mistake("is for a reserve. Add `kind: reserve`, or remove it.", "per")
        if self.kind == "reserve" and (self.floor or 0) < 0:
            raise mistake("a reserve's price is never negative. Remove it.", "floor")
        return self


class Terms(Strict):
    """What a market file says about the market itself.

    The keys from ``resolution`` to ``auction_day_ends`` are those of the series ``price``, and
    ``Series`` explains them.

    Attributes:
        timezone: The time zone of the market's clock.
        currency: The name of the money, for labels.
        holidays: The region whose public holidays count, as a code of the holidays package.
        series: The further columns that can be forecast.
        known: By column, when its values become known. The default is ``after_delivery``.
        delays: By column, how much later than that its values really come.
        roles: By column, its role, where that is not the usual one for its name.
        screen: Whether suspect values are set aside: in all columns, in none, or in those listed.
    """

    timezone: Timezone
    currency: str = ""
    holidays: str | None = None
    resolution: Literal["1h", "30min", "15min"] = "1h"
    issue_time: Moment = "11:00"
    gate_closure: Moment | None = None
    results: Moment | None = None
    thresholds: Thresholds | None = None
    price_floor: float | None = None
    price_cap: float | None = None
    unit: Literal["MWh", "kWh"] = "MWh"
    auction_day_ends: Literal["22:00", "23:00", "24:00"] = "24:00"
    series: dict[str, SeriesTerms] = {}
    known: dict[str, Known] = {}
    delays: dict[str, Duration] = {}
    roles: dict[str, Role] = {}
    screen: bool | tuple[str, ...] = True

    @field_validator("holidays")
    @classmethod
    def _region(cls, code: str | None) -> str | None:
        try:
            holidays_in(code, 2020)
        except NotImplementedError:
            raise mistake(
                f"'{code}' is no code of the holidays package. Write it like DE or CA-ON."
            ) from None
        return code

    @model_validator(mode="after")
    def _series_are_sound(self) -> Self:
        for name in ("price", MARKET_PRICE):
            if name in self.series:
                raise mistake("this name stands for the market's own price.", "series", name)
        for name in ("price", *self.series):
            self._check(name)
        return self

    @property
    def clock(self) -> Clock:
        """The clock that the files are read on. It has the shortest interval of any series."""
        resolutions = [self.resolution, *(terms.resolution for terms in self.series.values())]
        return Clock(self.timezone, min(pd.Timedelta(text) for text in resolutions if text))

    def rules(
        self, periods: Mapping[str, str], revised: Collection[str] = (), simulated: bool = False
    ) -> Rules:
        """Return the rules of a table on ``clock``.

        Args:
            periods: For each column of the table, in order, how long one of its values lasts.
            revised: The columns that have vintages.
            simulated: Whether the data comes from the simulator.
        """
        series = {
            name: self.record(name, period).model_copy(update={"is_revised": name in revised})
            for name, period in periods.items()
        }
        step = self.clock.step
        return Rules(
            timezone=self.timezone,
            resolution="1h" if step == HOUR else f"{step.seconds // 60}min",
            currency=self.currency,
            holidays=self.holidays,
            simulated=simulated,
            series=series,
        )

    def record(self, column: str, period: str = "60min") -> Series:
        """Return the record of a column, with a default for each key that the file leaves out."""
        known = self.known.get(column, "after_delivery")
        record = Series(
            role=self.roles.get(column) or usual_role(column),
            resolution=self.resolution,
            period=period,
            known=known,
            delay=self.delays.get(column),
            issue_time=self._usual_issue_time,
            is_screened=self.screen if isinstance(self.screen, bool) else column in self.screen,
        )
        stated = self._stated(column)
        if stated:
            return self._as_series(column, record, stated)
        if known == "day_ahead":
            return record.model_copy(update={"results": record.issue_time})
        if known == "after_auction":  # Such an input comes with the results of the price's auction.
            gate = self.gate_closure or record.issue_time
            return record.model_copy(update={"gate_closure": gate, "results": self.results or gate})
        return record

    @property
    def _usual_issue_time(self) -> str:
        """The price's issue time. Unless the file states it, it is no later than the gate."""
        if "issue_time" in self.model_fields_set or not self.gate_closure:
            return self.issue_time
        return min(self.issue_time, self.gate_closure, key=offset_of)

    def _stated(self, column: str) -> SeriesTerms | None:
        """Return what the file states of a series. The market's own keys are the price's."""
        if column != "price":
            return self.series.get(column)
        return SeriesTerms(
            resolution=self.resolution,
            issue_time=self._usual_issue_time,
            gate_closure=self.gate_closure,
            results=self.results,
            floor=self.price_floor,
            cap=self.price_cap,
        )

    def _as_series(self, column: str, record: Series, stated: SeriesTerms) -> Series:
        is_price = stated.kind == "price"
        issue_time = stated.issue_time or record.issue_time
        if not stated.issue_time and stated.gate_closure:
            issue_time = min(issue_time, stated.gate_closure, key=offset_of)
        keys = {
            "kind": stated.kind,
            "unit": stated.unit or (self.unit if is_price else _UNITS[stated.kind][0]),
            "resolution": stated.resolution or _block_of(record) or self.resolution,
            "issue_time": issue_time,
            "floor": (stated.floor or 0.0) if stated.kind == "reserve" else stated.floor,
            "cap": stated.cap,
            "thresholds": stated.thresholds,
        }
        if is_price and keys["unit"] == self.unit:
            keys["thresholds"] = stated.thresholds or self.thresholds
        if is_price and column not in self.roles:
            keys["role"] = "price"
        if column == "price":
            keys["auction_day_ends"] = self.auction_day_ends
        if stated.gate_closure or stated.results or record.known == "after_auction":
            gate = stated.gate_closure or issue_time
            keys |= {"known": "after_auction", "gate_closure": gate}
            keys |= {
                "results": stated.results or gate,
                "has_stated_gate": bool(stated.gate_closure),
            }
        return record.model_copy(update=keys)

    def _check(self, name: str) -> None:
        """Refuse a series whose keys contradict each other."""
        series = self.record(name)
        place = () if name == "price" else ("series", name)
        floor, cap = series.limits
        if floor >= cap:
            prefix = "price_" if name == "price" else ""
            raise mistake(f"must be below {prefix}cap ({cap:g}).", *place, f"{prefix}floor")
        if self.known.get(name) in ("day_ahead", "hour_ahead"):
            raise mistake(
                f"a {series.kind} known at its own issue time leaves nothing to forecast. "
                "Use after_auction or after_delivery.",
                "known",
                name,
            )
        if not (series.gate_closure and series.results):
            if offset_of(series.issue_time) > offset_of("24:00"):
                problem = "lies on the day of delivery, which needs an auction's `gate_closure`."
                raise mistake(problem, *place, "issue_time")
            return
        if self.known.get(name, "after_auction") != "after_auction":
            problem = "a series with `gate_closure` or `results` is known after_auction. Remove it."
            raise mistake(problem, "known", name)
        if offset_of(series.gate_closure) < offset_of(series.issue_time):
            raise mistake(
                f"is after `gate_closure` ({series.gate_closure}), so the forecast would come too "
                "late to bid on. Set an earlier time.",
                *place,
                "issue_time",
            )
        if offset_of(series.results) < offset_of(series.gate_closure):
            raise mistake(
                f"is before the auction's `gate_closure` ({series.gate_closure}), and no result is "
                "out by then. Set a later time.",
                *place,
                "results",
            )


def _block_of(record: Series) -> str | None:
    """Return the length of the blocks that a column's files have, if they have blocks."""
    if record.is_by_calendar or pd.Timedelta(record.period) <= HOUR:
        return None
    return f"{pd.Timedelta(record.period) // HOUR}h"


def stored_rules(header: dict[str, Any]) -> Rules:
    """Return the rules in the header of a stored table, or of stored features.

    Before format 3, a header had a market file's keys, and what reading the files had added.
    """
    if "periods" not in header:
        return Rules.model_validate(header)
    added = {key: header[key] for key in ("periods", "revised", "simulated") if key in header}
    terms = {key: value for key, value in header.items() if key not in added}
    return Terms.model_validate(terms).rules(**added)
