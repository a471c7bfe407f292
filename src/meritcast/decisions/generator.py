"""A generator, or a load that can be shed at a cost."""

from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.decisions.program import Program
from meritcast.decisions.runs import running_for, starts


class Generator(Strict):
    power_mw: float = Field(gt=0)
    cost: float  # per MWh
    start_cost: float = Field(0, ge=0)
    min_run_hours: float = Field(0, ge=0)
    min_mw: float | None = Field(
        None, gt=0
    )  # while on. By default all its power, if starts matter.

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.min_mw or 0) > self.power_mw:
            raise mistake(f"is above power_mw ({self.power_mw:g}). Lower it.", "min_mw")
        return self

    def add(self, program: Program, past: pd.DataFrame) -> None:
        power = program.variable(self.power_mw)
        if self.start_cost or self.min_run_hours or self.min_mw:
            on, ran = program.variable(1, whole=True), running_for(past, "generator_mw", program)
            least = self.min_mw or self.power_mw
            program.require((1, power), (-self.power_mw, on), upper=0)
            program.require(
                (1, power), (-least, on), lower=0, limit=f"generator.min_mw ({least:g})"
            )
            program.cost(self.start_cost, starts(program, on, ran, self.min_run_hours, "generator"))
        program.cost(self.cost * program.hours, power)
        program.only_for_gain(1, power)
        program.draws.append((-1, power))
        program.columns["generator_mw"] = lambda x: x[power]
