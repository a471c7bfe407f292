"""A load that must run for some hours of each day or week, at times that a plan chooses."""

from datetime import datetime
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from meritcast.common.config import mistake
from meritcast.decisions.parts.owing import Owing, OwingControl
from meritcast.decisions.parts.part import SMALLEST_MW, Control, Steps
from meritcast.decisions.parts.runs import intervals_of, running_for, starts
from meritcast.decisions.program import Program, Room, Vector, sums
from meritcast.decisions.state import State
from meritcast.decisions.when import WHOLE_DAY, Spans, minutes_in
from meritcast.market.clock import HOUR, Clock


class Flexible(Owing):
    """A load that is either off or at full power. Its last interval may be only partly used.

    Attributes:
        power_mw: What it draws while it runs.
        hours: How long it must run in each period.
        per: The period. If an allowed span goes through midnight, periods start as that span ends.
        min_run_hours: How long it must stay on once it has started.
        allowed: When it may run, as spans of the market's clock with commas between them.
    """

    key = "flexible"
    rank = 5
    holds_reserve = True

    power_mw: float = Field(gt=0)
    hours: float = Field(gt=0)
    per: Literal["day", "week"] = "week"
    min_run_hours: float = Field(0, ge=0)
    allowed: Spans = WHOLE_DAY

    @model_validator(mode="after")
    def _fits(self) -> Self:
        allowed_hours = minutes_in(self.allowed).sum() * self.period_days / 60
        if self.hours > allowed_hours:
            raise mistake(
                f"{self.hours:g} is more than the {allowed_hours:g} hours per {self.per} that "
                f"`allowed` ({self.allowed}) leaves. Lower it, or allow more.",
                "hours",
            )
        if self.min_run_hours > self.hours:
            raise mistake(f"is more than `hours` ({self.hours:g}). Lower it.", "min_run_hours")
        return self

    @property
    def due_mwh(self) -> float:
        return self.power_mw * self.hours

    @property
    def spans(self) -> str:
        return self.allowed

    @property
    def first_minute(self) -> int:
        allowed = minutes_in(self.allowed)
        return int(allowed.argmin()) if allowed[-1] else 0

    @property
    def period_days(self) -> int:
        return 7 if self.per == "week" else 1

    def misfit(self, clock: Clock) -> tuple[str, str] | None:
        most_hours = self._most_hours(clock)
        if self.hours <= most_hours + 1e-6:
            return None
        return "hours", (
            f"is more than the {most_hours:g} that `allowed` ({self.allowed}) leaves in whole "
            "intervals of the market. Lower it, or allow more."
        )

    def owed_to_a_newcomer(self, at: pd.Timestamp, clock: Clock) -> float:
        """Return the share of the period's hours that is left, in whole runs of whole hours."""
        period = self.whole_periods(pd.DatetimeIndex([at]), clock)
        allowed = self.allowed_share(period, clock)
        share = allowed[period >= at].sum() / max(allowed.sum(), 1)
        if share == 1:
            return self.due_mwh
        run = max(self.min_run_hours, 1)
        return self.power_mw * run * round(self.hours * share / run)

    def add(self, program: Program, name: str, most_mw: np.ndarray) -> Vector:
        times, clock = program.horizon.times, program.horizon.clock
        is_allowed = self.allowed_share(times, clock) == 1
        may_run = is_allowed & (most_mw >= self.power_mw)
        is_barred = program.keeps(f"{name}.allowed ({self.allowed})")
        on = program.switches(may_run if is_barred else most_mw >= self.power_mw)
        periods = self.periods(times, clock)
        shortest = self._shortest_runs(times, clock, is_allowed)
        owed = self._owed_intervals(program, name, periods, may_run, shortest)

        # The share of each interval that is used is `on`, unless the hours fill no whole intervals.
        used = on
        count = np.ceil(owed)
        if (count > owed).any():
            used = program.variables(1)
            program.require(used <= on)
            pairs = zip(sums(on, periods), count, strict=True)
            program.require(total <= most for total, most in pairs)
        short = program.breach(self.power_mw * program.hours, len(owed))
        totals = sums(used, periods)
        program.limit(
            f"{name}.hours ({self.hours:g} per {self.per}) at power_mw ({self.power_mw:g})",
            [totals[k] + short[k] == owed[k] for k in range(len(owed))],
        )
        if shortest.max() > 1:
            limit = f"{name}.min_run_hours ({self.min_run_hours:g})"
            starts(program, name, on, may_run, shortest, limit)
        mw = self.power_mw * used
        program.firm_draws.append(mw)
        program.rooms.append(lambda way: Room(mw if way == "up" else self.power_mw * may_run - mw))
        return mw

    def control(self, name: str, state: State, steps: Steps, most_mw: np.ndarray) -> Control:
        return _FlexibleControl(self, name, state, steps, most_mw)

    def verbs(self, name: str, has_load: bool) -> dict[str, int]:
        return {f"run {'the flexible load' if name == self.key else name}": 1}

    def unplanned(self, times: pd.DatetimeIndex, clock: Clock, most_mw: np.ndarray) -> np.ndarray:
        """Return the load spread evenly over the allowed times."""
        allowed_hours = minutes_in(self.allowed).sum() * self.period_days / 60
        share = self.allowed_share(times, clock) * (most_mw >= self.power_mw)
        return share * self.due_mwh / allowed_hours

    def _owed_intervals(
        self,
        program: Program,
        name: str,
        periods: np.ndarray,
        may_run: np.ndarray,
        shortest: np.ndarray,
    ) -> np.ndarray:
        """Return for how many intervals the load must run in each of the program's periods."""
        horizon = program.horizon
        firsts = np.unique(periods, return_index=True)[1]
        owed = np.full(len(firsts), self.due_mwh)
        owed[0] = self.owed_at_first(name, horizon.state, horizon.clock)
        if horizon.end:
            owed[-1] -= horizon.end.owed.get(name, 0)
        owed = (owed / (self.power_mw * program.hours)).round(4)

        # A period that has begun, or that an outage cuts, gets only what still fits into it.
        breaks = np.cumsum(
            (np.diff(may_run, prepend=False) != 0) | (np.diff(periods, prepend=0) != 0)
        )
        fits = may_run & (np.bincount(breaks)[breaks] >= shortest)
        unfinished = shortest[0] - (running_for(name, program) or shortest[0])
        if running_for(name, program):
            fits |= may_run & (breaks == breaks[0])
            owed[0] = max(owed[0], unfinished)
        elif np.ceil(owed[0]) < shortest[0] and not horizon.end:
            owed[0] = 0  # Less than one run is left only after an edit, or days without a plan.
        room = np.add.reduceat(fits.astype(int), firsts)
        # Spans that are all too short for a run are a mistake, which must not pass as no work.
        is_mistake = self._longest_span_hours < self.min_run_hours
        return owed.clip(0) if is_mistake else owed.clip(0, room)

    def _shortest_runs(
        self, times: pd.DatetimeIndex, clock: Clock, is_allowed: np.ndarray
    ) -> np.ndarray:
        """Return the least length of a run from each interval on.

        In the span of which summer time skips an hour, a run may fill the span and be shorter.
        """
        shortest = np.full(len(times), max(intervals_of(self.min_run_hours, clock.step / HOUR), 1))
        span = np.cumsum(np.diff(is_allowed, prepend=False))
        for skip in np.flatnonzero(np.diff(clock.slots(times)) > 1):
            for place in (skip, skip + 1):
                is_in_span = span == span[place]
                if is_allowed[place] and not is_in_span[[0, -1]].any():
                    shortest[is_in_span] = min(shortest[place], is_in_span.sum())
        return shortest

    @property
    def _longest_span_hours(self) -> float:
        allowed = minutes_in(self.allowed)
        if allowed.all():
            return np.inf
        return float(np.diff(np.flatnonzero(~np.tile(allowed, 2))).max() - 1) / 60

    def _most_hours(self, clock: Clock) -> float:
        """Return how many hours of a period the load may run, in whole intervals."""
        slots = minutes_in(self.allowed).reshape(clock.slots_per_day, -1).all(axis=1)
        return float(slots.mean()) * 24 * self.period_days


class _FlexibleControl(OwingControl):
    """Runs as planned, and stops only for the connection's limit."""

    def __init__(
        self, load: Flexible, name: str, state: State, steps: Steps, most_mw: np.ndarray
    ) -> None:
        super().__init__(load, name, state, steps)
        self.planned_draws = np.where(most_mw < load.power_mw, 0, self.planned_draws).tolist()
        self._times = steps.times
        self._since: datetime | None = state.running_since.get(name)

    def less(self, step: int, draw: float, excess_mw: float, is_physical: bool) -> float:
        return 0 if is_physical else draw

    def did(self, step: int, draw: float) -> float:
        self._since = (self._since or self._times[step]) if draw > SMALLEST_MW else None
        return super().did(step, draw)

    def finish(self, state: State) -> tuple[State, dict[str, list[float]]]:
        return super().finish(state.running(self.name, self._since))
