"""A linear or mixed-integer program over a run of intervals.

Each part of an asset adds its variables and limits. A variable is a vector with one unknown per
interval, and is handled as the array of those unknowns' positions.
"""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from meritcast.decisions.solver import ANY, BOUND, QUICK, Options, Solution, minimise
from meritcast.market.clock import HOUR, Clock

Variable = np.ndarray
Numbers = np.ndarray | float
# A factor times a variable. The factor is a number, a number per interval, or a sparse matrix.
Term = tuple[Any, Variable]

# A tiny cost per MWh that decides ties, so that nothing is done for no gain.
_RELUCTANCE = 1e-3
# An unknown of at most this size counts as zero.
_ZERO = 1e-6
# The most intervals that get a binary switch in a quick solve. See `Program._best`.
_MOST_SWITCHES = 48
# An interval that needs a switch also gives one to busy intervals this near to it.
_NEAR_INTERVALS = 4


class InfeasibleError(Exception):
    """No plan keeps all of the named ``limits``. Without any one of them, some plan would."""

    def __init__(self, limits: Sequence[str]) -> None:
        self.limits = limits


@dataclass(frozen=True)
class _Constraint:
    """Bounds on a sum of terms, with the user's name for them. See ``Program.require``."""

    terms: Sequence[Term]
    lower: Numbers
    upper: Numbers
    limit: str


class Program:
    """Finds the plan of least cost.

    Args:
        times: The starts of consecutive intervals.
        clock: The market's clock.
        rival: Another plan of the same times. With it, this program is the plan of perfect
            foresight, which may leave as much undone at the end as the rival did. The two can then
            be compared.
        shown: How many of the first intervals the plan is for. The others only look ahead, and a
            part may be partly on in them. By default all intervals are shown.
        has_open_ends: Whether a run may outlast the program, and a first plan may start amid a run.

    Attributes:
        count: How many intervals there are.
        hours: The length of one interval.
        days: The local day of each interval.
        draws: The MW that each planned part takes from the site. Parts add to this list.
        fixed_draw: The MW that the site takes in each interval, whatever the plan.
        columns: For each column of the plan, the function that reads it from the solved unknowns.
        lower: The lower bound of each unknown.
        upper: The upper bound of each unknown.
    """

    def __init__(
        self,
        times: pd.DatetimeIndex,
        clock: Clock,
        rival: pd.DataFrame | None = None,
        shown: int | None = None,
        has_open_ends: bool = False,
    ) -> None:
        self.times = times
        self.clock = clock
        self.rival = rival
        self.has_open_ends = has_open_ends
        self.count = len(times)
        self.hours = clock.step / HOUR
        self.days = clock.days(times)
        self.draws: list[Term] = []
        self.fixed_draw = np.zeros(self.count)
        self.columns: dict[str, Callable[[np.ndarray], np.ndarray]] = {}
        self.lower = np.empty(0)
        self.upper = np.empty(0)
        self._shown = self.count if shown is None else shown
        self._is_whole = np.empty(0, bool)
        self._costs: list[Term] = []
        self._reluctance: list[Term] = []
        self._constraints: list[_Constraint] = []
        # The pairs from `never_both`, in the intervals in which nothing yet keeps them apart.
        self._exclusive: list[tuple[Variable, Variable]] = []

    def variable(
        self, upper: Numbers, lower: Numbers = 0, whole: bool = False, count: int | None = None
    ) -> Variable:
        """Add a variable, and return the positions of its unknowns.

        Args:
            upper: The upper bound: one number, or one for each unknown.
            lower: The lower bound, in the same way.
            whole: Whether the unknowns are integers, in the intervals that are shown.
            count: How many unknowns there are. The default is one per interval.
        """
        count = self.count if count is None else count
        first = len(self.lower)
        self.lower = np.append(self.lower, np.zeros(count) + lower)
        self.upper = np.append(self.upper, np.zeros(count) + upper)
        self._is_whole = np.append(self._is_whole, whole & (np.arange(count) < self._shown))
        return np.arange(first, first + count)

    def require(
        self, *terms: Term, lower: Numbers = -np.inf, upper: Numbers = np.inf, limit: str = ""
    ) -> None:
        """Bound a sum of terms, row by row.

        Args:
            *terms: The terms, which all have the same number of rows.
            lower: The least that the sum may be: one number, or one for each row.
            upper: The most that the sum may be, in the same way.
            limit: The user's name for this limit, for the message if no plan can keep it.
        """
        self._constraints.append(_Constraint(terms, lower, upper, limit))

    def cost(self, per_unit: Numbers, variable: Variable) -> None:
        """Add the cost of each unit of a variable: one number, or one for each interval."""
        self._costs.append((per_unit, variable))

    def only_for_gain(self, mw: float, variable: Variable) -> None:
        """Keep a variable at zero unless using it gains something. One unit of it is ``mw``."""
        self._reluctance.append((_RELUCTANCE * mw * self.hours, variable))

    def never_both(self, one: Variable, other: Variable, where: np.ndarray | bool = True) -> None:
        """Let at most one of two variables be above zero, in each interval that ``where`` marks."""
        could_be_both = where & (self.upper[one] > 0) & (self.upper[other] > 0)
        could_be_both &= np.arange(self.count) < self._shown
        one, other = one[could_be_both], other[could_be_both]
        # This linear limit only makes the two share an interval. `_best` does the rest.
        self.require((1 / self.upper[one], one), (1 / self.upper[other], other), upper=1)
        self._exclusive.append((one, other))

    def change(self, variable: Variable) -> Term:
        """Return the term for each unknown less the one before it. The first stands alone."""
        return sparse.eye_array(self.count) - sparse.eye_array(self.count, k=-1), variable

    def sums(self, groups: np.ndarray, variable: Variable) -> Term:
        """Return the term for a variable's sum over each group of intervals, in ascending order.

        ``groups`` has the group of each interval, such as its day.
        """
        _, row = np.unique(groups, return_inverse=True)
        return sparse.coo_array((np.ones(self.count), (row, np.arange(self.count)))), variable

    def solve(self) -> pd.DataFrame:
        """Return the best plan: the parts' ``columns``, and what each interval has ``earned``.

        Raises:
            InfeasibleError: No plan keeps all the limits.
        """
        solution = self._best(QUICK, _MOST_SWITCHES) or self._best(ANY)
        if not solution:
            raise InfeasibleError(self._conflict())
        x = np.where(self._is_whole, solution.x.round(), solution.x)
        x = np.clip(x, self.lower, self.upper)
        columns = {name: read(x) for name, read in self.columns.items()}
        earned = -sum(per_unit * x[variable] for per_unit, variable in self._costs)
        plan = pd.DataFrame(columns | {"earned": earned}, self.times)
        return plan.round(9) + 0.0  # Adding zero turns -0.0 into 0.0.

    def most_earned(self) -> float:
        """Return what the best plan earns or, if that takes too long to find, a bound above it."""
        self._reluctance = []
        solution = self._best(BOUND) or self._solve_once(BOUND, without=(), relaxed=True)
        return -solution.bound if solution else np.nan

    def _best(
        self, options: Options, most_switches: float = np.inf, without: Collection[str] = ()
    ) -> Solution | None:
        """Solve again and again, until no pair from ``never_both`` is above zero together.

        A binary switch keeps a pair apart in one interval, but switches make the solver slow, and
        few intervals need one. So an interval gets a switch only after a solution has used both
        variables in it.

        Args:
            options: How hard the solver searches.
            most_switches: How many intervals may get a switch, the earliest first. In any others,
                the two variables take turns.
            without: The names of limits to leave out.
        """
        trial = copy(self)
        trial._constraints = list(self._constraints)
        trial.upper = self.upper.copy()
        # The first round ignores that unknowns are integers, and so finds most overlaps quickly.
        is_relaxed = bool(self._is_whole.any())
        while solution := trial._solve_once(options, without, is_relaxed):
            x = solution.x
            overlaps = trial._keep_apart(x, most_switches)
            most_switches = max(most_switches - overlaps, 0)
            is_fraction = np.abs(x - x.round())[trial._is_whole[: len(x)]] >= _ZERO
            needs_integers = is_relaxed and is_fraction.any()
            if not overlaps and not needs_integers:
                return replace(solution, x=x[: len(self.lower)])
            is_relaxed = False
        return None

    def _keep_apart(self, x: np.ndarray, most_switches: float) -> int:
        """Separate the pairs wherever the solution ``x`` uses both, and count those intervals."""
        pairs = self._exclusive
        self._exclusive = []
        count = 0
        for one, other in pairs:
            overlaps = _overlaps(x[one], x[other])
            self._exclusive.append((one[~overlaps], other[~overlaps]))
            gets_switch = overlaps & (count + overlaps.cumsum() <= most_switches)
            takes_turns = overlaps & ~gets_switch
            self._add_switches(one[gets_switch], other[gets_switch])
            self._take_turns(one[takes_turns], other[takes_turns], x)
            count += int(overlaps.sum())
        return count

    def _add_switches(self, one: Variable, other: Variable) -> None:
        """Add a binary unknown per pair of unknowns, to say which of the two may be used."""
        uses_one = self.variable(1, whole=True, count=len(one))
        self.require((1, one), (-self.upper[one], uses_one), upper=0)
        self.require((1, other), (self.upper[other], uses_one), upper=self.upper[other])

    def _take_turns(self, one: Variable, other: Variable, x: np.ndarray) -> None:
        """Give each interval to one of two variables, in the shares that the solution ``x`` has.

        This is the sum-up rounding of Sager (2005).
        """
        use_of_one = x[one] / self.upper[one]
        use_of_other = x[other] / self.upper[other]
        turns = np.cumsum(use_of_one / np.maximum(use_of_one + use_of_other, _ZERO)).round()
        is_turn_of_one = np.diff(turns, prepend=0) > 0
        self.upper[np.where(is_turn_of_one, other, one)] = 0

    def _solve_once(
        self, options: Options, without: Collection[str], relaxed: bool
    ) -> Solution | None:
        """Hand the program to the solver. If it is ``relaxed``, no unknown has to be an integer."""
        cost = np.zeros(len(self.lower))
        for per_unit, variable in self._costs + self._reluctance:
            cost[variable] += per_unit
        kept = [constraint for constraint in self._constraints if constraint.limit not in without]
        matrix, limits = _stacked(kept, len(cost))
        is_whole = np.zeros_like(self._is_whole) if relaxed else self._is_whole
        return minimise(cost, matrix, limits, (self.lower, self.upper), is_whole, options)

    def _conflict(self) -> list[str]:
        """Return the names of limits that no plan keeps together.

        Each limit is dropped in turn, and stays out if there is still no plan (Chinneck, 1991).
        """
        self._costs = []
        self._reluctance = []
        names = [constraint.limit for constraint in self._constraints if constraint.limit]
        limits = list(dict.fromkeys(names))
        dropped: set[str] = set()
        for limit in limits:
            if not self._best(ANY, without=dropped | {limit}):
                dropped.add(limit)
        return [limit for limit in limits if limit not in dropped]


def _stacked(
    constraints: Sequence[_Constraint], unknowns: int
) -> tuple[sparse.csc_array, tuple[np.ndarray, np.ndarray]]:
    """Return the constraints as one matrix, with the lower and the upper limit of each row."""
    values, rows, columns, lower, upper = [], [], [], [], []
    first_row = 0
    for constraint in constraints:
        for factor, variable in constraint.terms:
            if sparse.issparse(factor):
                count = factor.shape[0]
                cells = factor.tocoo()
                values.append(cells.data)
                rows.append(first_row + cells.row)
                columns.append(variable[cells.col])
            else:
                count = len(variable)
                values.append(np.zeros(count) + factor)
                rows.append(first_row + np.arange(count))
                columns.append(variable)
        lower.append(np.zeros(count) + constraint.lower)
        upper.append(np.zeros(count) + constraint.upper)
        first_row += count
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csc_array((np.concatenate(values), places), (first_row, unknowns))
    return matrix, (np.concatenate(lower), np.concatenate(upper))


def _overlaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Mark the intervals in which two variables' values are both above zero.

    Nearby intervals in which either is above zero are marked too, as the solver would otherwise
    move the overlap there in its next round.
    """
    is_both = np.minimum(one, other) > _ZERO
    if not is_both.any():
        return is_both
    window = np.ones(2 * _NEAR_INTERVALS + 1)
    is_near = np.convolve(is_both, window)[_NEAR_INTERVALS:-_NEAR_INTERVALS] > 0
    return is_near & (one + other > _ZERO)
