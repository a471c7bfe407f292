"""What is either on or off, and once started must run for a while."""

import math

import numpy as np
import pandas as pd
from scipy import sparse

from meritcast.decisions.program import Program, Variable


def intervals(hours: float, program: Program) -> int:
    """Return how many intervals it takes to last ``hours``."""
    return math.ceil(round(hours / program.hours, 6))


def running_for(past: pd.DataFrame, column: str, program: Program, unknown: int = 0) -> int:
    """Return for how many intervals it has been on when the program starts.

    Where no earlier plan reaches that moment, return ``unknown``.
    """
    if column not in past or past.empty or past.index[-1] + program.clock.step < program.times[0]:
        return unknown
    is_on = past[column].to_numpy()[::-1] > 0
    return len(is_on) if is_on.all() else int(is_on.argmin())


def starts(program: Program, on: Variable, ran: int, min_run_hours: float, part: str) -> Variable:
    """Return the variable that is 1 where ``on`` starts, and hold each run to its least length.

    The inequalities are those of Rajan and Takriti (2005). No run starts too late to finish,
    unless the program has open ends.
    """
    least, order = max(intervals(min_run_hours, program), 1), np.arange(program.count)
    start = program.variable(1)
    program.require(program.change(on), (-1, start), upper=(order == 0) * bool(ran))
    if least > 1:
        limit, width = f"{part}.min_run_hours ({min_run_hours:g})", min(least, program.count)
        recent = sparse.diags_array([1.0] * width, offsets=-order[:width], shape=(len(order),) * 2)
        unfinished = order < (least - ran if ran else 0)
        program.require((1, on), (-recent, start), lower=unfinished * 1.0, limit=limit)
        if program.rival is None and not program.has_open_ends:
            program.require((1, start[order > program.count - least]), upper=0, limit=limit)
    return start
