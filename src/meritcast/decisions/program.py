"""A linear or mixed-integer program over a run of intervals, in highspy's expressions."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from meritcast.decisions.state import State
from meritcast.market.clock import HOUR, Clock

# A variable or an expression for each interval. highspy's arrays compute as NumPy's do.
Vector: TypeAlias = Any
Numbers: TypeAlias = np.ndarray | float

# A tiny cost per MWh that decides ties, so that nothing is done for no gain.
_RELUCTANCE = 1e-3
# Taking room that a high load might need costs this share of the price of deviating.
CROWDING_SHARE = 0.1
# Breaking one of the user's limits costs this many times the price of deviating.
_BREACH_FACTOR = 20


@dataclass(frozen=True)
class Horizon:
    """What a program is given.

    Attributes:
        times: The starts of consecutive intervals.
        clock: A clock with the step of those intervals.
        state: The site as the first interval starts.
        shown: How many of the first intervals must be exact. The others only look ahead, so a part
            may be partly on in them.
        traded: How many of the first intervals are traded at every gate, and in whole lots.
        load_mw: The fixed load in each interval.
        solar_mw: The solar power in each interval.
        reserve_mwh: What the battery is to keep in store at each interval's end, against peaks.
        deviation_price: What a MWh costs by which the plan misses a commitment or the reserve.
        pays_to_waste: Where getting rid of energy may pay, as at a negative price.
        is_crowded: Whether a high load may leave the planned loads no room under the import limit.
        has_a_bill: Whether the site has loads or solar power.
        lot_mw: The reserves' power is rounded up to whole lots of this size, if it is not 0.
        lot_mwh: How much of the battery no reserve may take, so that energy can go in whole lots.
        midnight_mwh: What the battery has before each interval, for it to start each day from.
        end: A state that the program must end in. Without one, the program finishes what it starts.
    """

    times: pd.DatetimeIndex
    clock: Clock
    state: State
    shown: int
    traded: int = 0
    load_mw: Numbers = 0
    solar_mw: Numbers = 0
    reserve_mwh: Numbers = 0
    deviation_price: float = 1000
    pays_to_waste: np.ndarray | bool = True
    is_crowded: bool = False
    has_a_bill: bool = False
    lot_mw: float = 0
    lot_mwh: Numbers = 0
    midnight_mwh: Vector | None = None
    end: State | None = None

    def within(self, span: slice) -> "Horizon":
        """Return some of the intervals, which start as the horizon does or else with a new day."""
        names = "load_mw", "solar_mw", "reserve_mwh", "pays_to_waste", "lot_mwh"
        cut: dict[str, Any] = {
            name: np.broadcast_to(getattr(self, name), len(self.times))[span] for name in names
        }
        times = self.times[span]
        state = self.state.changed(at=times[0], delivered_mwh=0) if span.start else self.state
        return replace(
            self, **cut, times=times, state=state, traded=self.traded - span.start, end=None
        )


@dataclass(frozen=True)
class Pair:
    """Two variables, of which at most one may be above zero in an interval, and their bounds."""

    one: Vector
    other: Vector
    most_of_one: np.ndarray
    most_of_other: np.ndarray
    places: np.ndarray  # The position of each element's interval.


class Room(NamedTuple):
    """What a part could do on top of its plan, in one direction.

    Attributes:
        mw: The power in each interval.
        mwh: If energy limits the part, that energy at each interval's start, and at its end.
    """

    mw: Vector
    mwh: tuple[Vector, Vector] | None = None


class Program:
    """Gathers the variables, the named limits and the named cash flows of one plan.

    Args:
        horizon: What is given.
        without: The names of limits to leave out.
        is_recovering: Whether limits may be broken at a high price. See ``breach``.

    Attributes:
        highs: The model.
        count: How many intervals there are.
        hours: The length of one interval.
        bounds: For each run of variables, the lower and the upper bounds that they were given.
        limits: The names of the user's limits.
        costs: What the site pays, by cause.
        steering: Costs that nobody pays, and that only steer the plan.
        columns: The plan's columns.
        charges: What any battery has in store at the start of each interval.
        firm_draws: The MW that parts draw, or give if negative, even when the load is high.
        whole: Each variable that must be an integer, with the position of its interval.
        lots: Likewise, the numbers of fine lots. They are made whole after all else is decided.
        deviations: The variables from ``deviation``.
        rooms: For each part that can hold a reserve, a function from "up" or "down" to its room.
        offers: By a reserve's column, the variables of the offers that are due, and their places.
        shortfalls: By a duty in words, some places with the MW by which the plan fails that duty.
        pairs: The pairs from ``never_both``.
        pair_switches: Those of the integers that the solver has added to keep pairs apart.
    """

    def __init__(
        self, horizon: Horizon, without: Collection[str] = (), is_recovering: bool = False
    ) -> None:
        import highspy

        self.highs: Any = highspy.Highs()
        self.highs.silent()
        self.horizon = horizon
        self.count = len(horizon.times)
        self.hours = horizon.clock.step / HOUR
        self.bounds: list[np.ndarray] = []
        self.limits: list[str] = []
        self.costs: dict[str, Any] = {}
        self.steering: list[Any] = []
        self.columns: dict[str, Vector] = {}
        self.charges: Vector | None = None
        self.firm_draws: list[Vector] = []
        self.whole: list[tuple[int, int]] = []
        self.lots: list[tuple[int, int]] = []
        self.deviations: list[int] = []
        self.rooms: list[Callable[[str], Room]] = []
        self.offers: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self.shortfalls: dict[str, list[tuple[np.ndarray, Vector]]] = defaultdict(list)
        self.pairs: list[Pair] = []
        self.pair_switches: list[int] = []
        self._first = 0
        self._without = without
        self._is_recovering = is_recovering

    def beside(self, horizon: Horizon) -> Self:
        """Return a program for a second run of the site in this model. Nobody pays its costs."""
        other = copy(self)
        other.horizon, other.count = horizon, len(horizon.times)
        other.costs, other.columns, other.firm_draws, other.rooms = {}, {}, [], []
        other._first = self.horizon.times.get_loc(horizon.times[0])
        return other

    def variables(
        self, upper: Numbers = np.inf, lower: Numbers = 0, count: int | None = None
    ) -> Vector:
        """Add a variable for each interval, or else ``count`` variables."""
        zeros = np.zeros(self.count if count is None else count)
        self.bounds.append(np.array([zeros + lower, zeros + upper]))
        lb, ub = self.bounds[-1].tolist()
        return self.highs.addVariables(len(zeros), lb=lb, ub=ub, out_array=True)

    def switches(self, may_be_on: np.ndarray) -> Vector:
        """Add a variable for each interval that is 0 or 1."""
        on = self.variables(may_be_on.astype(float))
        places = np.flatnonzero(may_be_on[: self.horizon.shown])
        self.whole += zip(on[places].idx().tolist(), (self._first + places).tolist(), strict=True)
        return on

    def require(self, constraints: Iterable[Any]) -> None:
        """Add constraints that follow from physics, which no key of the asset file can loosen."""
        from scipy.sparse import csr_array

        # highspy's `addConstrs` adds one row at a time, which takes four times as long.
        rows = list(constraints)
        if not rows:
            return
        starts = np.cumsum([0, *(len(row.idxs) for row in rows)])
        columns, factors = (
            [*chain(*(getattr(row, key) for row in rows))] for key in ("idxs", "vals")
        )
        matrix = csr_array((factors, columns, starts), (len(rows), self.highs.numVariables), float)
        matrix.sum_duplicates()
        lower, upper = np.array([row.bounds for row in rows]).T
        self.highs.addRows(
            len(rows), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def keeps(self, name: str) -> bool:
        """Note one of the user's limits, by its key and value. Say whether it is to be kept."""
        if name not in self.limits:
            self.limits.append(name)
        return name not in self._without

    def limit(self, name: str, constraints: Iterable[Any]) -> None:
        """Add the constraints of one of the user's limits."""
        if self.keeps(name):
            self.require(constraints)

    def pay(self, cause: str, amounts: Vector) -> None:
        """Add a cash flow, which is positive when the site pays."""
        self.costs[cause] = self.highs.qsum(amounts, self.costs.get(cause))

    def only_for_gain(self, mw: Vector) -> None:
        """Keep a power at zero unless using it gains something."""
        self.steering.append(_RELUCTANCE * self.hours * self.highs.qsum(mw))

    def deviation(
        self, mwh_per_unit: float, count: int | None = None, most: Numbers = np.inf
    ) -> Vector:
        """Add variables by which the plan may miss an aim, at the price of deviating."""
        missed = self.variables(most, count=count)
        self.deviations += missed.idx().tolist()
        self.steering.append(self.horizon.deviation_price * mwh_per_unit * missed.sum())
        return missed

    def breach(
        self, mwh_per_unit: float, count: int | None = None, most: Numbers = np.inf
    ) -> Vector:
        """Return by how much a limit may be broken: by nothing, unless the site is recovering.

        A site *recovers* from a state in which its limits cannot all be kept, such as an empty
        battery just before a high load.
        """
        if self._is_recovering:
            return self.deviation(_BREACH_FACTOR * mwh_per_unit, count, most)
        return np.zeros(self.count if count is None else count)

    def never_both(
        self, one: Vector, other: Vector, bounds: tuple[Numbers, Numbers], where: Any = True
    ) -> None:
        """Let at most one of two variables be above zero, in each interval that ``where`` marks.

        The solver sees to that. Where waste pays, a linear limit helps it: the two share the time.
        """
        most_of_one, most_of_other = (np.zeros(self.count) + bound for bound in bounds)
        could_be_both = where & (most_of_one > 0) & (most_of_other > 0)
        could_be_both[self.horizon.shown :] = False
        if len(at := np.flatnonzero(could_be_both)):
            places = self._first + at
            self.pairs.append(Pair(one[at], other[at], most_of_one[at], most_of_other[at], places))
        if len(at := np.flatnonzero(could_be_both & self.horizon.pays_to_waste)):
            ratio = most_of_one[at] / most_of_other[at]
            self.require(one[at] + other[at] * ratio <= most_of_one[at])


def previous(vector: Vector, first: float) -> Vector:
    """Return each interval's predecessor in a vector. That of the first interval is ``first``."""
    shifted = np.roll(vector, 1)
    shifted[0] = first
    return shifted


def sums(vector: Vector, groups: np.ndarray) -> list[Any]:
    """Return a vector's sum over each run of equal values in ``groups``."""
    return [part.sum() for part in np.split(vector, np.flatnonzero(np.diff(groups)) + 1)]
