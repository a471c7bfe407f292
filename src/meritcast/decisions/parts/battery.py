"""A battery."""

from math import isnan
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from meritcast.common.config import mistake
from meritcast.decisions.parts.part import SMALLEST_MW, Control, Part, Steps
from meritcast.decisions.program import Program, Room, Vector, previous, sums
from meritcast.decisions.state import State
from meritcast.market.clock import Clock


class Battery(Part):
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

    key = "battery"
    sign = 1
    rank = 2
    holds_reserve = True

    power_mw: float = Field(gt=0)
    capacity_mwh: float = Field(gt=0)
    efficiency: float = Field(0.9, gt=0, le=1)
    wear: float = Field(0, ge=0)
    cycles_per_day: float | None = Field(None, gt=0)
    min_mwh: float = Field(0, ge=0)
    stored_mwh: float | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for key in ("min_mwh", "stored_mwh"):
            if (getattr(self, key) or 0) > self.capacity_mwh:
                raise mistake(f"is above capacity_mwh ({self.capacity_mwh:g}). Lower it.", key)
        return self

    def stored_in(self, state: State) -> float:
        """Return the MWh that a plan starts from. They may lie under ``min_mwh``."""
        stored = self.stored_mwh if state.stored_mwh is None else state.stored_mwh
        return self.min_mwh if stored is None else min(stored, self.capacity_mwh)

    def gains(self, mw: np.ndarray) -> np.ndarray:
        """Return how fast the state of charge rises, while the battery delivers ``mw``."""
        return -np.where(mw > 0, mw, self.efficiency * mw)

    def left_today(self, state: State, clock: Clock) -> float:
        """Return the MWh that ``cycles_per_day`` leaves of the day on which a state stands."""
        if not self.cycles_per_day:
            return np.inf
        return max(self.cycles_per_day * self.capacity_mwh - _delivered_today(state, clock), 0)

    def add(self, program: Program, name: str, most_mw: np.ndarray) -> Vector:
        horizon, hours = program.horizon, program.hours
        initial = self.stored_in(horizon.state)
        lowest = min(self.min_mwh, initial)
        charge, discharge = program.variables(most_mw), program.variables(most_mw)
        is_limited = program.keeps(f"battery.capacity_mwh ({self.capacity_mwh:g})")
        stored = program.variables(
            *((self.capacity_mwh, lowest) if is_limited else (np.inf, -np.inf))
        )
        energy_in, energy_out = self.efficiency * hours * charge, hours * discharge
        before = previous(stored, program.variables(initial, initial, 1)[0])
        if horizon.midnight_mwh is not None:
            starts_a_day = np.diff(horizon.clock.days(horizon.times), prepend=0) > 0
            before[starts_a_day] = horizon.midnight_mwh[starts_a_day]
        program.require(stored == before + energy_in - energy_out)

        program.never_both(charge, discharge, (most_mw, most_mw))
        at = np.flatnonzero(np.full(program.count, is_limited) & horizon.pays_to_waste)
        if len(at):
            # As the battery never does both, what comes in must fit beside what was there, and what
            # goes out must have been there. Stating that saves the solver much searching.
            program.require(stored[at] + energy_out[at] <= self.capacity_mwh)
            program.require(stored[at] - energy_in[at] >= lowest)

        wanted = np.zeros(program.count) + horizon.reserve_mwh + self.min_mwh
        floor = wanted.astype(object)  # What is in store above the floor is free for reserves.
        if len(at := np.flatnonzero(wanted > lowest + SMALLEST_MW)):
            floor[at] -= program.deviation(1, len(at))
            program.require(stored[at] >= floor[at])
        if horizon.end:
            program.require([stored[-1] >= self.stored_in(horizon.end) - SMALLEST_MW])
        if self.cycles_per_day:
            first, *later = sums(energy_out, horizon.clock.days(horizon.times))
            daily = [day <= self.cycles_per_day * self.capacity_mwh for day in later]
            today = first <= self.left_today(horizon.state, horizon.clock)
            program.limit(f"battery.cycles_per_day ({self.cycles_per_day:g})", [today, *daily])

        program.pay("wear", [self.wear * energy_out.sum()])
        program.only_for_gain(charge)
        program.only_for_gain(discharge)
        program.firm_draws.append(-discharge)
        program.columns["stored_mwh"], program.charges = stored, before
        mw = discharge - charge

        # Whole lots cannot hit one exact charge, so the reserves leave a band around the charge.
        band = np.zeros(program.count) + horizon.lot_mwh * (self.efficiency < 1)
        band = band.clip(max=self.capacity_mwh - self.min_mwh)
        below = np.zeros(program.count, object)
        below[band > 0] = program.variables(band[band > 0], count=int((band > 0).sum()))

        def room(direction: str) -> Room:
            if direction == "up":
                least = floor + below
                return Room(most_mw - mw, (before - previous(least, lowest), stored - least))
            most = self.capacity_mwh - band + below
            return Room(mw + most_mw, (previous(most, self.capacity_mwh) - before, most - stored))

        program.rooms.append(room)
        return mw

    def control(self, name: str, state: State, steps: Steps, most_mw: np.ndarray) -> Control:
        return _BatteryControl(self, state, steps, most_mw)

    def verbs(self, name: str, has_load: bool) -> dict[str, int]:
        return {"charge": -1, "discharge" if has_load else "sell": 1}

    def costs(self, mw: np.ndarray, hours: float, was_on: bool) -> dict[str, np.ndarray]:
        return {"wear": self.wear * hours * mw.clip(0)}


class _BatteryControl(Control):
    """Follows the plan's state of charge. A plan with ``self_use`` is followed by its power."""

    def __init__(self, battery: Battery, state: State, steps: Steps, most_mw: np.ndarray) -> None:
        mw = steps.planned("battery_mw")
        super().__init__(-mw)
        self_use = steps.planned("self_use", np.nan)
        targets = steps.planned("stored_mwh", np.nan) - battery.gains(mw) * steps.hours_left
        self._targets = np.where(np.isnan(self_use), targets, np.nan).tolist()
        self._is_balancing = (self_use == 1).tolist()
        self._measured = steps.measured_mwh.clip(0, battery.capacity_mwh).tolist()
        self._ends_a_day = (np.diff(steps.clock.days(steps.times), append=0) > 0).tolist()
        self._battery, self._hours, self._most_mw = battery, steps.hours, most_mw.tolist()
        self._daily_mwh = (battery.cycles_per_day or np.inf) * battery.capacity_mwh
        self._stored = battery.stored_in(state)
        self._found = 0.0 if isnan(self._measured[0]) else self._measured[0] - self._stored
        self._stored += self._found
        self._delivered = _delivered_today(state, steps.clock)
        self._columns: dict[str, list[float]] = {"stored_mwh": [], "corrected_mwh": []}

    def wanted(self, step: int) -> float:
        draw = self.planned_draws[step]
        if not isnan(self._targets[step]):
            needed = self._draw_to(self._targets[step])
            if abs(needed - draw) > SMALLEST_MW:
                draw = needed
        return self._possible(step, draw)

    def balancing(self, step: int, draw: float, grid_mw: float) -> float:
        return self._possible(step, draw - grid_mw) if self._is_balancing[step] else draw

    def less(self, step: int, draw: float, excess_mw: float, is_physical: bool) -> float:
        return self._possible(step, draw - excess_mw)

    def more(self, step: int, draw: float, surplus_mw: float, is_physical: bool) -> float:
        return self._possible(step, draw + surplus_mw)

    def did(self, step: int, draw: float) -> float:
        before, after = self._measured[step : step + 2]
        if not isnan(before + after):  # Two measurements tell what the battery really did.
            power = self._battery.power_mw
            draw = min(max(self._draw_to(after), -power), power)
        self._stored += self._hours * draw * (self._battery.efficiency if draw > 0 else 1)
        self._delivered += self._hours * max(-draw, 0)
        corrected = 0.0 if isnan(after) else after - self._stored
        self._stored += corrected
        self._columns["stored_mwh"].append(self._stored)
        self._columns["corrected_mwh"].append(corrected + (self._found if step == 0 else 0))
        if self._ends_a_day[step]:
            self._delivered = 0
        return draw

    def finish(self, state: State) -> tuple[State, dict[str, list[float]]]:
        return state.changed(stored_mwh=self._stored, delivered_mwh=self._delivered), self._columns

    def _draw_to(self, mwh: float) -> float:
        gain = (mwh - self._stored) / self._hours
        return gain / self._battery.efficiency if gain > 0 else gain

    def _possible(self, step: int, draw: float) -> float:
        """Return the nearest draw that the power, the charge and the day's cycles allow."""
        battery = self._battery
        if draw > 0:
            return min(draw, self._most_mw[step], max(self._draw_to(battery.capacity_mwh), 0))
        mwh = min(self._stored - battery.min_mwh, self._daily_mwh - self._delivered)
        return max(draw, -self._most_mw[step], -max(mwh, 0) / self._hours)


def _delivered_today(state: State, clock: Clock) -> float:
    is_same_day = clock.day(state.at - clock.step) == clock.day(state.at)
    return state.delivered_mwh if is_same_day else 0
