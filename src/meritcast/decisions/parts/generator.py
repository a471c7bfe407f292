"""A generator, or a load that can be shed at a cost."""

from datetime import datetime
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from meritcast.common.config import mistake
from meritcast.decisions.parts.part import SMALLEST_MW, Control, Part, Steps
from meritcast.decisions.parts.runs import intervals_of, starts
from meritcast.decisions.program import Program, Room, Vector
from meritcast.decisions.state import State
from meritcast.market.clock import HOUR


class Generator(Part):
    """A generator. A load that can be shed acts like one, at the cost of the lost production.

    Attributes:
        power_mw: The most that it delivers.
        cost: The cost of each MWh that it delivers.
        start_cost: The cost of each start.
        min_run_hours: How long it must stay on once it has started.
        min_mw: The least that it delivers while it is on. With a ``start_cost`` or
            ``min_run_hours``, the default is its full power.
    """

    key = "generator"
    sign = 1
    rank = 3
    holds_reserve = True

    power_mw: float = Field(gt=0)
    cost: float
    start_cost: float = Field(0, ge=0)
    min_run_hours: float = Field(0, ge=0)
    min_mw: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.min_mw is not None and self.min_mw > self.power_mw:
            raise mistake(f"is above power_mw ({self.power_mw:g}). Lower it.", "min_mw")
        return self

    def least_mw(self, most_mw: np.ndarray) -> np.ndarray:
        """Return the least that the generator delivers in each interval while it is on."""
        if self.min_mw:
            return np.full(len(most_mw), self.min_mw)
        return most_mw if self.start_cost or self.min_run_hours else np.zeros(len(most_mw))

    def add(self, program: Program, name: str, most_mw: np.ndarray) -> Vector:
        power = program.variables(most_mw)
        least_mw = self.least_mw(most_mw)
        on = np.ones(program.count)
        if least_mw.any():
            may_run = (most_mw >= least_mw) & (most_mw > 0)
            on = program.switches(may_run)
            program.require(power <= on * most_mw)
            program.limit(f"generator.min_mw ({least_mw.max():g})", power >= on * least_mw)
            length = max(intervals_of(self.min_run_hours, program.hours), 1)
            limit = f"generator.min_run_hours ({self.min_run_hours:g})"
            start = starts(program, name, on, may_run, np.full(program.count, length), limit)
            program.pay("starts", [self.start_cost * start.sum()])
        program.pay("fuel", [self.cost * program.hours * power.sum()])
        program.only_for_gain(power)
        program.firm_draws.append(-power)
        # A generator that has to be started holds a reserve only while it runs.
        program.rooms.append(
            lambda way: Room(on * most_mw - power if way == "up" else power - on * least_mw)
        )
        return power

    def control(self, name: str, state: State, steps: Steps, most_mw: np.ndarray) -> Control:
        return _GeneratorControl(self, state, steps, most_mw)

    def verbs(self, name: str, has_load: bool) -> dict[str, int]:
        return {"run the generator": 1}

    def costs(self, mw: np.ndarray, hours: float, was_on: bool) -> dict[str, np.ndarray]:
        has_started = np.diff((mw > SMALLEST_MW).astype(int), prepend=int(was_on)) > 0
        return {"fuel": self.cost * hours * mw, "starts": self.start_cost * has_started}


class _GeneratorControl(Control):
    """Runs as planned, and also starts to hold a limit. A run that has begun is finished."""

    def __init__(
        self, generator: Generator, state: State, steps: Steps, most_mw: np.ndarray
    ) -> None:
        least_mw = generator.least_mw(most_mw)
        most_mw = np.where(most_mw < least_mw, 0, most_mw)
        super().__init__(-np.minimum(steps.planned("generator_mw"), most_mw))
        self._least_mw, self._most_mw = np.minimum(least_mw, most_mw).tolist(), most_mw.tolist()
        self._times = steps.times
        self._shortest_run = generator.min_run_hours * HOUR
        self._since: datetime | None = state.running_since.get("generator")

    def wanted(self, step: int) -> float:
        draw = self.planned_draws[step]
        if not draw and self._since and self._times[step] - self._since < self._shortest_run:
            return -self._least_mw[step]
        return draw

    def less(self, step: int, draw: float, excess_mw: float, is_physical: bool) -> float:
        return -min(max(excess_mw - draw, self._least_mw[step]), self._most_mw[step])

    def more(self, step: int, draw: float, surplus_mw: float, is_physical: bool) -> float:
        """Return a lower output. Only where nothing can take the power is it under ``min_mw``."""
        least = 0 if is_physical else self._least_mw[step]
        return max(draw, min(draw + surplus_mw, -least))

    def did(self, step: int, draw: float) -> float:
        self._since = (self._since or self._times[step]) if draw < -SMALLEST_MW else None
        return draw

    def finish(self, state: State) -> tuple[State, dict[str, list[float]]]:
        return state.running("generator", self._since), {}
