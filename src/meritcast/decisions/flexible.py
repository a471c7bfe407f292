"""A load that must run for some hours of each day or week, at times that a plan chooses."""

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
    """A load that is either off or at full power.

    Attributes:
        power_mw: What it draws while it runs.
        hours: How long it must run in each period.
        per: The period. A week starts on Monday.
        min_run_hours: How long it must stay on once it has started.
        allowed: When it may run, as spans of the market's clock with commas between them.
    """

    power_mw: float = Field(gt=0)
    hours: float = Field(gt=0)
    per: Literal["day", "week"] = "week"
    min_run_hours: float = Field(0, ge=0)
    allowed: str = "00:00-24:00"

    @field_validator("allowed", mode="before")
    @classmethod
    def _spans(cls, text: Any) -> str:
        if not all(re.fullmatch(f"{_TIME}-{_TIME}", span) for span in str(text).split(",")):
            raise mistake(f'{text!r} is no span of the day. Write it like "06:00-22:00".')
        return text

    @model_validator(mode="after")
    def _fits(self) -> Self:
        allowed_hours = self._allowed_minutes.sum() * self._period_days / 60
        if self.hours > allowed_hours:
            raise mistake(
                f"{self.hours:g} is more than the {allowed_hours:g} hours per {self.per} that "
                f"`allowed` ({self.allowed}) leaves. Lower it, or allow more.",
                "hours",
            )
        if self.min_run_hours > self.hours:
            raise mistake(f"is more than `hours` ({self.hours:g}). Lower it.", "min_run_hours")
        return self

    def periods(self, days: np.ndarray) -> np.ndarray:
        """Return the first day of each day's period."""
        return days - weekday_of(days) if self.per == "week" else days

    def last_day(self, day: int) -> int:
        """Return the last day of a day's period."""
        first = int(self.periods(np.array([day]))[0])
        return first + self._period_days - 1

    def may_run(self, times: pd.DatetimeIndex, clock: Clock) -> np.ndarray:
        """Say for each interval whether all of it lies within the allowed spans."""
        return self._allowed_slots(clock)[clock.slots(times)]

    def most_hours(self, clock: Clock) -> float:
        """Return how many hours of a period the load may run, in whole intervals."""
        return float(self._allowed_slots(clock).mean()) * 24 * self._period_days

    @property
    def is_overnight(self) -> bool:
        """Whether an allowed span goes through midnight, where a plan starts and ends."""
        allowed = self._allowed_minutes
        return bool(allowed[0] and allowed[-1] and not allowed.all())

    def evenly(self, times: pd.DatetimeIndex, clock: Clock, ran: pd.Series | None) -> np.ndarray:
        """Return the load's MW without a plan, spread evenly over the allowed intervals.

        Args:
            times: The starts of the intervals.
            clock: The market's clock.
            ran: The MW of a plan, whose energy in each period is then spread. With None, the
                required ``hours`` are spread.
        """
        allowed = pd.Series(self.may_run(times, clock), times, dtype=float)
        if ran is None:
            return allowed.to_numpy() * self.power_mw * self.hours / self.most_hours(clock)
        periods = self.periods(clock.days(times))
        shares = allowed / allowed.groupby(periods).transform("sum").clip(lower=1)
        return (shares * ran.groupby(periods).transform("sum")).to_numpy()

    def add(self, program: Program, past: pd.DataFrame) -> None:
        """Add the load to a program. ``past`` is the plan as it was followed until the start."""
        on = program.variable(1, whole=True)
        barred = on[~self.may_run(program.times, program.clock)]
        program.require((1, barred), upper=0, limit=f"flexible.allowed ({self.allowed})")

        periods = self.periods(program.days)
        if program.rival is None:
            owed = np.array([self._owed(first, program, past) for first in np.unique(periods)])
        else:
            owed = (program.rival["flexible_mw"] > 0).groupby(periods).sum().to_numpy()
        limit = f"flexible.hours ({self.hours:g} per {self.per}, at {self.power_mw:g} MW)"
        program.require(program.sums(periods, on), lower=owed, upper=owed, limit=limit)

        shortest_run = intervals(self.min_run_hours, program)
        if shortest_run > 1:
            # With open ends, a first plan may start amid a run that has lasted long enough.
            assumed = shortest_run if program.has_open_ends else 0
            running = running_for(past, "flexible_mw", program, unknown=assumed)
            starts(program, on, running, self.min_run_hours, "flexible")
        program.draws.append((self.power_mw, on))
        program.columns["flexible_mw"] = lambda x: self.power_mw * x[on]

    def _owed(self, first_day: int, program: Program, past: pd.DataFrame) -> int:
        """Return how many intervals the load must still run in the period from ``first_day``.

        If plans cover only a part of the period, that part owes its share, in whole runs.
        """
        grid = program.clock.grid(first_day, first_day + self._period_days - 1)
        allowed = self.may_run(grid, program.clock)
        planned_mw = np.full(len(grid), np.nan)
        if "flexible_mw" in past and len(past):
            planned_mw = past["flexible_mw"].reindex(grid).to_numpy(float)
        is_ahead = allowed & (grid >= program.times[0])
        is_covered = is_ahead | (allowed & ~np.isnan(planned_mw))
        share = is_covered.sum() / max(allowed.sum(), 1)

        shortest_run = max(intervals(self.min_run_hours, program), 1)
        due = intervals(self.hours, program)
        if share < 1:
            due = shortest_run * round(due * share / shortest_run)
        owed = due - (planned_mw > 0).sum()
        running = running_for(past, "flexible_mw", program)
        if running and grid[0] <= program.times[0]:  # A run that has begun must be finished.
            owed = max(owed, shortest_run - running)
        elif 0 < owed < shortest_run:
            # Less than one run is left only if the asset was edited, or days went without a plan.
            owed = 0
        return int(np.clip(owed, 0, is_ahead.sum()))

    def _allowed_slots(self, clock: Clock) -> np.ndarray:
        return np.asarray(self._allowed_minutes.reshape(clock.slots_per_day, -1).all(axis=1))

    @property
    def _period_days(self) -> int:
        return 7 if self.per == "week" else 1

    @property
    def _allowed_minutes(self) -> np.ndarray:
        """Whether the load may run in each minute of the day."""
        allowed = np.zeros(len(_MINUTES), bool)
        for span in self.allowed.split(","):
            start, end = map(_minute_of_day, span.split("-"))
            is_after_start = start <= _MINUTES
            is_before_end = end > _MINUTES
            if start < end:
                allowed |= is_after_start & is_before_end
            else:  # The span goes through midnight.
                allowed |= is_after_start | is_before_end
        return allowed


def _minute_of_day(time: str) -> int:
    hours, minutes = time.strip().split(":")
    return 60 * int(hours) + int(minutes)
