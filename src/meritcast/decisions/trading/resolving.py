"""Solving a solved program again: to round its fine lots, and to price its offers."""

from dataclasses import replace

import numpy as np

from meritcast.decisions.program import Numbers, Program
from meritcast.decisions.solver import ZERO, Solution, run

# The attempts at rounding: by how many lots a trade may move beyond its nearest ones, and whether
# the plan may deviate further than it did.
_ATTEMPTS = (1, False), (5, False), (1, True)
_ROUNDING_GAP = 1e-3


def in_whole_lots(program: Program, solution: Solution) -> Solution | None:
    """Round a solution's fine lots. Its other integers stay, and so does each pair's direction."""
    x, turn = solution.x, program.horizon.clock.slots_in(1)
    _free_the_integers(program)
    kept = np.setdiff1d([column for column, _ in program.whole], program.pair_switches).astype(int)
    _bound(program, kept, x[kept], x[kept])
    for pair in program.pairs:
        one, other = pair.one.idx(), pair.other.idx()
        # Idle hours take turns, so that a small correction finds room in either direction.
        is_idle = np.maximum(x[one], x[other]) <= ZERO
        uses_one = np.where(is_idle, pair.places // turn % 2, x[one] > x[other])
        _bound(program, np.where(uses_one, other, one), 0, 0)

    lots, missed = (
        np.array([column for column, _ in program.lots]),
        np.array(program.deviations, int),
    )
    most_missed = np.array(program.highs.getLp().col_upper_)[missed]
    program.highs.setOptionValue("mip_rel_gap", _ROUNDING_GAP)
    for reach, may_deviate in _ATTEMPTS:
        _bound(program, lots, np.floor(x[lots] + ZERO) - reach, np.ceil(x[lots] - ZERO) + reach)
        _bound(program, missed, 0, most_missed if may_deviate else x[missed].clip(0))
        if found := run(program, program.lots):
            return replace(found, bound=solution.bound)
    # The search has run out of steps. The nearest lots always leave a plan.
    _bound(program, lots, x[lots].round(), x[lots].round())
    _free_the_integers(program)
    found = run(program, [])
    return found and replace(found, bound=solution.bound)


def gains_of_offers(program: Program, solution: Solution) -> dict[str, list[float]]:
    """Return for each of a program's offers how much more the plan would cost without it.

    The other offers stay as they are, and all else is planned anew, with no variable held whole.
    """
    x = solution.x
    if not any(x[columns].any() for columns, _ in program.offers.values()):
        return {name: [0.0] * len(columns) for name, (columns, _) in program.offers.items()}
    _free_the_integers(program)
    lower, upper = np.concatenate(program.bounds, axis=1)  # The searches have narrowed the bounds.
    _bound(program, np.arange(len(lower)), lower, upper)
    for columns, _ in program.offers.values():
        _bound(program, columns, x[columns], x[columns])
    with_all = run(program, [])

    def gain_of(column: int) -> float:
        if not (with_all and x[column] > ZERO):
            return 0
        program.highs.changeColBounds(column, 0, 0)
        without = run(program, [])
        program.highs.changeColBounds(column, x[column], x[column])
        return without.cost - with_all.cost if without else 0

    return {name: [*map(gain_of, columns)] for name, (columns, _) in program.offers.items()}


def _free_the_integers(program: Program) -> None:
    """Let the integers of earlier searches take any value between their bounds."""
    every = np.arange(program.highs.numVariables, dtype=np.int32)
    program.highs.changeColsIntegrality(len(every), every, np.zeros(len(every), np.uint8))


def _bound(program: Program, columns: np.ndarray, lower: Numbers, upper: Numbers) -> None:
    zeros = np.zeros(len(columns))
    program.highs.changeColsBounds(
        len(columns), columns.astype(np.int32), zeros + lower, zeros + upper
    )
