"""Making a plan from what is known at one time."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions import solver
from meritcast.decisions.asset import Contract
from meritcast.decisions.meters import Meters
from meritcast.decisions.modelling import Problem
from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.program import Horizon, Program
from meritcast.decisions.settle import expected_money
from meritcast.decisions.shaving import guard
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.trade import Commitment, Order, committed
from meritcast.decisions.when import intervals
from meritcast.market.clock import DAY

# Missing a commitment costs this many times the highest price, so no trade makes up for it.
_DEVIATION_FACTOR = 10
# A plan bears a peak charge in the share that its days, and at least this many, have of the rest
# of the billing period. The later days gain from a higher peak too.
_FEWEST_DAYS_OF_CHARGE = 7
# The highest load is taken to be this many times the highest of its high values.
_HIGHEST_OVER_HIGH = 1.5
# A plan counts as optimal if no other can be better by this share of its money, or by a cent.
_NEGLIGIBLE_SHARE = 1e-5
_DECIMALS = 9  # A home's power is a few thousandths of a MW.


@dataclass(frozen=True)
class Forecasts:
    """What a plan goes by.

    Attributes:
        prices: The published or expected price of consecutive intervals, in the market's unit.
        meters: The meters as they are known, with their forecasts.
        first: The first interval of the newest forecast.
        published_until: The end of the last price that has come.
        stored_mwh: The battery's charge at the plan's start, if a user has stated it.
    """

    prices: pd.Series
    meters: Meters
    first: pd.Timestamp
    published_until: pd.Timestamp
    stored_mwh: float | None = None


@dataclass(frozen=True)
class Plan:
    """What a site is to do.

    Attributes:
        table: A row for each interval.
        contract: The terms that the plan was made on.
        opens: The first interval whose gate was still open, if the plan has any orders.
        gap: By how much money another plan might be better. It is 0 if the plan is proved optimal.
        notes: What a user should know about the plan.
    """

    table: pd.DataFrame
    contract: Contract
    opens: pd.Timestamp | None = None
    gap: float = 0
    notes: tuple[str, ...] = ()

    def orders(self, site: Site) -> list[Order]:
        """Return the orders for the intervals whose gates were open."""
        if self.opens is None:
            return []
        mw = site.on(self.contract).position(self.table[self.opens :])
        spans = zip(mw.index, mw.index + site.rules.clock.step, mw.tolist(), strict=True)
        return [Order(site.rules.target, *span) for span in spans]


def is_closed(
    site: Site, times: pd.DatetimeIndex, forecasts: Forecasts, now: pd.Timestamp
) -> np.ndarray:
    """Say for each interval whether it is too late to bid for."""
    if not site.bids:
        return np.zeros(len(times), bool)
    return (site.rules.gate_times(times) < now) | (times < forecasts.published_until)


def decide(
    site: Site, state: State, commitments: list[Commitment], forecasts: Forecasts, now: pd.Timestamp
) -> Plan:
    """Return the plan that earns most, from the time of ``state`` to the end of the forecasts.

    Raises:
        InputError: No plan keeps all of the asset's limits.
    """
    prices = forecasts.prices[state.at :]
    problem = _problem(site, state, commitments, prices, forecasts.meters)
    program, solution = solver.solve(problem.program) or _recovery(problem)
    table = _table(problem, program, solution, forecasts.meters).iloc[: len(prices)]
    table = table.assign(price=prices, **expected_money(site, state, table, prices))
    gap = solution.cost - solution.bound
    is_open = ~is_closed(site, table.index, forecasts, now)
    return Plan(
        table=in_order(site, table).round(_DECIMALS) + 0.0,  # Adding zero turns -0.0 into 0.0.
        contract=site.contract,
        opens=table.index[is_open][0] if site.bids and is_open.any() else None,
        gap=gap if gap > max(0.01, _NEGLIGIBLE_SHARE * table["earned"].abs().sum()) else 0,
        notes=tuple(_notes(problem, table)),
    )


def in_order(site: Site, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its columns in the usual order, and a total for several of a kind."""
    first = ["price", "grid_mw", "earned"]
    for name, part in site.parts.items():
        if name != part.key:
            alike = [f"{other}_mw" for other, each in site.parts.items() if each.key == part.key]
            table = table.assign(**{f"{part.key}_mw": table[alike].sum(axis=1)})
        first += [f"{part.key}_mw", f"{name}_mw", f"{name}_owed_mwh"]
        first += ["stored_mwh"] if name == "battery" else []
    names = dict.fromkeys([*first, "load_mw", "solar_mw", *table.columns])
    return table[[name for name in names if name in table]].rename_axis("time")


def _problem(
    site: Site, state: State, commitments: list[Commitment], prices: pd.Series, meters: Meters
) -> Problem:
    clock = site.rules.clock
    # Loads are planned to the end of their periods. Those of the next day are planned exactly, so
    # that their hours are sure to fit.
    soon = min(prices.index[-1], prices.index[0] + DAY)
    exact_until, end = (
        max(part.period_end(last, clock) for part in site.parts.values()) if site.parts else last
        for last in (soon, prices.index[-1])
    )
    shown = len(prices)
    prices = _extended(prices, intervals(prices.index[-1] + clock.step, end, clock.step), site)
    times = prices.index
    expected = meters.expected_over(times, clock.step)
    load_mw = expected.get("load_mw", np.zeros(len(times)))
    solar_mw = np.minimum(expected.get("solar_mw", 0), site.most_mw("solar", times))
    guarded = guard(site, state, meters, prices, load_mw - solar_mw)
    per_mwh = site.rules.per_mwh(prices.to_numpy())
    dearest = np.abs(site.rates(times, clock.step).buying(per_mwh)).max()
    loads = sum(part.power_mw for part in site.parts.values() if part.sign < 0)
    fullest = loads + _HIGHEST_OVER_HIGH * guarded.high_mw.max()
    horizon = Horizon(
        times=times,
        clock=clock,
        state=state,
        shown=max(shown, int((times < exact_until).sum())),
        load_mw=load_mw,
        solar_mw=solar_mw,
        reserve_mwh=guarded.reserve_mwh,
        deviation_price=_DEVIATION_FACTOR * max(dearest, 100),
        is_crowded=meters.is_uncertain and fullest > site.contract.grid.most_import,
    )
    weights = []
    for peak in site.contract.tariff.peaks:
        days = np.unique(clock.days(times))
        periods, firsts, counts = np.unique(peak.periods(days), True, False, True)
        left = np.array([peak.last_day(period) for period in periods]) - days[firsts] + 1
        shares = np.minimum(np.maximum(counts, _FEWEST_DAYS_OF_CHARGE) / left, 1)
        weights.append(dict(zip(periods, shares, strict=True)))
    position = committed(commitments, times)["mw"].to_numpy()
    return Problem(site, horizon, per_mwh, guarded.levels, [*weights], guarded.high_mw, position)


def _extended(prices: pd.Series, further: pd.DatetimeIndex, site: Site) -> pd.Series:
    """Return prices with further intervals, which get the prices' mean at their time of day."""
    if further.empty:
        return prices
    clock = site.rules.clock
    usual = prices.groupby(clock.slots(prices.index)).mean().reindex(clock.slots(further))
    return pd.concat([prices, usual.fillna(prices.mean()).set_axis(further)])


def _recovery(problem: Problem) -> tuple[Program, solver.Solution]:
    """Return the plan that breaks the limits least, if only the site's state is to blame."""
    site, horizon = problem.site, problem.horizon
    battery = site.contract.battery
    fresh = State(
        at=horizon.state.at,
        stored_mwh=battery and battery.capacity_mwh,
        owed=dict.fromkeys(site.parts, 0),
    )
    afresh = replace(problem, horizon=replace(horizon, state=fresh), position=None)
    if solver.solve(afresh.program):
        if solved := solver.solve(partial(problem.program, is_recovering=True)):
            return solved
        afresh = problem
    limits = solver.conflict(afresh.program)
    if site.contract.grid.import_limit in limits:
        # The load and the powers are no named limits, but they are what strains the grid's.
        if site.asset.load:
            limits.append(f"a load of up to {site.power_text(np.max(horizon.load_mw))}")
        sources = {name: part for name, part in site.parts.items() if part.sign > 0}
        limits += [f"{name}.power_mw ({part.power_mw:g})" for name, part in sources.items()]
    raise InputError(
        f"{site.file}: no plan from {horizon.times[0]:%Y-%m-%d %H:%M} keeps these limits together: "
        f"{site.asset.in_its_units('; '.join(limits))}. Loosen one of them."
    )


def _table(
    problem: Problem, program: Program, solution: solver.Solution, meters: Meters
) -> pd.DataFrame:
    """Return the solved program's powers, and what the site's controller needs to follow them."""
    site, horizon = problem.site, problem.horizon
    contract, times = site.contract, horizon.times
    values = {name: solution.of(vector) for name, vector in program.columns.items()}
    limit = np.full(len(times), contract.grid.most_import)
    for place, peak in enumerate(contract.tariff.peaks):
        own = problem.levels[place] + values.pop(f"raised.{place}")
        limit = np.where(peak.counts(times, horizon.clock, site.rules), own.clip(max=limit), limit)
    table = pd.DataFrame(values, times)
    table = table.mask(table.abs() < SMALLEST_MW / 10, 0)
    table["grid_mw"] = horizon.load_mw - horizon.solar_mw - site.position(table)
    if site.asset.load:
        table["load_mw"] = horizon.load_mw
    if site.asset.solar:
        table["solar_mw"] = horizon.solar_mw - table.get("curtailed_mw", 0)
    if contract.tariff.peaks or contract.grid.import_mw is not None:
        table["grid_limit_mw"] = np.where(np.isfinite(limit), limit, np.nan)

    rates = site.rates(times, horizon.clock.step)
    sells_for_less = (rates.selling(problem.prices) < rates.buying(problem.prices)).any()
    is_free = not (site.bids or contract.tariff.peaks or np.any(horizon.reserve_mwh))
    if contract.battery and meters.is_uncertain and sells_for_less and is_free:
        table["self_use"] = _is_self_use(table, site).astype(float)
    return table


def _is_self_use(table: pd.DataFrame, site: Site) -> pd.Series:
    """Mark where a battery that only balances the site would do just what the plan does.

    It then does better than the plan, as it follows the true load and sun.
    """
    battery = site.contract.battery
    assert battery
    grid, mw, stored = table["grid_mw"], table["battery_mw"], table["stored_mwh"]
    gives_all = (stored <= battery.min_mwh + SMALLEST_MW) | (mw >= battery.power_mw - SMALLEST_MW)
    takes_all = (stored >= battery.capacity_mwh - SMALLEST_MW) | (
        mw <= SMALLEST_MW - battery.power_mw
    )
    is_buying, is_selling = grid > SMALLEST_MW, grid < -SMALLEST_MW
    return (
        ~(is_buying | is_selling)
        | (is_buying & gives_all & (mw >= 0))
        | (is_selling & takes_all & (mw <= 0))
    )


def _notes(problem: Problem, table: pd.DataFrame) -> list[str]:
    site, notes = problem.site, []
    battery, grid = site.contract.battery, site.contract.grid
    stored = problem.horizon.state.stored_mwh
    if battery and stored is not None and stored < battery.min_mwh - SMALLEST_MW:
        notes.append(
            f"The battery is under min_mwh ({battery.min_mwh:g}), so it charges first, and "
            "delivers nothing until it is above that."
        )
    assert problem.position is not None
    missed = np.abs(site.position(table) - problem.position[: len(table)]) > 10 * SMALLEST_MW
    if missed.any():
        notes.append(f"From {missed.idxmax():%A %H:%M} the site cannot do all that was bid for.")
    if (is_over := table["grid_mw"] > grid.most_import + 10 * SMALLEST_MW).any():
        notes.append(f"At {is_over.idxmax():%A %H:%M} no plan can keep {grid.import_limit}.")
    return [site.asset.in_its_units(note) for note in notes]
