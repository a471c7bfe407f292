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
Term = tuple[Any, Variable]  # a number, one per interval, or a sparse matrix, times a variable

_RELUCTANCE = 1e-3  # per MWh. It decides ties, so that nothing is done for no gain.
_ZERO = 1e-6
_MOST_SWITCHES, _NEAR = 48, 4


class InfeasibleError(Exception):
    """No plan keeps all of the named ``limits``. Without any one of them, some plan would."""

    def __init__(self, limits: Sequence[str]) -> None:
        self.limits = limits


@dataclass(frozen=True)
class _Rows:
    terms: Sequence[Term]
    lower: Numbers
    upper: Numbers
    limit: str


class Program:
    """It minimises the cost of ``times``, which are the starts of consecutive intervals.

    With a ``rival``, which is a plan of the same times, it is the plan of perfect foresight. That
    may leave as much undone at the end as the rival did, so that the two can be compared.
    """

    def __init__(
        self,
        times: pd.DatetimeIndex,
        clock: Clock,
        rival: pd.DataFrame | None = None,
        shown: int | None = None,
        has_open_ends: bool = False,
    ) -> None:
        """Beyond the ``shown`` intervals, which only look ahead, a part may be partly on.

        With open ends a run may outlast the program, and a first plan may start amid one.
        """
        self.has_open_ends = has_open_ends
        self._shown = len(times) if shown is None else shown
        self.times, self.clock, self.count, self.rival = times, clock, len(times), rival
        self.hours, self.days = clock.step / HOUR, clock.days(times)  # of each interval
        self.draws: list[Term] = []  # the MW that the parts take from the site, and
        self.fixed_draw = np.zeros(self.count)  # those that are not ours to choose
        self.columns: dict[str, Callable[[np.ndarray], np.ndarray]] = {}  # of the plan
        self.lower, self.upper = np.empty(0), np.empty(0)
        self._is_whole = np.empty(0, bool)
        self._costs: list[Term] = []
        self._reluctance: list[Term] = []
        self._rows: list[_Rows] = []
        self._exclusive: list[tuple[Variable, Variable]] = []

    def variable(
        self, upper: Numbers, lower: Numbers = 0, whole: bool = False, count: int | None = None
    ) -> Variable:
        first, zeros = len(self.lower), np.zeros(self.count if count is None else count)
        self.lower = np.append(self.lower, zeros + lower)
        self.upper = np.append(self.upper, zeros + upper)
        self._is_whole = np.append(self._is_whole, whole & (np.arange(len(zeros)) < self._shown))
        return np.arange(first, len(self.lower))

    def require(
        self, *terms: Term, lower: Numbers = -np.inf, upper: Numbers = np.inf, limit: str = ""
    ) -> None:
        """Bound a sum of terms. ``limit`` is the user's name for it, should it be in conflict."""
        self._rows.append(_Rows(terms, lower, upper, limit))

    def cost(self, each: Numbers, variable: Variable) -> None:
        self._costs.append((each, variable))

    def only_for_gain(self, mw: float, variable: Variable) -> None:
        self._reluctance.append((_RELUCTANCE * mw * self.hours, variable))

    def never_both(self, one: Variable, other: Variable, where: np.ndarray | bool = True) -> None:
        """Let at most one of the two be above zero in an interval."""
        can = where & (self.upper[one] > 0) & (self.upper[other] > 0)
        can &= np.arange(self.count) < self._shown
        one, other = one[can], other[can]
        self.require((1 / self.upper[one], one), (1 / self.upper[other], other), upper=1)
        self._exclusive.append((one, other))

    def change(self, variable: Variable) -> Term:
        """Return each unknown less the one before it. The first stands alone."""
        return sparse.eye_array(self.count) - sparse.eye_array(self.count, k=-1), variable

    def sums(self, groups: np.ndarray, variable: Variable) -> Term:
        """Return the sum over each of the ``groups``, in ascending order."""
        row = np.unique(groups, return_inverse=True)[1]
        return sparse.coo_array((np.ones(self.count), (row, np.arange(self.count)))), variable

    def solve(self) -> pd.DataFrame:
        """Return the parts' ``columns``, and what each interval has ``earned``."""
        found = self._best(QUICK, _MOST_SWITCHES) or self._best(ANY)
        if not found:
            raise InfeasibleError(self._conflict())
        x = np.clip(np.where(self._is_whole, found.x.round(), found.x), self.lower, self.upper)
        columns = {name: column(x) for name, column in self.columns.items()}
        earned = -sum(each * x[variable] for each, variable in self._costs)
        return pd.DataFrame(columns | {"earned": earned}, self.times).round(9) + 0.0

    def most_earned(self) -> float:
        """Return what the best plan earns or, if that takes too long to find, a bound above it."""
        self._reluctance = []
        found = self._best(BOUND) or self._solved(BOUND, (), relaxed=True)
        return -found.bound if found else np.nan

    def _best(
        self, options: Options, most_switches: float = np.inf, without: Collection[str] = ()
    ) -> Solution | None:
        """Few pairs need a switch to stay apart, so they get one only when they are seen to.

        Beyond the earliest ``most_switches``, they take turns in the shares that they were seen in.
        """
        own = copy(self)
        own._rows, own.upper = list(self._rows), self.upper.copy()
        is_relaxed = bool(own._is_whole.any())  # which finds most such pairs in far less time
        while found := own._solved(options, without, is_relaxed):
            pairs, own._exclusive = own._exclusive, []
            for one, other in pairs:
                both = _around(
                    np.minimum(found.x[one], found.x[other]) > _ZERO, found.x, one, other
                )
                own._exclusive.append((one[~both], other[~both]))
                exact = both & (both.cumsum() <= most_switches)
                most_switches -= exact.sum()
                own._switch(one[exact], other[exact])
                own._take_turns(one[both & ~exact], other[both & ~exact], found.x)
            is_apart = sum(len(one) for one, _ in pairs) == sum(len(a) for a, _ in own._exclusive)
            is_whole = np.abs(found.x - found.x.round())[own._is_whole[: len(found.x)]] < _ZERO
            if is_apart and (not is_relaxed or is_whole.all()):
                return replace(found, x=found.x[: len(self.lower)])
            is_relaxed = False
        return None

    def _switch(self, one: Variable, other: Variable) -> None:
        first = self.variable(1, whole=True, count=len(one))
        self.require((1, one), (-self.upper[one], first), upper=0)
        self.require((1, other), (self.upper[other], first), upper=self.upper[other])

    def _take_turns(self, one: Variable, other: Variable, x: np.ndarray) -> None:
        """This is the sum-up rounding of Sager (2005)."""
        first, second = x[one] / self.upper[one], x[other] / self.upper[other]
        turns = np.cumsum(first / np.maximum(first + second, _ZERO)).round()
        self.upper[np.where(np.diff(turns, prepend=0) > 0, other, one)] = 0

    def _solved(self, options: Options, without: Collection[str], relaxed: bool) -> Solution | None:
        cost, entries, lower, upper, first = np.zeros(len(self.lower)), [], [], [], 0
        for each, variable in self._costs + self._reluctance:
            cost[variable] += each
        for rows in (rows for rows in self._rows if rows.limit not in without):
            for factor, variable in rows.terms:
                if sparse.issparse(factor):
                    cells, count = factor.tocoo(), factor.shape[0]
                    entries.append((cells.data, first + cells.row, variable[cells.col]))
                else:
                    count = len(variable)
                    entries.append((np.zeros(count) + factor, first + np.arange(count), variable))
            lower.append(np.zeros(count) + rows.lower)
            upper.append(np.zeros(count) + rows.upper)
            first += count
        data, row, column = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csc_array((data, (row, column)), (first, len(cost)))
        limits, bounds = (np.concatenate(lower), np.concatenate(upper)), (self.lower, self.upper)
        return minimise(cost, matrix, limits, bounds, self._is_whole & (not relaxed), options)

    def _conflict(self) -> list[str]:
        """Drop each limit in turn, and keep it out if there is still no plan (Chinneck, 1991)."""
        self._costs, self._reluctance = [], []
        limits = [*dict.fromkeys(rows.limit for rows in self._rows if rows.limit)]
        dropped: set[str] = set()
        for limit in limits:
            if not self._best(ANY, without=dropped | {limit}):
                dropped.add(limit)
        return [limit for limit in limits if limit not in dropped]


def _around(marks: np.ndarray, x: np.ndarray, one: Variable, other: Variable) -> np.ndarray:
    """Mark the busy neighbours too, to which the solver would otherwise turn in its next round."""
    if not marks.any():
        return marks
    near = np.convolve(marks, np.ones(2 * _NEAR + 1))[_NEAR:-_NEAR] > 0
    return near & (x[one] + x[other] > _ZERO)
