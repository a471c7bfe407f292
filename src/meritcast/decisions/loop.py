"""The one loop of plans: settle what has been delivered, and decide what is still open.

A backtest calls ``step`` at past times, and a live run calls it once more. Nothing here reads the
wall clock or a file of plans.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from meritcast.decisions.asset import Contract
from meritcast.decisions.books import Books, Settled, booked, by_interval, opened
from meritcast.decisions.decide import Forecasts, Plan, decide, in_order, is_closed
from meritcast.decisions.meters import Meters
from meritcast.decisions.operate import operate
from meritcast.decisions.settle import expected_money
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.trade import Commitment, Order, clear, committed
from meritcast.decisions.when import intervals
from meritcast.market.clock import DAY

# A day that lacks a price waits for it, until prices of this much later have come.
_LONGEST_WAIT_FOR_PRICES = 7 * DAY


@dataclass(frozen=True)
class Standing:
    """Where the loop stands between two steps.

    Attributes:
        books: The end of the settled days. There are none before the first plan.
        schedule: For each later interval, the row of the last plan that covered it.
        contracts: The terms of those plans, each with the time from which it holds.
        orders: For each of those intervals, the last order that was in time for its gate.
    """

    books: Books | None = None
    schedule: pd.DataFrame = field(default_factory=pd.DataFrame)
    contracts: tuple[tuple[pd.Timestamp, Contract], ...] = ()
    orders: tuple[Order, ...] = ()

    def with_plan(self, plan: Plan, site: Site) -> Self:
        """Return the standing after a plan has replaced all earlier ones, from its start on."""
        start = plan.table.index[0]
        earlier = [self.schedule[self.schedule.index < start]] if len(self.schedule) else []
        contracts = [(since, terms) for since, terms in self.contracts if since < start]
        if not contracts or contracts[-1][1] != plan.contract:
            contracts.append((start, plan.contract))
        orders = [order for order in self.orders if not plan.opens or order.start < plan.opens]
        return replace(
            self,
            schedule=pd.concat([*earlier, plan.table]),
            contracts=tuple(contracts),
            orders=(*orders, *plan.orders(site)),
        )

    def with_books(self, books: Books) -> Self:
        """Return the standing without all that these books have settled."""
        at = books.state.at
        schedule = self.schedule[self.schedule.index >= at] if len(self.schedule) else self.schedule
        orders = tuple(order for order in self.orders if order.start >= at)
        return replace(self, books=books, schedule=schedule, orders=orders)

    def stretches(
        self, site: Site, start: pd.Timestamp, end: pd.Timestamp, meters: Meters
    ) -> Iterator[tuple[Site, pd.DataFrame]]:
        """Yield the rows between two times, in stretches that have the same terms.

        Where no plan has a row, the site does what it would do without a plan.
        """
        clock = site.rules.clock
        times = intervals(start, end.tz_convert(clock.timezone), clock.step)
        places = np.zeros(len(times), int)
        for since, _ in self.contracts[1:]:
            places += times >= since
        for place in np.unique(places):
            on = site.on(self.contracts[place][1]) if self.contracts else site
            rows = self.schedule.reindex(times[places == place])
            if "grid_mw" not in rows or rows["grid_mw"].isna().any():
                plain = on.unplanned(rows.index, clock) | meters.expected_over(
                    rows.index, clock.step
                )
                rows = rows.combine_first(pd.DataFrame(plain | {"price": np.nan}, rows.index))
            yield on, rows


@dataclass(frozen=True)
class Step:
    """What one step of the loop has done: the days that it ``settled``, and any new ``plan``."""

    standing: Standing
    settled: list[Settled]
    plan: Plan | None


def step(
    site: Site, standing: Standing, now: pd.Timestamp, prices: pd.Series, forecasts: Forecasts
) -> Step:
    """Settle the days that have been delivered, and plan from the next interval on.

    Args:
        site: The site.
        standing: What the step before has left.
        now: The time of the step.
        prices: The prices that have come by then, as they were published.
        forecasts: What the plan goes by, as known by then.
    """
    standing, settled = settle_until(site, standing, now, prices, forecasts.meters)
    clock = site.rules.clock
    start = clock.floor(pd.DatetimeIndex([now]).tz_convert(clock.timezone), clock.step)[0]
    start += clock.step if start < now else pd.Timedelta(0)
    if standing.books:
        start = max(start, standing.books.state.at)
    elif site.bids:
        start = max(start, forecasts.first)
    times = intervals(start, forecasts.prices.index[-1] + clock.step, clock.step)
    expected = forecasts.prices.reindex(times)
    if len(standing.schedule):  # The rest of today may have only an earlier plan's prices.
        expected = expected.fillna(standing.schedule["price"])
    if expected.isna().any():
        expected = expected[times > times[expected.isna()][-1]]
    if expected.empty:
        return Step(standing, settled, None)
    if not standing.books:
        standing = standing.with_books(opened(site, forecasts.meters, expected.index[0]))
    plan = _next_plan(site, standing, now, prices, replace(forecasts, prices=expected))
    return Step(standing.with_plan(plan, site), settled, plan)


def settle_until(
    site: Site,
    standing: Standing,
    now: pd.Timestamp,
    prices: pd.Series,
    meters: Meters,
    waits: bool = True,
) -> tuple[Standing, list[Settled]]:
    """Settle each day that has ended. Unless told otherwise, a day ``waits`` for all its data."""
    clock, settled = site.rules.clock, []
    while books := standing.books:
        start = books.state.at
        end = clock.at(np.array([clock.day(start) + 1]))[0]
        if end > now or (waits and _is_waiting(site, start, end, now, prices, meters)):
            break
        commitments = clear([order for order in standing.orders if order.start < end], prices)
        for on, rows in standing.stretches(site, start, end, meters):
            settled.append(booked(on, books, rows, commitments, meters, prices))
            books = settled[-1].after
        standing = standing.with_books(books)
    return standing, settled


def _is_waiting(
    site: Site,
    start: pd.Timestamp,
    end: pd.Timestamp,
    now: pd.Timestamp,
    prices: pd.Series,
    meters: Meters,
) -> bool:
    lacks_prices = prices.reindex(intervals(start, end, site.rules.clock.step)).isna().any()
    is_given_up = prices[end + _LONGEST_WAIT_FOR_PRICES :].notna().any()
    return bool(meters.awaited(end, now) or (lacks_prices and not is_given_up))


def _next_plan(
    site: Site, standing: Standing, now: pd.Timestamp, prices: pd.Series, forecasts: Forecasts
) -> Plan:
    """Return the plan of the forecasts' intervals.

    An interval whose gate has closed without an order gets no trade, and no plan may change the
    intervals before it. The plan then starts with what the site does anyway.
    """
    assert standing.books
    expected, meters, times = forecasts.prices, forecasts.meters, forecasts.prices.index
    closed = times[is_closed(site, times, forecasts, now)]
    orders = [order for order in standing.orders if len(closed) and order.start <= closed[-1]]
    commitments: list[Commitment] = clear(orders, prices)
    missed = closed[committed(commitments, closed)["mw"].isna()]
    _, state = _followed(site, standing, standing.books.state, times[0], meters)
    if forecasts.stored_mwh is not None:
        state = state.changed(stored_mwh=forecasts.stored_mwh)
    if missed.empty:
        return decide(site, state, commitments, forecasts, now)

    free_from = missed[-1] + site.rules.clock.step
    # The battery keeps its planned power here. Making for an old plan's charge would be a trade.
    powers = standing.schedule.drop(columns="stored_mwh", errors="ignore")
    (steps,), later = _followed(site, Standing(schedule=powers), state, free_from, meters)
    kept = by_interval(steps, times[times < free_from]).drop(
        columns="corrected_mwh", errors="ignore"
    )
    kept_prices = expected[kept.index]
    kept = kept.assign(price=kept_prices, **expected_money(site, state, kept, kept_prices))
    plan = Plan(in_order(site, kept).round(9) + 0.0, site.contract)
    if free_from <= times[-1]:
        rest = decide(site, later, commitments, forecasts, now)
        plan = replace(rest, table=pd.concat([plan.table, rest.table])[rest.table.columns])
    gate = site.rules.gate_times(missed[-1:])[0]
    note = (
        f"No plan was made for {missed[-1]:%A %Y-%m-%d} before its gate closed, at {gate:%H:%M} on "
        f"{gate:%A}, so nothing is traded for that day. The market's `gate_closure` sets that time."
    )
    return replace(plan, notes=(note, *plan.notes))


def _followed(
    site: Site, standing: Standing, state: State, end: pd.Timestamp, meters: Meters
) -> tuple[list[pd.DataFrame], State]:
    """Follow the standing plans from a state until a time, on the meters as they are known."""
    steps = []
    for on, rows in standing.stretches(site, state.at, end, meters):
        metered, state = operate(on, state, rows, meters)
        steps.append(metered)
    if meters.reported is not None and end in meters.reported.index:
        state = state.changed(stored_mwh=float(meters.reported[end]))
    return steps, state
