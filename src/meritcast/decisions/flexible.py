"""A load that must run for some hours of each day or week, at times of our choosing."""

import re
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.decisions.program import Program
from meritcast.decisions.runs import intervals, running_for, starts
from meritcast.market.clock import Clock, weekday_of

_TIME = r"\s*((?:[01]?\d|2[0-3]):[0-5]\d|24:00)\s*"
_MINUTES = np.arange(24 * 60)


class Flexible(Strict):
    power_mw: float = Field(gt=0)
    hours: float = Field(gt=0)
    per: Literal["day", "week"] = "week"
    min_run_hours: float = Field(0, ge=0)
    allowed: str = "00:00-24:00"  # by the market's clock. Commas part several such spans.

    @field_validator("allowed", mode="before")
    @classmethod
    def _spans(cls, text: Any) -> str:
        if not all(re.fullmatch(f"{_TIME}-{_TIME}", span) for span in str(text).split(",")):
            raise mistake(f'{text!r} is no span of the day. Write it like "06:00-22:00".')
        return text

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.hours > (most := self._allowed_minutes.sum() * self._days / 60):
            raise mistake(
                f"{self.hours:g} is more than the {most:g} hours per {self.per} that `allowed` "
                f"({self.allowed}) leaves. Lower it, or allow more.",
                "hours",
            )
        if self.min_run_hours > self.hours:
            raise mistake(f"is more than `hours` ({self.hours:g}). Lower it.", "min_run_hours")
        return self

    def periods(self, days: np.ndarray) -> np.ndarray:
        """Return the first day of each day's period."""
        return days - weekday_of(days) * (self.per == "week")

    def last_day(self, day: int) -> int:
        return int(self.periods(np.array([day]))[0]) + self._days - 1

    def may_run(self, times: pd.DatetimeIndex, clock: Clock) -> np.ndarray:
        return self._allowed_slots(clock)[clock.slots(times)]

    def most_hours(self, clock: Clock) -> float:
        """Return the hours of a period's intervals that are allowed from start to end."""
        return float(self._allowed_slots(clock).mean()) * 24 * self._days

    @property
    def is_overnight(self) -> bool:
        """Whether one of its spans goes through midnight, where a plan starts and ends."""
        allowed = self._allowed_minutes
        return bool(allowed[0] and allowed[-1] and not allowed.all())

    def evenly(self, times: pd.DatetimeIndex, clock: Clock, ran: pd.Series | None) -> np.ndarray:
        """Return its MW without a plan: the hours that it ``ran``, or must run, spread evenly."""
        may = pd.Series(self.may_run(times, clock) * 1.0, times)
        if ran is None:
            return may.to_numpy() * self.power_mw * self.hours / self.most_hours(clock)
        periods = self.periods(clock.days(times))
        shares = may / may.groupby(periods).transform("sum").clip(lower=1)
        return (shares * ran.groupby(periods).transform("sum")).to_numpy()

    def add(self, program: Program, past: pd.DataFrame) -> None:
        on, ran = program.variable(1, whole=True), running_for(past, "flexible_mw", program)
        barred = on[~self.may_run(program.times, program.clock)]
        program.require((1, barred), upper=0, limit=f"flexible.allowed ({self.allowed})")
        periods = self.periods(program.days)
        if program.rival is None:
            owed = np.array([self._owed(first, program, past, ran) for first in np.unique(periods)])
        else:
            owed = (program.rival["flexible_mw"] > 0).groupby(periods).sum().to_numpy()
        limit = f"flexible.hours ({self.hours:g} per {self.per}, at {self.power_mw:g} MW)"
        program.require(program.sums(periods, on), lower=owed, upper=owed, limit=limit)
        if (least := intervals(self.min_run_hours, program)) > 1:
            ran = running_for(past, "flexible_mw", program, least * program.has_open_ends)
            starts(program, on, ran, self.min_run_hours, "flexible")
        program.draws.append((self.power_mw, on))
        program.columns["flexible_mw"] = lambda x: self.power_mw * x[on]

    def _owed(self, first: int, program: Program, past: pd.DataFrame, running: int) -> int:
        """Return the intervals still to run in a period. One that plans cover in part owes less."""
        grid = program.clock.grid(first, first + self._days - 1)
        may, done = self.may_run(grid, program.clock), past.get("flexible_mw", pd.Series())
        done = done.reindex(grid).to_numpy(float) if len(done) else np.full(len(grid), np.nan)
        ahead = may & (grid >= program.times[0])
        share = (ahead | may & ~np.isnan(done)).sum() / max(may.sum(), 1)
        least = max(intervals(self.min_run_hours, program), 1)
        due = intervals(self.hours, program)
        owed = (due if share == 1 else least * round(due * share / least)) - (done > 0).sum()
        if running and grid[0] <= program.times[0]:
            owed = max(owed, least - running)
        elif 0 < owed < least:  # only after the asset was edited, or days went without a plan
            owed = 0
        return int(np.clip(owed, 0, ahead.sum()))

    def _allowed_slots(self, clock: Clock) -> np.ndarray:
        return np.asarray(self._allowed_minutes.reshape(clock.slots_per_day, -1).all(axis=1))

    @property
    def _days(self) -> int:
        return 7 if self.per == "week" else 1

    @property
    def _allowed_minutes(self) -> np.ndarray:
        allowed = np.zeros(len(_MINUTES), bool)
        for span in self.allowed.split(","):
            start, end = (60 * int(h) + int(m) for h, m in re.findall(r"(\d+):(\d+)", span))
            after, before = start <= _MINUTES, end > _MINUTES
            allowed |= after & before if start < end else after | before
        return allowed
