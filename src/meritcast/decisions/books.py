"""A site's books: each delivered day, settled once, beside the same day without a plan."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.decisions.meters import Meters
from meritcast.decisions.operate import operate, peaks_after, without_a_plan
from meritcast.decisions.parts.owing import Owing
from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.plan import in_order
from meritcast.decisions.settle import money_columns, settle
from meritcast.decisions.site import Site
from meritcast.decisions.state import Instant, State
from meritcast.decisions.steps import by_interval
from meritcast.decisions.trading.money import with_trades
from meritcast.decisions.trading.orders import Commitment, held
from meritcast.market.clock import DAY, HOUR

# Energy that a load has put off is valued at the mean price of this long a time.
_VALUING_TIME = 7 * DAY


class Bill(Strict):
    """What a site has earned by cause, in the settled days of one month. A cost is negative.

    Attributes:
        since: The first interval that the bill has.
        planned: With its plans. The cause ``trading`` is what its trades gained on the price.
        unplanned: Without any plan.
    """

    since: Instant
    planned: dict[str, float] = {}
    unplanned: dict[str, float] = {}

    def plus(self, planned: pd.Series, unplanned: pd.Series) -> "Bill":
        """Return the bill with further amounts by cause."""
        both = (self.planned, planned), (self.unplanned, unplanned)
        totals = [
            {cause: old.get(cause, 0) + new.get(cause, 0) for cause in {**old, **new}}
            for old, new in both
        ]
        return Bill(since=self.since, planned=totals[0], unplanned=totals[1])


class Books(Strict):
    """Where the settled days end.

    Attributes:
        state: The site.
        unplanned: The same site, if it had never had a plan.
        deferred_mwh: How much less its planned loads have drawn than they would have without one.
        deferred_cost: What that energy is expected to cost. It does not count as saved.
        bill: The bill of the last month that has a settled day.
    """

    state: State
    unplanned: State
    deferred_mwh: float = 0
    deferred_cost: float = 0
    bill: Bill | None = None


@dataclass(frozen=True)
class Settled:
    """Some settled intervals.

    Attributes:
        table: A row for each of the market's intervals.
        metered: What happened in each of the meter's steps.
        before: The books before the first interval.
        after: The books after the last one.
    """

    table: pd.DataFrame
    metered: pd.DataFrame
    before: Books
    after: Books


def opened(site: Site, meters: Meters, at: pd.Timestamp) -> Books:
    """Return the books of a site whose first plan starts at a time, with all that it recorded."""
    charges = [values[:at] for values in (meters.stored, meters.reported) if values is not None]
    latest = pd.concat(charges).sort_index(kind="stable").tail(1).tolist() if charges else []
    peaks = {}
    if meters.grid is not None and len(earlier := meters.grid[meters.grid.index < at]):
        peaks = peaks_after(site, {}, earlier, meters.clock)
    state = State(at=at, stored_mwh=latest[0] if latest else None, peaks=peaks)
    return Books(state=state, unplanned=state)


def booked(
    site: Site,
    books: Books,
    plan: pd.DataFrame,
    commitments: Mapping[str, list[Commitment]],
    meters: Meters,
    prices: Mapping[str, pd.Series],
) -> Settled:
    """Follow a plan's rows from the end of the books, and settle them at the published prices."""
    times, target, imbalance = plan.index, site.rules.target, site.contract.imbalance or ""
    actual = pd.Series(site.on_grid(target, prices[target], times), times)
    metered, state = operate(site, books.state, plan, meters)
    plain, unplanned = without_a_plan(site, books.unplanned, metered, meters.clock)
    flows = settle(site, books.state, metered, actual)
    flows_anyway = settle(site, books.unplanned, plain, actual)
    money, earned_anyway = money_columns(flows), money_columns(flows_anyway)["earned"]

    loads = [f"{name}_mw" for name, part in site.parts.items() if isinstance(part, Owing)]
    put_off = (plain[loads] - metered[loads]).to_numpy().sum(axis=1) * (meters.clock.step / HOUR)
    deferred_mwh = books.deferred_mwh + put_off.cumsum()
    deferred_cost = deferred_mwh * (_usual_price(site, prices[target], state) if loads else 0)
    saved = money["earned"] - earned_anyway - np.diff(deferred_cost, prepend=books.deferred_cost)

    steps = metered.assign(**money, saved=saved)
    if site.asset.has_a_bill or site.contract.tariff.peaks:
        steps = steps.assign(peak_mw=metered["grid_mw"], unplanned_peak_mw=plain["grid_mw"])
    if "corrected_mwh" in steps and steps["corrected_mwh"].abs().max() < SMALLEST_MW:
        steps = steps.drop(columns="corrected_mwh")
    table = by_interval(steps, plan.index).assign(price=plan["price"].fillna(actual), actual=actual)
    trades = {}
    for series, cleared in commitments.items():
        mw, per_hour, _ = held(cleared, times, site.rules.clock.step)
        # An order whose price never came has not cleared.
        trades[series] = np.where(np.isnan(per_hour), 0, mw), np.nan_to_num(per_hour)
    real_time = site.on_grid(imbalance, prices[imbalance], times) if imbalance in prices else None
    table = with_trades(site, table, actual.to_numpy(), trades, real_time)
    bill = books.bill
    if not bill or f"{bill.since.astimezone(times.tz):%Y-%m}" != f"{times[0]:%Y-%m}":
        bill = Bill(since=times[0])
    by_cause = flows.dropna().sum()
    by_cause["trading"] = table["earned"].sum() - by_cause.sum()
    after = Books(
        bill=bill.plus(by_cause, flows_anyway.dropna().sum()),
        state=state,
        unplanned=unplanned,
        deferred_mwh=deferred_mwh[-1],
        deferred_cost=deferred_cost[-1],
    )
    return Settled(in_order(site, table), metered, books, after)


def _usual_price(site: Site, prices: pd.Series, state: State) -> float:
    """Return what a MWh has lately cost at the times when the planned loads may run."""
    clock = site.rules.in_intervals_of(site.rules.target).clock
    recent = prices[prices.index < state.at].dropna().tail(_VALUING_TIME // clock.step)
    if recent.empty:
        return 0
    loads = [part for part in site.parts.values() if isinstance(part, Owing)]
    weights = sum(load.allowed_share(recent.index, clock) * load.power_mw for load in loads)
    buying = site.rates(recent.index, clock.step).buying(site.rules.per_mwh(recent.to_numpy()))
    return float(np.average(buying, weights=weights + 1e-12))
