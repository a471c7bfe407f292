"""Making a plan from what is known at one time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions import solver
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.meters import Meters
from meritcast.decisions.modelling import Problem
from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.plan import Plan, in_order
from meritcast.decisions.program import Horizon, Program
from meritcast.decisions.settle import expected_money
from meritcast.decisions.shaving import guard
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.trading.deal import Deal
from meritcast.decisions.trading.dealing import deals_of, expected_trades, lot_mw, lot_mwh
from meritcast.decisions.trading.gates import Window, traded_until
from meritcast.decisions.trading.money import with_trades
from meritcast.decisions.trading.orders import Commitment
from meritcast.decisions.trading.resolving import in_whole_lots
from meritcast.decisions.when import intervals
from meritcast.market.clock import DAY, HOUR

# Missing a commitment costs this many times the highest price, so no trade makes up for it.
_DEVIATION_FACTOR = 10
# A plan bears a peak charge in the share that its days, and at least this many, have of the rest
# of the billing period. The later days gain from a higher peak too.
_FEWEST_DAYS_OF_CHARGE = 7
# The highest load is taken to be this many times the highest of its high values.
_HIGHEST_OVER_HIGH = 1.5
# A plan counts as optimal if no other can be better by this share of its money, or by a cent.
_NEGLIGIBLE_SHARE = 1e-5


def decide(
    site: Site,
    state: State,
    forecasts: Forecasts,
    gates: Mapping[str, Window],
    commitments: Mapping[str, list[Commitment]],
) -> Plan:
    """Return the plan that earns most from the time of ``state`` on.

    The plan reaches to the end of the forecasts. That of a site that states its trades and has a
    gate ends with the day that is being traded, as it has no orders for any later day.

    Raises:
        InputError: No plan keeps all of the asset's limits.
    """
    prices, step = forecasts.prices[state.at :], site.rules.clock.step
    end = looks_until = prices.index[-1] + step
    if site.contract.is_trading and gates:
        end = min(end, max(traded_until(site, gates, forecasts), prices.index[0] + step))
        looks_until = min(looks_until, end + site.lookahead)
    problem = _problem(site, state, forecasts, gates, commitments, (end, looks_until))
    program, solution = _solved(problem.program) or _recovery(problem)
    assert problem.deals is not None
    prices = prices[: end - step]
    table = _table(problem, program, solution, forecasts.meters).iloc[: len(prices)]
    table = table.assign(price=prices, **expected_money(site, state, table, prices))
    trades, limits = expected_trades(problem.deals, program, solution, forecasts)
    shown = {name: (mw[: len(table)], worth[: len(table)]) for name, (mw, worth) in trades.items()}
    table = with_trades(site, table, prices.to_numpy(), shown)
    table = table.assign(**{name: limit[: len(table)] for name, limit in limits.items()})
    # Only a site that states its trades waits for each gate to be due.
    spans = {
        series: (
            max(opens, prices.index[0]),
            min(due_until, end) if site.contract.is_trading else end,
        )
        for series, (opens, due_until) in gates.items()
    }
    gap = solution.cost - solution.bound
    return Plan(
        table=in_order(site, table),
        contract=site.contract,
        ordered={series: span for series, span in spans.items() if span[0] < span[1]},
        gap=gap if gap > max(0.01, _NEGLIGIBLE_SHARE * table["earned"].abs().sum()) else 0,
        notes=tuple(_notes(problem, program, solution, table)),
    )


def _solved(build: Callable[[], Program]) -> tuple[Program, solver.Solution] | None:
    solved = solver.solve(build)
    if not (solved and solved[0].lots):
        return solved
    rounded = in_whole_lots(*solved)
    return (solved[0], rounded) if rounded else None


def _problem(
    site: Site,
    state: State,
    forecasts: Forecasts,
    gates: Mapping[str, Window],
    commitments: Mapping[str, list[Commitment]],
    ends: tuple[pd.Timestamp, pd.Timestamp],
) -> Problem:
    """Return the problem of a plan. ``ends`` are those of the plan, and of its look ahead."""
    clock, meters = site.rules.clock, forecasts.meters
    prices = forecasts.prices[state.at :]
    # Loads are planned to the end of their periods. Those of the next day are planned exactly, so
    # that their hours are sure to fit.
    soon = min(ends[0] - clock.step, prices.index[0] + DAY)
    exact_until, end = max(site.period_end(soon), ends[0]), site.period_end(ends[1] - clock.step)
    prices = _extended(prices, intervals(prices.index[-1] + clock.step, end, clock.step), site)
    prices = prices[: end - clock.step]
    times = prices.index
    expected = meters.expected_over(times, clock.step)
    load_mw = expected.get("load_mw", np.zeros(len(times)))
    solar_mw = np.minimum(expected.get("solar_mw", 0), site.most_mw("solar", times))
    guarded = guard(site, state, meters, prices, load_mw - solar_mw)
    per_mwh = site.rules.per_mwh(prices.to_numpy())
    deals = deals_of(site, forecasts, prices, gates, commitments)
    loads = sum(part.power_mw for part in site.parts.values() if part.sign < 0)
    fullest = loads + _HIGHEST_OVER_HIGH * guarded.high_mw.max()
    horizon = Horizon(
        times=times,
        clock=clock,
        state=state,
        shown=int(times.searchsorted(exact_until)),
        traded=int(times.searchsorted(ends[0])),
        load_mw=load_mw,
        solar_mw=solar_mw,
        reserve_mwh=guarded.reserve_mwh,
        deviation_price=_DEVIATION_FACTOR * _most_worth(site, times, per_mwh, deals),
        is_crowded=meters.is_uncertain and fullest > site.contract.grid.most_import,
        has_a_bill=site.asset.has_a_bill,
        lot_mw=lot_mw(site, deals),
        lot_mwh=lot_mwh(site, deals),
    )
    weights = []
    for peak in site.contract.tariff.peaks:
        days = np.unique(clock.days(times))
        periods, firsts, counts = np.unique(peak.periods(days), True, False, True)
        left = np.array([peak.last_day(period) for period in periods]) - days[firsts] + 1
        shares = np.minimum(np.maximum(counts, _FEWEST_DAYS_OF_CHARGE) / left, 1)
        weights.append(dict(zip(periods, shares, strict=True)))
    return Problem(site, horizon, per_mwh, guarded.levels, [*weights], guarded.high_mw, deals)


def _most_worth(
    site: Site, times: pd.DatetimeIndex, per_mwh: np.ndarray, deals: Sequence[Deal]
) -> float:
    """Return the most that one MWh could be worth: once traded, and after backing reserves."""
    step = site.rules.clock.step
    traded, backing = np.abs(site.rates(times, step).buying(per_mwh)).max(), 0
    for deal in deals:
        trade = deal.venue.trade
        if not trade.reserve:
            traded = max(traded, np.abs(deal.prices).max())
        else:
            backing += deal.prices[deal.is_open].sum() * (step / HOUR) / (trade.hours or 1)
    return float(max(traded, 100) + backing)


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
    afresh = replace(problem, horizon=replace(horizon, state=fresh), deals=None)
    if solver.solve(afresh.program):
        if solved := _solved(partial(problem.program, is_recovering=True)):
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
    of_trades = {deal.column for deal in problem.deals or ()}
    values = {name: solution.of(x) for name, x in program.columns.items() if name not in of_trades}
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


def _notes(
    problem: Problem, program: Program, solution: solver.Solution, table: pd.DataFrame
) -> list[str]:
    site, notes = problem.site, []
    battery, grid = site.contract.battery, site.contract.grid
    stored = problem.horizon.state.stored_mwh
    if battery and stored is not None and stored < battery.min_mwh - SMALLEST_MW:
        notes.append(
            f"The battery is under min_mwh ({battery.min_mwh:g}), so it charges first, and "
            "delivers nothing until it is above that."
        )
    for what, shortfalls in program.shortfalls.items():
        places = np.concatenate([at[solution.of(mw) > 10 * SMALLEST_MW] for at, mw in shortfalls])
        if len(places):
            first = problem.horizon.times[places.min()]
            notes.append(f"From {first:%A %H:%M} the site cannot {what}.")
    if (is_over := table["grid_mw"] > grid.most_import + 10 * SMALLEST_MW).any():
        notes.append(f"At {is_over.idxmax():%A %H:%M} no plan can keep {grid.import_limit}.")
    return [site.asset.in_its_units(note) for note in notes]
