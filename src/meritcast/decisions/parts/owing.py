"""What loads share that must get some energy in each period, at times that a plan chooses."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.decisions.parts.part import Control, Part, Steps
from meritcast.decisions.state import State
from meritcast.decisions.when import minutes_in, minutes_of
from meritcast.market.clock import Clock, weekday_of

_MINUTE = pd.Timedelta(minutes=1)


class Owing(Part):
    """A load that is owed ``due_mwh`` in each period.

    Attributes:
        name: What the plan's columns and its sentence call the load.
    """

    sign = -1

    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")] | None = None

    @property
    @abstractmethod
    def due_mwh(self) -> float:
        """The energy of one period."""

    @property
    @abstractmethod
    def spans(self) -> str:
        """The spans of the day in which the load may run."""

    @property
    @abstractmethod
    def first_minute(self) -> int:
        """The minute of the day at which a period starts."""

    @property
    def period_days(self) -> int:
        """How many days a period lasts. A week starts on Monday."""
        return 1

    def periods(self, times: pd.DatetimeIndex, clock: Clock) -> np.ndarray:
        """Return the day on which the period of each interval starts."""
        days = clock.days(times) - (minutes_of(times) < self.first_minute)
        return days - weekday_of(days) if self.period_days == 7 else days

    def whole_periods(self, times: pd.DatetimeIndex, clock: Clock) -> pd.DatetimeIndex:
        """Return all intervals of the periods that ``times`` touch."""
        first, last = self.periods(times[[0, -1]], clock)
        grid = clock.grid(first, last + self.period_days)
        periods = self.periods(grid, clock)
        return grid[(first <= periods) & (periods <= last)]

    def period_end(self, time: pd.Timestamp, clock: Clock) -> pd.Timestamp:
        return self.whole_periods(pd.DatetimeIndex([time]), clock)[-1] + clock.step

    def allowed_share(self, times: pd.DatetimeIndex, clock: Clock) -> np.ndarray:
        """Return the share of each interval that lies within the ``spans``."""
        by_slot = minutes_in(self.spans).reshape(-1, clock.step // _MINUTE).mean(axis=1)
        return by_slot[clock.slots(times)]

    def owed_at_first(self, name: str, state: State, clock: Clock) -> float:
        """Return the MWh that the load is still owed in the period in which a state stands."""
        at = state.at.tz_convert(clock.timezone)  # type: ignore[attr-defined]
        before, now = self.periods(pd.DatetimeIndex([at - clock.step, at]), clock)
        if before != now:
            return self.due_mwh
        return min(state.owed.get(name, self.owed_to_a_newcomer(at, clock)), self.due_mwh)

    def owed_to_a_newcomer(self, at: pd.Timestamp, clock: Clock) -> float:
        """Return what the load is owed if its first plan starts amid a period."""
        return self.due_mwh


class OwingControl(Control):
    """Keeps count of what a load is still owed."""

    def __init__(self, load: Owing, name: str, state: State, steps: Steps) -> None:
        super().__init__(steps.planned(f"{name}_mw"))
        self.name, self.hours = name, steps.hours
        self.owed = load.owed_at_first(name, state, steps.clock)
        self.owed_after: list[float] = []
        self._due_mwh = load.due_mwh
        self._ends_a_period = (
            np.diff(load.periods(steps.times, steps.clock), append=0) > 0
        ).tolist()

    def did(self, step: int, draw: float) -> float:
        self.owed = max(self.owed - draw * self.hours, 0)
        self.owed_after.append(self.owed)
        if self._ends_a_period[step]:
            self.owed = self._due_mwh
        return draw

    def finish(self, state: State) -> tuple[State, dict[str, list[float]]]:
        return state.changed(owed=state.owed | {self.name: round(self.owed, 9)}), {}
