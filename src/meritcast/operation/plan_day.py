"""The live run of the loop of plans: one more step, from where the asset's folder stands."""

import numpy as np
import pandas as pd

from meritcast.common.files import write_text
from meritcast.decisions.asset import read_asset
from meritcast.decisions.meters import Meters
from meritcast.decisions.plan import Plan
from meritcast.decisions.standing import Standing
from meritcast.market.clock import DAY
from meritcast.operation.expecting import PRODUCTS
from meritcast.operation.live_site import Forecaster, LiveSite, newest_forecast
from meritcast.operation.order_card import missed_gates, orders_text
from meritcast.operation.plan_card import card_of, load_shown_since
from meritcast.operation.plan_record import plan_text
from meritcast.project.paths import AssetPaths
from meritcast.report.plans import PlanCard

_SAME_PLAN = 1e-6  # A plan that differs by less from the standing ones is not archived.
_ON_THE_BASELINE = "It rests on the baseline's forecast, as the champion could not answer."
_SECOND = pd.Timedelta(seconds=1)
# A gate's run starts this long after its orders are due, as earlier results may come just then.
_RUN_DELAY = 60 * _SECOND


def issue_plan(paths: AssetPaths) -> tuple[PlanCard, pd.Timestamp | None]:
    """Do the step `plan`. Return the asset's card and, if time moves it on, until when it holds."""
    from meritcast.operation.meter_forecasts import meter_forecasts

    newest = newest_forecast(paths)
    if not newest:  # If that is a fault, the product has an alert of its own.
        read_asset(paths.file)
        why = f"{paths.market} has no forecast of {' or '.join(PRODUCTS)} to plan on."
        return PlanCard(name=paths.asset, market=paths.market, notes=[why]), None
    live = LiveSite.of(paths, newest[1])
    assert live.record
    live.record.check()

    def forecaster(meters: Meters, first: int, last: int) -> dict[str, pd.Series]:
        return meter_forecasts(meters, first, last, live.market, paths.meter_cache)

    now, is_by_wall_clock = live.clock_time
    card, _ = keep_step(paths, live, newest[0], now, forecaster)
    if not is_by_wall_clock:
        return card, None
    moments = [pd.Timestamp(time) for gate in card.gates for time in (gate.due, gate.closes)]
    moments.append(live.site.rules.clock.next_start(now + _SECOND))
    return card, min(moment for moment in moments if moment > now)


def keep_step(
    paths: AssetPaths,
    live: LiveSite,
    product: str,
    now: pd.Timestamp,
    forecaster: Forecaster,
) -> tuple[PlanCard, pd.DataFrame]:
    """Do the loop's next step, archive what is new, and return the asset's card and its plan."""
    record, issued = live.record, live.issued.isoformat()
    assert record
    before, done, shown = live.step(now, forecaster)
    plan = shown.plan
    # An interval that had neither a plan nor a price has nothing to show.
    tables = [day.table.dropna(subset="price") for day in done.settled]
    if any(map(len, tables)):
        record.add_settled(pd.concat(tables), done.settled[-1].after)
    if not _is_standing(plan, before):
        profiles = shown.forecasts.meters.profiles
        forecasts = {key: p.forecast for key, p in profiles.items() if p.forecast is not None}
        record.add_plan(plan, now, (product, issued), forecasts)

    tables.insert(0, live.settled[0])
    settled = pd.concat([table for table in tables if len(table)] or tables)
    open_rows = done.standing.schedule.assign(actual=np.nan, saved=np.nan)
    schedule = pd.concat([settled, open_rows]) if len(settled) else open_rows
    schedule = schedule[list(dict.fromkeys([*open_rows, *schedule]))]
    write_text(paths.latest_plan, plan_text(shown.table))
    write_text(paths.schedule, plan_text(schedule))
    write_text(paths.orders, orders_text(shown.gates))
    is_live = live.clock_time[1]
    runs = [int((gate.due + _RUN_DELAY).timestamp()) for gate in shown.gates if is_live]
    write_text(paths.next_runs, "".join(f"{second}\n" for second in runs))
    # A controller that asks the server must not deliver what no order has sold yet.
    recent = schedule[plan.table.index[0] - 2 * DAY :].copy()
    recent.update(done.standing.as_ordered(live.site, done.standing.schedule))
    loads = pd.Series(dtype=float)
    if live.site.asset.load:
        loads = record.expected_load(load_shown_since(live.site, now))
    card = card_of(shown, settled, done.standing, now, loads)
    notes = [_ON_THE_BASELINE] if live.is_baseline else []
    fields = {
        "name": paths.asset,
        "market": paths.market,
        "issued": issued,
        "notes": (*card.notes, *notes),
        "is_live": is_live,
        "alerts": (*record.damage.values(), *missed_gates(live.site, plan)),
        "plan_csv": plan_text(shown.table),
        "schedule_csv": plan_text(recent),
    }
    return card.model_copy(update=fields), shown.table


def _is_standing(plan: Plan, standing: Standing) -> bool:
    """Say whether a plan changes nothing of what the earlier plans have said."""
    if not standing.contracts or standing.contracts[-1][1] != plan.contract:
        return False
    ends = {(order.series, order.end) for order in standing.orders}
    if any((series, end) not in ends for series, (_, end) in plan.ordered.items()):
        return False
    earlier = standing.schedule.reindex_like(plan.table)
    is_same = np.allclose(plan.table, earlier, rtol=0, atol=_SAME_PLAN, equal_nan=True)
    return is_same and standing.schedule.index[-1] == plan.table.index[-1]
