"""A generator, or a load that can be shed at a cost."""

from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.decisions.program import Program
from meritcast.decisions.runs import running_for, starts


class Generator(Strict):
    """A generator. A load that can be shed acts like one, at the cost of the lost production.

    Attributes:
        power_mw: The most that it delivers.
        cost: The cost of each MWh that it delivers.
        start_cost: The cost of each start.
        min_run_hours: How long it must stay on once it has started.
        min_mw: The least that it delivers while it is on. With a ``start_cost`` or
            ``min_run_hours``, the default is its full power.
    """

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

    def add(self, program: Program, past: pd.DataFrame) -> None:
        """Add the generator to a program. ``past`` is the plan as it was followed until then."""
        power = program.variable(self.power_mw)
        if self.start_cost or self.min_run_hours or self.min_mw:
            on = program.variable(1, whole=True)
            least_mw = self.min_mw or self.power_mw
            limit = f"generator.min_mw ({least_mw:g})"
            # The power is zero while it is off, and between its least and its most while it is on.
            program.require((1, power), (-self.power_mw, on), upper=0)
            program.require((1, power), (-least_mw, on), lower=0, limit=limit)
            running = running_for(past, "generator_mw", program)
            start = starts(program, on, running, self.min_run_hours, "generator")
            program.cost(self.start_cost, start)
        program.cost(self.cost * program.hours, power)
        program.only_for_gain(1, power)
        program.draws.append((-1, power))
        program.columns["generator_mw"] = lambda x: x[power]
