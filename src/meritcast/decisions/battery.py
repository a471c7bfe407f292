"""A battery."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.decisions.program import Program, Variable


class Battery(Strict):
    """A battery, which charges or discharges in an interval but never does both.

    Attributes:
        power_mw: The most that it charges or discharges.
        capacity_mwh: The energy that it can deliver when it is full.
        efficiency: The efficiency of a round trip. The whole loss falls on charging.
        wear: The cost of each MWh that it delivers.
        cycles_per_day: The most that it delivers in a day, in multiples of its capacity.
        min_mwh: The lowest state of charge that is allowed.
        stored_mwh: The state of charge when its first plan starts. The default is ``min_mwh``.
    """

    power_mw: float = Field(gt=0)
    capacity_mwh: float = Field(gt=0)
    efficiency: float = Field(0.9, gt=0, le=1)
    wear: float = Field(0, ge=0)
    cycles_per_day: float | None = Field(None, gt=0)
    min_mwh: float = Field(0, ge=0)
    stored_mwh: float | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.min_mwh > self.capacity_mwh:
            problem = f"is above capacity_mwh ({self.capacity_mwh:g}). Lower it."
            raise mistake(problem, "min_mwh")
        if self.stored_mwh is not None and not self.holds(self.stored_mwh):
            raise mistake(f"must lie {self.span}.", "stored_mwh")
        return self

    def holds(self, mwh: float) -> bool:
        """Say whether a state of charge is within the battery's limits."""
        return self.min_mwh <= mwh <= self.capacity_mwh

    @property
    def span(self) -> str:
        """The limits of the state of charge, in words for a message."""
        return f"between min_mwh ({self.min_mwh:g}) and capacity_mwh ({self.capacity_mwh:g})"

    def gains(self, mw: np.ndarray, hours: float) -> np.ndarray:
        """Return the MWh that each interval adds to the state of charge.

        Args:
            mw: What the battery delivers in each interval. It is negative while charging.
            hours: The length of an interval.
        """
        return -hours * np.where(mw > 0, mw, self.efficiency * mw)

    def add(self, program: Program, past: pd.DataFrame) -> Variable:
        """Add the battery to a program, and return its state of charge at each interval's end.

        ``past`` is the plan as it was followed until the program starts.
        """
        hours = program.hours
        charge = program.variable(self.power_mw)
        discharge = program.variable(self.power_mw)
        stored = program.variable(self.capacity_mwh, self.min_mwh)
        less_energy_in = (-self.efficiency * hours, charge)
        plus_energy_out = (hours, discharge)

        # The state of charge changes by what comes in, less what goes out. The first interval has
        # no variable before it, so its change counts from zero and includes the initial charge.
        carried_in = np.zeros(program.count)
        carried_in[0] = self._initial_mwh(past)
        program.require(
            program.change(stored),
            less_energy_in,
            plus_energy_out,
            lower=carried_in,
            upper=carried_in,
            limit=f"battery.capacity_mwh ({self.capacity_mwh:g}) with {carried_in[0]:g} MWh stored",
        )
        # As the battery never does both, what comes in must fit beside what was there, and what
        # goes out must have been there. That follows from the other limits, but stating it saves
        # the solver much searching.
        program.require((1, stored), plus_energy_out, upper=self.capacity_mwh)
        program.require((1, stored), less_energy_in, lower=self.min_mwh)
        program.never_both(charge, discharge)

        program.cost(self.wear * hours, discharge)
        program.only_for_gain(1, discharge)
        program.only_for_gain(1, charge)
        if self.cycles_per_day:
            daily_mwh = self.cycles_per_day * self.capacity_mwh
            left_mwh = np.full(len(np.unique(program.days)), daily_mwh)
            left_mwh[0] = max(daily_mwh - _delivered_on_the_first_day(program, past), 0)
            program.require(
                program.sums(program.days, discharge),
                upper=left_mwh / hours,
                limit=f"battery.cycles_per_day ({self.cycles_per_day:g})",
            )
        program.draws += [(1, charge), (-1, discharge)]
        program.columns["battery_mw"] = lambda x: x[discharge] - x[charge]
        program.columns["stored_mwh"] = lambda x: x[stored]
        return stored

    def _initial_mwh(self, past: pd.DataFrame) -> float:
        """Return the state of charge that earlier plans left, or else the one in the asset file."""
        earlier = past.get("stored_mwh", pd.Series()).dropna()
        if len(earlier):
            return np.clip(earlier.iloc[-1], self.min_mwh, self.capacity_mwh)
        return self.min_mwh if self.stored_mwh is None else self.stored_mwh


def _delivered_on_the_first_day(program: Program, past: pd.DataFrame) -> float:
    """Return the MWh that were delivered on the program's first day, before the program starts."""
    if "battery_mw" not in past:
        return 0
    today = past["battery_mw"][program.clock.days(past.index) == program.days[0]]
    return program.hours * today.clip(lower=0).sum()
