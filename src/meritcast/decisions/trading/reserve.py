"""Selling reserve: power and energy that the site keeps free. Activation is taken to cancel out."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple, get_args

import numpy as np

from meritcast.decisions.program import Program, Room, Vector
from meritcast.decisions.trade import Direction, Trade
from meritcast.decisions.trading.deal import Deal


class Reserve(NamedTuple):
    """One reserve in a program: its ``mw`` in each interval, and where it ``may_rise``."""

    trade: Trade
    mw: Vector
    may_rise: np.ndarray

    def at(self, places: np.ndarray | slice) -> "Reserve":
        """Return the reserve in some of the intervals."""
        return Reserve(self.trade, self.mw[places], self.may_rise[places])


def sell(program: Program, deal: Deal, power_mw: float) -> Reserve:
    """Add a reserve's offers to a program, and return what the site is to hold."""
    mw, at = deal.settled_mw(), np.flatnonzero(deal.is_open)
    if len(at):
        mw[at] = deal.volumes(program, at, power_mw)
        program.pay(deal.column, mw[at] * (-deal.prices[at] * program.hours))
        program.only_for_gain(mw[at])
    program.columns[deal.column] = mw
    # After an outage or a surprising charge, the site may be unable to hold what it has sold.
    to_hold, sold = mw.copy(), np.flatnonzero(~deal.is_open & (deal.held.mw > 0))
    short = program.breach(program.hours, len(sold), most=deal.held.mw[sold])
    to_hold[sold] -= short
    program.shortfalls["hold all the reserve that it has sold"].append((sold, short))
    return Reserve(deal.venue.trade, to_hold, np.diff(deal.groups, prepend=-1) > 0)


def hold(program: Program, reserves: Sequence[Reserve], grid_room: dict[Direction, Vector]) -> None:
    """Keep the reserves' power and energy free in the parts, and their power in the connection."""
    for direction in get_args(Direction):
        needs = [reserve for reserve in reserves if reserve.trade.holds(direction)]
        at = np.flatnonzero(np.any([_may_be_positive(reserve.mw) for reserve in needs], axis=0))
        if not len(at):
            continue
        needs = [reserve.at(at) for reserve in needs]
        for room_of, shares in zip(program.rooms, _shared_out(program, needs), strict=True):
            _fit(program, room_of(direction), shares, at)
        if direction in grid_room:
            _fit(program, Room(grid_room[direction]), needs, at)


def _may_be_positive(mw: Vector) -> list[bool]:
    return [not isinstance(each, float) or each > 0 for each in mw]


def _shared_out(program: Program, needs: list[Reserve]) -> list[list[Reserve]]:
    """Return each part's share of each reserve. The parts may take turns within a block."""
    if len(program.rooms) == 1:
        return [needs]
    count = len(needs[0].mw)
    shares = [
        [
            Reserve(need.trade, program.variables(count=count), np.ones(count, bool))
            for need in needs
        ]
        for _ in program.rooms
    ]
    for place, need in enumerate(needs):
        program.require(sum(of_part[place].mw for of_part in shares) == need.mw)
    return shares


def _fit(program: Program, room: Room, needs: list[Reserve], at: np.ndarray) -> None:
    """Require that some reserves fit into a room, in the intervals ``at``."""
    rises = np.any([need.may_rise for need in needs], axis=0)
    rises[0] = True
    power = _total([(need.trade.headroom, need.mw) for need in needs])
    program.require(room.mw[at] >= _in_lots_of_energy(program, power, needs, at, rises))
    if room.mwh and any(need.trade.hours for need in needs):
        needed = _total([(need.trade.hours, need.mw) for need in needs])
        at_start, at_end = room.mwh
        program.require(at_end[at] >= needed)
        # Elsewhere, an interval starts as the one before it has ended.
        program.require(at_start[at[rises]] >= needed[rises])


def _in_lots_of_energy(
    program: Program, power: Vector, needs: list[Reserve], at: np.ndarray, rises: np.ndarray
) -> Vector:
    """Return the reserves' power rounded up to lots of energy, as no trade can use half a lot."""
    horizon = program.horizon
    lot = horizon.lot_mw
    sizes = np.array([need.trade.headroom * (need.trade.lot_mw or np.nan) for need in needs])
    if not lot or np.allclose(sizes / lot, (sizes / lot).round()):
        return power
    rounded, is_sold = power.copy(), np.array([isinstance(each, float) for each in power])
    rounded[is_sold] = lot * np.ceil(np.asarray(power[is_sold], float) / lot - 1e-6)
    is_rounded = ~is_sold & (at < horizon.traded)
    rises = rises | np.diff(is_rounded, prepend=False)
    firsts = np.flatnonzero(is_rounded & rises)
    lots = program.variables(count=len(firsts))
    program.whole += zip(lots.idx().tolist(), at[firsts].tolist(), strict=True)
    program.require(lot * lots >= power[firsts])
    rounded[is_rounded] = (lot * lots)[firsts.searchsorted(np.flatnonzero(is_rounded), "right") - 1]
    return rounded


def _total(terms: list[tuple[float, Vector]]) -> Vector:
    return reduce(add, (mw if factor == 1 else factor * mw for factor, mw in terms))
