"""The one loop of plans: settle what has been delivered, and decide what is still open.

A backtest calls ``step`` at past times, and a live run calls it once more. Nothing here reads the
wall clock or a file of plans.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isnan

import numpy as np
import pandas as pd

from meritcast.decisions.books import Settled, booked, opened
from meritcast.decisions.decide import decide
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.meters import Meters
from meritcast.decisions.operate import operate
from meritcast.decisions.plan import Plan, in_order
from meritcast.decisions.settle import expected_money
from meritcast.decisions.site import Site
from meritcast.decisions.standing import Standing
from meritcast.decisions.state import State
from meritcast.decisions.steps import by_interval
from meritcast.decisions.trading.gates import Window, traded_until, windows
from meritcast.decisions.trading.orders import Commitment, held
from meritcast.decisions.when import intervals
from meritcast.market.clock import DAY

Published = Mapping[str, pd.Series]  # The prices that have come, in each series' own intervals.

# A day that lacks a price waits for it, until prices of this much later have come.
_LONGEST_WAIT_FOR_PRICES = 7 * DAY


@dataclass(frozen=True)
class Step:
    """The days that one step has ``settled``, and any new ``plan`` with the open ``gates``."""

    standing: Standing
    settled: list[Settled]
    plan: Plan | None
    gates: Mapping[str, Window]


def step(
    site: Site, standing: Standing, now: pd.Timestamp, prices: Published, forecasts: Forecasts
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
    clock, gates = site.rules.clock, windows(site, forecasts, standing.fills, now)
    start = clock.next_start(now)
    if standing.books:
        start = max(start, standing.books.state.at)
    elif gates:
        start = max(start, _first_day_to_trade(site, gates, forecasts))
    times = intervals(start, forecasts.prices.index[-1] + clock.step, clock.step)
    expected = forecasts.prices.reindex(times)
    if len(standing.schedule):  # The rest of today may have only an earlier plan's prices.
        expected = expected.fillna(standing.schedule["price"])
    if expected.isna().any():
        expected = expected[times > times[expected.isna()][-1]]
    if expected.empty:
        return Step(standing, settled, None, gates)
    if not standing.books:
        standing = standing.with_books(opened(site, forecasts.meters, expected.index[0]))
    plan = _next_plan(site, standing, gates, prices, replace(forecasts, prices=expected))
    return Step(standing.with_plan(plan, plan.orders(site)), settled, plan, gates)


def settle_until(
    site: Site,
    standing: Standing,
    now: pd.Timestamp,
    prices: Published,
    meters: Meters,
    waits: bool = True,
) -> tuple[Standing, list[Settled]]:
    """Settle each day that has ended. Unless told otherwise, a day ``waits`` for all its data."""
    clock, settled = site.rules.clock, []
    while books := standing.books:
        start = books.state.at
        end = clock.at(np.array([clock.day(start) + 1]))[0]
        if end > now or (waits and meters.awaited(end, now)):
            break
        stretches = []
        for on, rows in standing.stretches(site, start, end, meters):
            gated = [series for series, venue in on.venues.items() if venue.has_gate]
            stretches.append(
                (on, rows, standing.commitments(on, prices, dict.fromkeys(gated, end)))
            )
        if waits and any(_waits_for_prices(*stretch, prices) for stretch in stretches):
            break
        for on, rows, commitments in stretches:
            settled.append(booked(on, books, rows, commitments, meters, prices))
            books = settled[-1].after
        standing = standing.with_books(books)
    return standing, settled


def _first_day_to_trade(
    site: Site, gates: Mapping[str, Window], forecasts: Forecasts
) -> pd.Timestamp:
    """Return where a site's first plan starts: with the first day that has orders due."""
    clock = site.rules.clock
    last_day = clock.day(traded_until(site, gates, forecasts)) - 1
    due = [
        clock.day(window.due_until) - 1
        for window in gates.values()
        if window.opens < window.due_until
    ]
    return clock.at(np.array([min([last_day, *due])]))[0]


def _waits_for_prices(
    site: Site, rows: pd.DataFrame, commitments: Mapping[str, list[Commitment]], prices: Published
) -> bool:
    """Say whether some rows lack a price that their money needs, and that may still come."""
    lacking = [
        series
        for series in (site.rules.target, site.contract.imbalance or "")
        if series in prices and np.isnan(site.on_grid(series, prices[series], rows.index)).any()
    ]
    for series, cleared in commitments.items():
        if any(each.mw and isnan(each.price) for each in cleared):
            lacking.append(series)
    later = rows.index[-1] + site.rules.clock.step + _LONGEST_WAIT_FOR_PRICES
    return bool(lacking) and not prices[site.rules.target][later:].notna().any()


def _next_plan(
    site: Site,
    standing: Standing,
    gates: Mapping[str, Window],
    prices: Published,
    forecasts: Forecasts,
) -> Plan:
    """Return the plan of the forecasts' intervals. A gate that was missed gets no trade."""
    assert standing.books
    meters, times, step = forecasts.meters, forecasts.prices.index, site.rules.clock.step
    opens = {series: window.opens for series, window in gates.items()}
    commitments = standing.commitments(site, prices, opens)
    missed = {}  # By the series, the last interval whose gate has closed without an order.
    for series, cleared in commitments.items():
        lacks_orders = (times < opens[series]) & np.isnan(held(cleared, times, step).mw)
        if lacks_orders.any():
            missed[series] = times[lacks_orders][-1]
    _, state = _followed(site, standing, standing.books.state, times[0], meters)
    if forecasts.stored_mwh is not None:
        state = state.changed(stored_mwh=forecasts.stored_mwh)
    if not missed or site.contract.is_trading:
        return replace(
            decide(site, state, forecasts, gates, commitments), missed=missed, state=state
        )

    # A site with one gate has no way left to change a missed day, and does what it does anyway.
    # The battery keeps its planned power here. Making for an old plan's charge would be a trade.
    free_from = missed[site.rules.target] + step
    powers = standing.schedule.drop(columns="stored_mwh", errors="ignore")
    (steps,), later = _followed(site, Standing(schedule=powers), state, free_from, meters)
    kept = by_interval(steps, times[times < free_from]).drop(
        columns="corrected_mwh", errors="ignore"
    )
    kept_prices = forecasts.prices[kept.index]
    kept = kept.assign(price=kept_prices, **expected_money(site, state, kept, kept_prices))
    plan = Plan(in_order(site, kept), site.contract)
    if free_from <= times[-1]:
        rest = decide(site, later, forecasts, gates, commitments)
        plan = replace(rest, table=pd.concat([plan.table, rest.table])[rest.table.columns])
    return replace(plan, missed=missed, state=state)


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
