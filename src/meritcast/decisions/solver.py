"""Solving a program with HiGHS (Huangfu and Hall, 2018), within a bound on the work.

The bounds count nodes and rounds, and never seconds, so a busy machine gives the same plan.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from meritcast.decisions.program import Pair, Program, Vector

# These programs are nearly solved by their relaxation, so the costly ways to search seldom pay.
_OPTIONS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_rel_gap": 1e-6,
}
_FEASIBLE = 2  # The status of a solution that keeps all constraints.
ZERO = 1e-7  # A variable of at most this size counts as zero.
_MOST_SWITCHES = 48  # So many of the intervals with a pair get a binary variable.
_NEAR_INTERVALS = 4
_MOST_ROUNDS_WITH_INTEGERS = 2
# With more fractions than this in its relaxation, a program is too hard for a search, and is dived.
_MOST_FRACTIONS = 120
_MOST_DOUBTS = 2500  # A dive gives up after so many steps.
_NEAR_HOURS = 36  # Beyond these first hours, a dive takes the first way that is possible.
_SETTLED_HOURS = 6  # A dive leaves alone all integers that lie this long before its doubt.
# A search for integers gets this many nodes, divided by their number, since large ones are slow.
_NODES_TIMES_INTEGERS = 8000
_MOST_INTEGERS_FOR_A_BOUND = 1000
# With more traded intervals than this, a search for whole lots takes seconds and gains little.
_MOST_TRADED = 80


@dataclass(frozen=True)
class Solution:
    """The value ``x`` of each variable, its ``cost``, and a ``bound`` under any solution's cost."""

    x: np.ndarray
    cost: float
    bound: float

    def of(self, vector: Vector) -> np.ndarray:
        """Return the values of a vector of variables or expressions."""
        x = self.x.tolist()
        return np.array(
            [e if isinstance(e, Real) else (1.0 * e).evaluate(x) for e in vector], float
        )


def solve(build: Callable[[], Program]) -> tuple[Program, Solution] | None:
    """Return a program that ``build`` has made, with the best solution that the search finds.

    Fine lots are not yet whole in that solution.
    """
    program = build()
    relaxed = _relaxation(program)
    if not relaxed:
        return None
    is_large = program.offers and program.whole and program.horizon.traded > _MOST_TRADED
    if not is_large and _fractions(program, relaxed.x) <= _MOST_FRACTIONS:
        if solution := _in_rounds(program, relaxed):
            return program, solution
        program = build()
        relaxed = _relaxation(program)
    solution = _by_diving(program, relaxed) if relaxed else None
    return (program, solution) if solution else None


def least_cost(program: Program) -> float:
    """Return a bound under any solution's cost. For a small program it is the best one's cost."""
    program.steering = []
    relaxed = _relaxation(program)
    if not relaxed:
        return np.nan
    if (
        len(program.whole) > _MOST_INTEGERS_FOR_A_BOUND
        or program.horizon.traded > _MOST_TRADED
        or _fractions(program, relaxed.x) > _MOST_FRACTIONS
    ):
        return relaxed.bound
    return (_in_rounds(program, relaxed) or relaxed).bound


def conflict(build: Callable[[Collection[str]], Program]) -> list[str]:
    """Return the names of limits that no plan keeps together. ``build`` leaves some limits out.

    Each limit is dropped in turn, and stays out if there is still no plan (Chinneck, 1991).
    """
    needed = build(()).limits
    dropped: list[str] = []
    for limit in list(needed):
        program = build([*dropped, limit])
        program.costs, program.steering = {}, []
        if not (_relaxation(program) and run(program, program.whole)):
            dropped.append(limit)
            needed.remove(limit)
    return needed


def _relaxation(program: Program) -> Solution | None:
    _prepare(program)
    return run(program, [])


def _prepare(program: Program) -> None:
    highs = program.highs
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.setObjective(highs.qsum([*program.costs.values(), *program.steering], highs.expr(0.0)))


def run(program: Program, whole: list[tuple[int, int]]) -> Solution | None:
    """Solve once, with the variables in ``whole`` as integers."""
    highs = program.highs
    columns = np.array([column for column, _ in whole], np.int32)
    if whole:
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.setOptionValue("mip_max_nodes", _NODES_TIMES_INTEGERS // max(len(whole), 8) + 1)
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status != _FEASIBLE:
        return None
    x = np.array(highs.getSolution().col_value)
    x[columns] = x[columns].round()
    cost = info.objective_function_value
    return Solution(x, cost, info.mip_dual_bound if whole else cost)


def _in_rounds(program: Program, relaxed: Solution) -> Solution | None:
    """Solve again and again, until all integers are whole and no pair is above zero together.

    A binary switch keeps a pair apart in one interval, but switches make the solver slow, and few
    intervals need one. So an interval gets a switch only after a solution has used both variables.
    """
    solution: Solution | None = relaxed
    bound, is_bound_valid = relaxed.bound, True
    switches = rounds = 0
    while solution:
        overlaps = [_overlaps(pair, solution.x) for pair in program.pairs]
        count = sum(int(marks.sum()) for marks in overlaps)
        if not (count or _fractions(program, solution.x)):
            return Solution(solution.x, solution.cost, bound)
        has_room = switches + count <= _MOST_SWITCHES
        rounds += len(program.whole) > switches
        if rounds > _MOST_ROUNDS_WITH_INTEGERS:
            return None
        for pair, marks in zip(program.pairs, overlaps, strict=True):
            if has_room:
                _add_switches(program, pair, marks)
            else:
                _take_turns(program, pair, marks, solution.x)
        switches += count if has_room else 0
        is_bound_valid &= has_room
        solution = run(program, program.whole)
        if solution and is_bound_valid:
            bound = max(bound, solution.bound)
    return None


def _by_diving(program: Program, relaxed: Solution) -> Solution | None:
    """Settle the relaxation's doubts one by one, the earliest first, each in the cheaper way.

    A *doubt* is an integer that is not whole, or a pair that is above zero together. Where neither
    way is possible, the search goes back to an earlier doubt and takes its other way.
    """
    lp = program.highs.getLp()
    held = np.array([lp.col_lower_, lp.col_upper_])  # The bounds that the solver has.
    integers, places = np.array(program.whole, int).reshape(-1, 2).T

    def within(bounds: np.ndarray) -> Solution | None:
        changed = np.flatnonzero((bounds != held).any(axis=0)).astype(np.int32)
        program.highs.changeColsBounds(len(changed), changed, *bounds[:, changed])
        held[:] = bounds
        return run(program, [])

    def cost_within(bounds: np.ndarray) -> float:
        solution = within(bounds)
        return solution.cost if solution else np.inf

    untried = [held.copy()]
    for _ in range(_MOST_DOUBTS):
        if not untried:
            break
        bounds = untried.pop()
        solution = within(bounds)
        if not solution:
            continue
        doubt = _earliest_doubt(program, solution.x)
        if not doubt:
            return Solution(solution.x, solution.cost, relaxed.bound)
        place, ways = doubt
        settled = integers[places < place - _SETTLED_HOURS / program.hours]
        bounds[:, settled] = solution.x[settled].round()
        narrower = [bounds.copy() for _ in ways]
        for each, (column, value) in zip(narrower, ways, strict=True):
            each[:, column] = value
        if place < _NEAR_HOURS / program.hours:
            narrower.sort(key=cost_within)
        untried += reversed(narrower)
    return None


def _earliest_doubt(program: Program, x: np.ndarray) -> tuple[int, list[tuple[int, int]]] | None:
    """Return the interval of a doubt, and both ways to settle it: each a variable and its value."""
    columns, places = np.array(program.whole, int).reshape(-1, 2).T
    is_fraction = np.abs(x[columns] - x[columns].round()) > ZERO
    doubts = []
    for k in np.flatnonzero(is_fraction)[places[is_fraction].argsort(kind="stable")[:1]]:
        nearer = round(x[columns[k]])
        farther = nearer + (1 if x[columns[k]] > nearer else -1)
        doubts.append((places[k], [(columns[k], nearer), (columns[k], farther)]))
    for pair in program.pairs:
        one, other = pair.one.idx(), pair.other.idx()
        for k in np.flatnonzero(np.minimum(x[one], x[other]) > ZERO)[:1]:
            smaller, larger = sorted((one[k], other[k]), key=x.__getitem__)
            doubts.append((pair.places[k], [(smaller, 0), (larger, 0)]))
    return min(doubts, key=lambda doubt: doubt[0], default=None)


def _fractions(program: Program, x: np.ndarray) -> int:
    """Count the integers that are not whole in ``x``."""
    values = x[[column for column, _ in program.whole]]
    return int((np.abs(values - values.round()) > ZERO).sum())


def _overlaps(pair: Pair, x: np.ndarray) -> np.ndarray:
    """Mark the intervals in which both of a pair's variables are above zero.

    Nearby intervals in which either is above zero are marked too, as the solver would otherwise
    move the overlap there in its next round.
    """
    one, other = x[pair.one.idx()], x[pair.other.idx()]
    is_both = np.minimum(one, other) > ZERO
    window = np.ones(2 * _NEAR_INTERVALS + 1)
    is_near = np.convolve(is_both, window)[_NEAR_INTERVALS:-_NEAR_INTERVALS] > 0
    return is_near & (one + other > ZERO)


def _add_switches(program: Program, pair: Pair, marks: np.ndarray) -> None:
    """Add a binary variable for each marked interval, to say which of the pair may be used."""
    if not marks.any():
        return
    uses_one = program.variables(1, count=int(marks.sum()))
    program.whole += zip(uses_one.idx().tolist(), pair.places[marks].tolist(), strict=True)
    program.pair_switches += uses_one.idx().tolist()
    program.require(pair.one[marks] <= uses_one * pair.most_of_one[marks])
    program.require(pair.other[marks] <= (1 - uses_one) * pair.most_of_other[marks])


def _take_turns(program: Program, pair: Pair, marks: np.ndarray, x: np.ndarray) -> None:
    """Give each marked interval to one of a pair, in the shares that the solution ``x`` has.

    This is the sum-up rounding of Sager (2005).
    """
    one: Any = pair.one.idx()[marks]
    other: Any = pair.other.idx()[marks]
    use_of_one = x[one] / pair.most_of_one[marks]
    use_of_other = x[other] / pair.most_of_other[marks]
    turns = np.cumsum(use_of_one / (use_of_one + use_of_other)).round()
    barred = np.where(np.diff(turns, prepend=0) > 0, other, one)
    zeros = np.zeros(len(barred))
    program.highs.changeColsBounds(len(barred), barred, zeros, zeros)
