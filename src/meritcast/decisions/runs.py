"""The limits of a part that is either on or off, and that must run for a while once started."""

import math

import numpy as np
import pandas as pd
from scipy import sparse

from meritcast.decisions.program import Program, Variable


def intervals(hours: float, program: Program) -> int:
    """Return how many of the program's intervals it takes to last ``hours``."""
    return math.ceil(round(hours / program.hours, 6))


def running_for(past: pd.DataFrame, column: str, program: Program, unknown: int = 0) -> int:
    """Return for how many intervals a part has been on when the program starts.

    Args:
        past: The plan as it was followed so far.
        column: The column of ``past`` that has the part's MW.
        program: The program.
        unknown: What to return if no earlier plan reaches the program's start.
    """
    if column not in past or past.empty or past.index[-1] + program.clock.step < program.times[0]:
        return unknown
    was_on = past[column].to_numpy()[::-1] > 0  # The newest interval comes first.
    return len(was_on) if was_on.all() else int(was_on.argmin())


def starts(
    program: Program, on: Variable, running: int, min_run_hours: float, part: str
) -> Variable:
    """Return a variable that is 1 where a part starts, and hold each run to its least length.

    The inequalities are those of Rajan and Takriti (2005). No run starts too late to finish, unless
    the program has open ends or a rival.

    Args:
        program: The program.
        on: The variable that is 1 while the part runs.
        running: For how many intervals the part has been on when the program starts.
        min_run_hours: The least length of a run.
        part: The part's key in the asset file, for messages.
    """
    start = program.variable(1)
    # `on` may rise only with a start, or in the first interval of a part that is running already.
    free_rise = np.zeros(program.count)
    if running:
        free_rise[0] = 1
    program.require(program.change(on), (-1, start), upper=free_rise)

    shortest_run = intervals(min_run_hours, program)
    if shortest_run <= 1:
        return start
    limit = f"{part}.min_run_hours ({min_run_hours:g})"
    # The part is on if it started within the last `shortest_run` intervals, or has a run to finish.
    width = min(shortest_run, program.count)
    shape = program.count, program.count
    recent = sparse.diags_array([1.0] * width, offsets=-np.arange(width), shape=shape)
    must_finish = np.zeros(program.count)
    if running:
        must_finish[: max(shortest_run - running, 0)] = 1
    program.require((1, on), (-recent, start), lower=must_finish, limit=limit)
    if program.rival is None and not program.has_open_ends:
        is_too_late = np.arange(program.count) > program.count - shortest_run
        program.require((1, start[is_too_late]), upper=0, limit=limit)
    return start
