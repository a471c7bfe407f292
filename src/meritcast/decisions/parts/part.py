"""What every planned part of a site can do."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.decisions.program import Program, Vector
from meritcast.decisions.state import State
from meritcast.market.clock import HOUR, Clock

SMALLEST_MW = 1e-7  # A power of at most this size is the solver's rounding, and no action.


@dataclass(frozen=True)
class Steps:
    """What a site's controller goes by, for each of the meter's steps in some market intervals.

    Attributes:
        times: The starts of the steps.
        clock: A clock with the meter's step.
        plan: For each step, the plan's row of its market interval.
        hours_left: How much of that interval is left when the step ends.
        solar_mw: The solar power that there is.
        measured_mwh: The battery's measured charge at each step's start, and at the last one's
            end. It is NaN where nothing was measured.
    """

    times: pd.DatetimeIndex
    clock: Clock
    plan: pd.DataFrame
    hours_left: np.ndarray
    solar_mw: np.ndarray
    measured_mwh: np.ndarray

    @property
    def hours(self) -> float:
        """The length of a step."""
        return self.clock.step / HOUR

    def planned(self, column: str, otherwise: float = 0) -> np.ndarray:
        """Return a column of the plan, with ``otherwise`` wherever the plan lacks it."""
        if column not in self.plan:
            return np.full(len(self.times), float(otherwise))
        return np.nan_to_num(self.plan[column].to_numpy(float), nan=otherwise)


class Control:
    """Runs one part, step by step. A *draw* is in MW, and is negative while the part delivers."""

    def __init__(self, planned_draws: np.ndarray) -> None:
        self.planned_draws: list[float] = planned_draws.tolist()

    def wanted(self, step: int) -> float:
        """Return the draw that follows the plan."""
        return self.planned_draws[step]

    def balancing(self, step: int, draw: float, grid_mw: float) -> float:
        """Return the draw, given what the site would take from the grid with that draw."""
        return draw

    def less(self, step: int, draw: float, excess_mw: float, is_physical: bool) -> float:
        """Return a lower draw, as the import is too high. A physical limit overrides any duty."""
        return draw

    def more(self, step: int, draw: float, surplus_mw: float, is_physical: bool) -> float:
        """Return a higher draw, as the export is too high."""
        return draw

    def did(self, step: int, draw: float) -> float:
        """End a step, and return what the part really drew."""
        return draw

    def finish(self, state: State) -> tuple[State, dict[str, list[float]]]:
        """Return the state as the part leaves it, and any columns beside the part's power."""
        return state, {}


class Part(Strict):
    """A part whose power a plan chooses. The plan has that power in the column ``<name>_mw``.

    Several methods take ``most_mw``: the power that outages leave the part in each interval.
    """

    # The part's key in the asset file.
    key: ClassVar[str]
    # This is 1 if the part's column is positive while it delivers, and -1 while it draws.
    sign: ClassVar[int]
    # To hold a limit, parts of a lower rank give way first.
    rank: ClassVar[int]
    # Whether the part adds a room to a program, so that it can hold a reserve.
    holds_reserve: ClassVar[bool] = False

    power_mw: float

    @abstractmethod
    def add(self, program: Program, name: str, most_mw: np.ndarray) -> Vector:
        """Add the part's variables, limits and costs to a program, and return its column."""

    @abstractmethod
    def control(self, name: str, state: State, steps: Steps, most_mw: np.ndarray) -> Control:
        """Return the controller that runs the part from a state on."""

    @abstractmethod
    def verbs(self, name: str, has_load: bool) -> dict[str, int]:
        """Return what the part can be told to do, with the sign that its column then has."""

    def unplanned(self, times: pd.DatetimeIndex, clock: Clock, most_mw: np.ndarray) -> np.ndarray:
        """Return the part's column where there is no plan."""
        return np.zeros(len(times))

    def costs(self, mw: np.ndarray, hours: float, was_on: bool) -> dict[str, np.ndarray]:
        """Return by cause what running the part at ``mw`` costs in each interval."""
        return {}

    def period_end(self, time: pd.Timestamp, clock: Clock) -> pd.Timestamp:
        """Return how far a plan must look, if it has the interval that starts at ``time``."""
        return time + clock.step

    def misfit(self, clock: Clock) -> tuple[str, str] | None:
        """Return a key and its problem, if the part cannot run in a market's intervals."""
        return None
