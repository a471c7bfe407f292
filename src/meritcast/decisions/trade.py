"""An entry of an asset's ``trade``, and the market that the entry names."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.market.clock import Clock, day_of
from meritcast.market.fields import offset_of
from meritcast.market.rules import Rules

Direction = Literal["up", "down"]
# A gate's orders are due from its series' issue time on, and at least this long before the gate.
_LEAST_NOTICE = timedelta(minutes=30)
_DAYS_AHEAD = 10  # No gate is due for a later day than this.
_ORDINARY_DAY = day_of(date(2024, 1, 17))  # No clock changes on this day.


class Trade(Strict):
    """One series that a site trades.

    Attributes:
        series: The series' name in the market file.
        reserve: For a reserve, the direction in which the site stands by. ``up`` delivers more.
        headroom: The MW that each MW of reserve keeps free in its direction.
        hours: The MWh that each MW of reserve keeps free in its direction.
        paid: Whether an accepted offer earns the series' price, or its own ``bid``. In the latter
            case, the series is the highest accepted price.
        lot_mw: Each order is a whole multiple of this power.
        optional: Whether the entry is left out in a market that has no such series.
    """

    series: str
    reserve: Literal["up", "down", "both"] | None = None
    headroom: float = Field(1, ge=1, le=10)
    hours: float = Field(0, ge=0, le=24)
    paid: Literal["marginal", "bid"] = "marginal"
    lot_mw: float | None = Field(None, gt=0)
    optional: bool = False

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for key in ("headroom", "hours", "paid"):
            if not self.reserve and getattr(self, key) != Trade.model_fields[key].default:
                problem = "is for a reserve. Remove it, or add `reserve`: up, down or both."
                raise mistake(problem, key)
        return self

    def holds(self, direction: Direction) -> bool:
        """Say whether the trade is a reserve in a direction."""
        return self.reserve in (direction, "both")


@dataclass(frozen=True)
class Venue:
    """A trade in its market.

    Attributes:
        trade: The trade.
        rules: The market's rules, with the traded series as the target and in its intervals.
        has_gate: Whether the site orders ahead. Otherwise it pays the price of whatever flows.
    """

    trade: Trade
    rules: Rules
    has_gate: bool

    @classmethod
    def of(cls, trade: Trade, rules: Rules, orders_ahead: bool) -> Self:
        """Return a trade's venue. A site that never ``orders_ahead`` does so only for reserves."""
        own = rules.in_intervals_of(trade.series)
        return cls(trade, own, own.has_auction and (orders_ahead or bool(trade.reserve)))

    @cached_property
    def clock(self) -> Clock:
        """A clock with the series' intervals."""
        return self.rules.clock

    @property
    def lot_mw(self) -> float | None:
        """The size of a lot. Without a gate there is no order, and so no lot."""
        return self.trade.lot_mw if self.has_gate else None

    @property
    def turn(self) -> timedelta:
        """How long after the start of a delivery day the last trade for that day is possible."""
        gate = self.rules.of_target.gate_closure
        return offset_of(gate) if gate and self.has_gate else timedelta.max

    @cached_property
    def notice(self) -> timedelta:
        """How long before a gate its orders are due."""
        any_day = np.array([_ORDINARY_DAY])
        gate = self.rules.gate_times(self.clock.at(any_day))[0]
        return max(gate - self.rules.issue_times(any_day)[0], _LEAST_NOTICE)

    def starts(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return the start of the series' interval in which each time lies."""
        return self.clock.floor(times, self.clock.step)

    def gate_of(self, time: pd.Timestamp) -> pd.Timestamp:
        """Return when the gate closes for the interval that starts at a time."""
        return self.rules.gate_times(pd.DatetimeIndex([time]))[0]

    def timetable(self, first: int) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """Return the gate and the first interval of each delivery day, from a ``first`` one on."""
        starts = self.rules.auction_starts(np.arange(first, first + _DAYS_AHEAD + 1))
        return self.rules.gate_times(starts), starts
