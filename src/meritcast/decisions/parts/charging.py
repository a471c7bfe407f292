"""Energy by a deadline, at any power up to a charger's, such as a car needs."""

from math import isnan
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import mistake
from meritcast.decisions.parts.owing import Owing, OwingControl
from meritcast.decisions.parts.part import Control, Steps
from meritcast.decisions.program import CROWDING_SHARE, Program, Vector, previous
from meritcast.decisions.state import State
from meritcast.decisions.when import MINUTES_PER_DAY, TimeOfDay, minute_of, minutes_in
from meritcast.market.clock import HOUR, Clock


class Charging(Owing):
    """A load that must get ``mwh`` between two times of each day.

    Attributes:
        power_mw: The most that it draws.
        mwh: The energy that it must get.
        since: From when it may draw. The asset file calls this key ``from``.
        by: The deadline.
    """

    key = "charging"
    rank = 1

    power_mw: float = Field(gt=0)
    mwh: float = Field(gt=0)
    since: TimeOfDay
    by: TimeOfDay

    @model_validator(mode="after")
    def _fits(self) -> Self:
        hours = minutes_in(self.spans).sum() / 60
        if self.mwh > self.power_mw * hours + 1e-9:
            raise mistake(
                f"does not fit into the {hours:g} hours from {self.since} to {self.by} at "
                f"power_mw ({self.power_mw:g}). Lower it, or allow more time.",
                "mwh",
            )
        return self

    @property
    def due_mwh(self) -> float:
        return self.mwh

    @property
    def spans(self) -> str:
        return f"{self.since}-{self.by}"

    @property
    def first_minute(self) -> int:
        return minute_of(self.by) % MINUTES_PER_DAY

    def add(self, program: Program, name: str, most_mw: np.ndarray) -> Vector:
        horizon = program.horizon
        most_mw = most_mw * self.allowed_share(horizon.times, horizon.clock)
        mw = program.variables(most_mw)
        periods = self.periods(horizon.times, horizon.clock)
        firsts = np.unique(periods, return_index=True)[1]
        lasts = np.append(firsts[1:], program.count) - 1
        due = np.full(len(firsts), self.mwh)
        due[0] = self.owed_at_first(name, horizon.state, horizon.clock)
        # An outage, a late first plan or summer time may leave too little time for all of it.
        left = (due - np.add.reduceat(most_mw, firsts) * program.hours).clip(0)
        if horizon.end:
            left[-1] = max(left[-1], horizon.end.owed.get(name, 0))

        owed = program.variables()
        before = previous(owed, 0)
        before[firsts] = due
        program.require(owed == before - program.hours * mw)
        program.limit(
            f"{name}.mwh ({self.mwh:g}) by {self.by} at power_mw ({self.power_mw:g})",
            owed[lasts] - program.breach(1, len(lasts)) <= left,
        )
        if horizon.is_crowded:  # The last hour stays free, for catching up after giving way.
            earlier = np.maximum(lasts - horizon.clock.slots_in(1), firsts)
            program.require(owed[earlier] - program.deviation(CROWDING_SHARE, len(lasts)) <= left)
        # Of equally good times the earliest are taken, which leaves time to catch up.
        program.only_for_gain(owed)
        program.firm_draws.append(mw)
        program.columns[f"{name}_owed_mwh"] = owed
        return mw

    def control(self, name: str, state: State, steps: Steps, most_mw: np.ndarray) -> Control:
        return _ChargingControl(self, name, state, steps, most_mw)

    def verbs(self, name: str, has_load: bool) -> dict[str, int]:
        return {f"charge {'the car' if name == self.key else name}": 1}

    def unplanned(self, times: pd.DatetimeIndex, clock: Clock, most_mw: np.ndarray) -> np.ndarray:
        """Return the load charging at full power from the start of each window."""
        grid, most = self.most_in_periods(times, clock, most_mw)
        by_period = pd.Series(most).groupby(self.periods(grid, clock))
        left = self.mwh / (clock.step / HOUR) - (by_period.cumsum() - most)
        return np.asarray(left.clip(0, most))[grid.isin(times)]

    def most_in_periods(
        self, times: pd.DatetimeIndex, clock: Clock, most_mw: np.ndarray
    ) -> tuple[pd.DatetimeIndex, Any]:
        """Return all intervals of the periods that ``times`` touch, and the most MW in each."""
        grid = self.whole_periods(times, clock)
        most = pd.Series(most_mw, times).reindex(grid, fill_value=self.power_mw).to_numpy()
        return grid, most * self.allowed_share(grid, clock)


class _ChargingControl(OwingControl):
    """Follows the energy that the plan leaves owed, and never lets the deadline slip."""

    def __init__(
        self, load: Charging, name: str, state: State, steps: Steps, most_mw: np.ndarray
    ) -> None:
        super().__init__(load, name, state, steps)
        planned = steps.planned(f"{name}_owed_mwh", np.nan)
        self._targets = (planned + steps.planned(f"{name}_mw") * steps.hours_left).tolist()
        grid, most = load.most_in_periods(steps.times, steps.clock, most_mw)
        by_period = pd.Series(most).groupby(load.periods(grid, steps.clock))
        later_mwh = (by_period.transform("sum") - by_period.cumsum()).to_numpy() * steps.hours
        is_ours = grid.isin(steps.times)
        self._most_mw, self._later_mwh = most[is_ours].tolist(), later_mwh[is_ours].tolist()

    def wanted(self, step: int) -> float:
        target = 0 if isnan(self._targets[step]) else self._targets[step]
        return self._draw_to(step, min(target, self._later_mwh[step]))

    def less(self, step: int, draw: float, excess_mw: float, is_physical: bool) -> float:
        least = 0 if is_physical else self._draw_to(step, self._later_mwh[step])
        return min(draw, max(draw - excess_mw, least))

    def finish(self, state: State) -> tuple[State, dict[str, list[float]]]:
        return super().finish(state)[0], {f"{self.name}_owed_mwh": self.owed_after}

    def _draw_to(self, step: int, owed: float) -> float:
        return min(max(self.owed - owed, 0) / self.hours, self._most_mw[step])
