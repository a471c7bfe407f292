"""Buying and selling energy at one gate after another.

The site's own flows are paid at the market's price, under its tariff. A trade adds how far its own
price lies from that one.
"""

from collections.abc import Callable, Sequence

import numpy as np

from meritcast.decisions.program import Program, Vector, sums
from meritcast.decisions.trading.deal import Deal
from meritcast.decisions.trading.orders import duty

# This adds a second run of the site that reaches over some intervals, and returns what its planned
# parts deliver in each of them.
Standby = Callable[[np.ndarray], Vector]
# This many times the least gain of any action makes trading energy back worthwhile.
_PREFERENCE = 10
# Until its orders are due, a gate is taken to trade just what the site will deliver, if its prices
# differ from the last gate's by less than this share. That spares the program a run of the site.
_NEGLIGIBLE_SPREAD = 0.01


def trade(
    program: Program,
    deals: Sequence[Deal],
    delivered: Vector,
    prices: np.ndarray,
    power_mw: float,
    standby: Standby,
) -> None:
    """Add the trades of energy to a program, so that they add up to what the site delivers.

    Args:
        program: The program.
        deals: The trades, in the order of their gates.
        delivered: The MW that the planned parts deliver.
        prices: The market's price per MWh.
        power_mw: The power of the planned parts.
        standby: A later gate may be missed. So the site must be able to deliver its position after
            each earlier gate too, in a run of its own.
    """
    horizon = program.horizon
    surplus = np.zeros(program.count) + horizon.solar_mw - horizon.load_mw
    is_traded = np.arange(program.count) < horizon.traded
    position = sum((deal.settled_mw() for deal in deals), np.zeros(program.count, object))
    gates_left = sum((deal.is_open for deal in deals), np.zeros(program.count, int))
    _deliver_what_is_owed(program, deals, delivered, np.flatnonzero(gates_left == 0))

    for deal in deals:
        mw = deal.settled_mw()
        gates_left = gates_left - deal.is_open
        # On the days that only look ahead, all is left to the last gate.
        if len(at := np.flatnonzero(deal.is_open & is_traded & (gates_left > 0))):
            rest = delivered[at] + (surplus[at] - position[at])
            if deal.is_due[at].any() or horizon.end or _is_worth_trading_back(deal, deals[-1], at):
                wanted = standby(at) + (deal.means(surplus)[at] - position[at])
                mw[at] = _ordered(program, deal, at, wanted, power_mw)
                _prefer_to_trade_early(program, deal, at, wanted - rest)
            else:
                mw[at] = _means(rest, deal.groups[at])
        if len(at := np.flatnonzero(deal.is_open & (gates_left == 0))):
            wanted = delivered[at] + (deal.means(surplus)[at] - position[at])
            mw[at] = _ordered(program, deal, at, wanted, power_mw)
        if len(at := np.flatnonzero(deal.is_open & (deal.prices != prices))):
            program.pay(deal.column, mw[at] * ((prices - deal.prices)[at] * program.hours))
        position = position + np.where(deal.is_open, mw, 0) if gates_left.any() else position
        program.columns[deal.column] = mw


def _is_worth_trading_back(deal: Deal, last: Deal, at: np.ndarray) -> bool:
    """Say whether a gate's prices lie so far from the last gate's that earlier offers must know."""
    spread = np.abs(deal.means(last.prices - deal.prices))[at]
    return spread.mean() > _NEGLIGIBLE_SPREAD * np.abs(deal.prices[at]).mean()


def _means(mw: Vector, groups: np.ndarray) -> Vector:
    """Return for each element the mean of its group."""
    _, place, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return (np.array(sums(mw, groups), object) * (1 / sizes))[place]


def _deliver_what_is_owed(
    program: Program, deals: Sequence[Deal], delivered: Vector, at: np.ndarray
) -> None:
    """Hold the planned parts to their duty, in the intervals whose gates have all closed."""
    if len(at):
        owed = duty([deal.held for deal in deals], program.count)[at]
        over, under = (program.deviation(program.hours, len(at)) for _ in range(2))
        rounding = _rounding(program, deals[-1], len(at)) if deals else 0
        program.require(delivered[at] - over + under == owed + rounding)
        program.shortfalls["do all that was bid for"] += [(at, over), (at, under)]


def _ordered(
    program: Program, deal: Deal, at: np.ndarray, wanted: Vector, power_mw: float
) -> Vector:
    """Return a trade's MW: the ``wanted`` ones, in the series' own intervals and in its lots."""
    if not deal.venue.lot_mw and deal.venue.clock.step == program.horizon.clock.step:
        return wanted
    mw = deal.volumes(program, at, power_mw)
    remainder = _rounding(program, deal, len(at))
    is_fine = deal.has_fine_lots(power_mw)
    if deal.venue.lot_mw and (deal.is_due[at].any() or not is_fine):
        # Where no whole lots fit what has been sold, a part of a lot is left as imbalance. A search
        # for coarse lots could stop at such a plan, so it gets that way out only if it finds none.
        missing = program.deviation if is_fine else program.breach
        remainder = remainder + missing(program.hours, len(at)) - missing(program.hours, len(at))
    program.require(wanted == mw + remainder)
    return mw


def _rounding(program: Program, deal: Deal, count: int) -> Vector:
    """Return by how much a site may miss its orders, as its loads come in no whole lots."""
    if not (deal.venue.lot_mw and program.horizon.has_a_bill):
        return 0
    over, under = (program.variables(deal.venue.lot_mw / 2, count=count) for _ in range(2))
    program.only_for_gain(over + under)
    return over - under


def _prefer_to_trade_early(program: Program, deal: Deal, at: np.ndarray, excess: Vector) -> None:
    """Have an earlier gate trade what the site will deliver, unless trading it back gains."""
    by_interval = sums(excess, deal.groups[at])
    over, under = (program.variables(count=len(by_interval)) for _ in range(2))
    program.require(over - under == np.array(by_interval, object))
    program.only_for_gain(_PREFERENCE * (over + under))
