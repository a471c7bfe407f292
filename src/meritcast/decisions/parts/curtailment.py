"""Solar power that is turned down. To the site, that is like a load of the same size."""

import numpy as np

from meritcast.decisions.parts.part import SMALLEST_MW, Control, Part, Steps
from meritcast.decisions.program import Program, Vector
from meritcast.decisions.state import State


class Curtailment(Part):
    """Turning the solar power down.

    Attributes:
        is_chosen: Whether a plan may do so when it pays. Otherwise only a surplus is spilt.
        export_mw: The export limit, beyond which there is a surplus.
    """

    key = "curtailed"
    sign = -1
    rank = 4

    power_mw: float = 0  # The sun sets the power.
    is_chosen: bool
    export_mw: float | None

    def add(self, program: Program, name: str, most_mw: np.ndarray) -> Vector:
        horizon = program.horizon
        most = np.maximum(np.zeros(program.count) + horizon.solar_mw, 0)
        if not self.is_chosen:
            most = np.clip(most - horizon.load_mw - (self.export_mw or 0), 0, most)
        curtailed = program.variables(most)
        program.only_for_gain(curtailed)
        return curtailed

    def control(self, name: str, state: State, steps: Steps, most_mw: np.ndarray) -> Control:
        return _CurtailmentControl(steps, self.is_chosen)

    def verbs(self, name: str, has_load: bool) -> dict[str, int]:
        return {"turn the solar power down": 1} if self.is_chosen else {}


class _CurtailmentControl(Control):
    """Turns the sun off where the plan does, and spills whatever the grid is not to take."""

    def __init__(self, steps: Steps, is_chosen: bool) -> None:
        is_off = is_chosen & (steps.planned("curtailed_mw") > SMALLEST_MW)
        is_off &= steps.planned("solar_mw") <= SMALLEST_MW
        self._output = steps.solar_mw.clip(0).tolist()
        super().__init__(np.where(is_off, self._output, 0))

    def less(self, step: int, draw: float, excess_mw: float, is_physical: bool) -> float:
        return max(draw - excess_mw, 0)

    def more(self, step: int, draw: float, surplus_mw: float, is_physical: bool) -> float:
        return min(draw + surplus_mw, self._output[step])
