"""The limits of a part that is either on or off, and that must run for a while once started."""

import math
from datetime import datetime

import numpy as np

from meritcast.decisions.program import Program, Vector, previous


def intervals_of(hours: float, interval_hours: float) -> int:
    """Return how many intervals it takes to last ``hours``."""
    return math.ceil(round(hours / interval_hours, 5))


def running_for(name: str, program: Program) -> int:
    """Return for how many intervals a part has been on when the program starts."""
    state = program.horizon.state
    since: datetime = state.running_since.get(name, state.at)
    return math.ceil((state.at - since) / program.horizon.clock.step)


def starts(
    program: Program, name: str, on: Vector, may_run: np.ndarray, shortest: np.ndarray, limit: str
) -> Vector:
    """Return a variable that is 1 where a part starts, and hold each run to its least length.

    The inequalities are those of Rajan and Takriti (2005).

    Args:
        program: The program.
        name: The part's name.
        on: The variable that is 1 while the part runs.
        may_run: Where the part may run at all.
        shortest: For each interval, the least number of intervals of a run that starts then.
        limit: The name of that limit.
    """
    running = running_for(name, program)
    places = np.arange(program.count)
    is_limited = shortest.max() > 1 and program.keeps(limit)
    is_in_time = places + shortest <= program.count
    start = program.variables(is_in_time * 1.0 if is_limited and not program.horizon.end else 1)
    program.require(on - previous(on, min(running, 1)) <= start)
    if not is_limited:
        return start

    # The part is on if it has started too lately to stop, unless an outage has stopped it.
    must_finish = (running > 0) & (places < shortest[0] - running) & np.cumprod(may_run, dtype=bool)
    unfinished = program.breach(program.hours) * must_finish if must_finish.any() else 0 * places
    first_start = np.maximum.accumulate(places + shortest).searchsorted(places, "right")
    program.require(
        on[place] + unfinished[place] >= start[first : place + 1].sum() + float(must_finish[place])
        for place, first in enumerate(first_start)
    )
    return start
