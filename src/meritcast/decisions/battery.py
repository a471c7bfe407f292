"""A battery."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.decisions.program import Program, Variable


class Battery(Strict):
    power_mw: float = Field(gt=0)
    capacity_mwh: float = Field(gt=0)  # what it can deliver when full
    efficiency: float = Field(0.9, gt=0, le=1)  # of a round trip. The loss falls on charging.
    wear: float = Field(0, ge=0)  # per MWh delivered
    cycles_per_day: float | None = Field(None, gt=0)
    min_mwh: float = Field(0, ge=0)
    stored_mwh: float | None = None  # when its first plan starts. By default `min_mwh`.

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.min_mwh > self.capacity_mwh:
            problem = f"is above capacity_mwh ({self.capacity_mwh:g}). Lower it."
            raise mistake(problem, "min_mwh")
        if self.stored_mwh is not None and not self.holds(self.stored_mwh):
            raise mistake(f"must lie {self.span}.", "stored_mwh")
        return self

    def holds(self, mwh: float) -> bool:
        return self.min_mwh <= mwh <= self.capacity_mwh

    @property
    def span(self) -> str:
        return f"between min_mwh ({self.min_mwh:g}) and capacity_mwh ({self.capacity_mwh:g})"

    def gains(self, mw: np.ndarray, hours: float) -> np.ndarray:
        """Return the MWh that each interval adds to the charge. ``mw`` is what it delivers."""
        return -hours * np.where(mw > 0, mw, self.efficiency * mw)

    def add(self, program: Program, past: pd.DataFrame) -> Variable:
        """Return the energy that is stored at the end of each interval."""
        hours, start = program.hours, np.zeros(program.count)
        start[0] = self.min_mwh if self.stored_mwh is None else self.stored_mwh
        if len(earlier := past.get("stored_mwh", pd.Series()).dropna()):
            start[0] = np.clip(earlier.iloc[-1], self.min_mwh, self.capacity_mwh)
        charge, deliver = program.variable(self.power_mw), program.variable(self.power_mw)
        stored = program.variable(self.capacity_mwh, self.min_mwh)
        flows = (-self.efficiency * hours, charge), (hours, deliver)
        size = f"battery.capacity_mwh ({self.capacity_mwh:g}) with {start[0]:g} MWh stored"
        program.require(program.change(stored), *flows, lower=start, upper=start, limit=size)
        # As it does not do both, what comes in must fit beside what was there, and what goes out
        # must have been there. That follows from the rest, but saves the solver much searching.
        program.require((1, stored), (hours, deliver), upper=self.capacity_mwh)
        program.require((1, stored), flows[0], lower=self.min_mwh)
        program.never_both(charge, deliver)
        program.cost(self.wear * hours, deliver)
        program.only_for_gain(1, deliver)
        program.only_for_gain(1, charge)
        if self.cycles_per_day:
            left = np.full(len(np.unique(program.days)), self.cycles_per_day * self.capacity_mwh)
            if "battery_mw" in past:
                today = past["battery_mw"][program.clock.days(past.index) == program.days[0]]
                left[0] = max(left[0] - hours * today.clip(lower=0).sum(), 0)
            limit = f"battery.cycles_per_day ({self.cycles_per_day:g})"
            program.require(program.sums(program.days, deliver), upper=left / hours, limit=limit)
        program.draws += [(1, charge), (-1, deliver)]
        program.columns["battery_mw"] = lambda x: x[deliver] - x[charge]
        program.columns["stored_mwh"] = lambda x: x[stored]
        return stored
