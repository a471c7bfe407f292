"""The step `plan`: issue an asset's plan, settle the earlier ones, and say so on its card."""

from typing import Any

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import write_text
from meritcast.decisions.asset import read_asset
from meritcast.decisions.site import Site
from meritcast.decisions.words import actions, money
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, day_name, long_day_name
from meritcast.market.clock import DAY
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.issued import IssuedForecast, as_issued, forecast_archive
from meritcast.operation.plan_record import PlanRecord, plan_text
from meritcast.operation.planning import PRODUCTS, Planning
from meritcast.project.paths import AssetPaths, MarketPaths
from meritcast.project.roster import listed
from meritcast.report.figures import Figure
from meritcast.report.plans import PlanCard
from meritcast.walk.request import late_inputs

_SAME_PLAN = 1e-6  # A plan that differs by less from the last one is not archived.
# The columns that a plan's chart shows, with their labels.
_DRAWN = {
    "battery_mw": "battery, MW",
    "flexible_mw": "flexible load, MW",
    "generator_mw": "generator, MW",
    "stored_mwh": "stored, MWh",
}


def issue_plan(paths: AssetPaths) -> PlanCard:
    """Archive the asset's plan if it has changed, settle the earlier ones, and return its card."""
    asset = read_asset(paths.file)
    newest = _newest_forecast(paths)
    if not newest:  # If that is a fault, the product has an alert of its own.
        why = f"{paths.market} has no forecast of {' or '.join(PRODUCTS)} to plan on."
        return PlanCard(name=paths.asset, market=paths.market, notes=[why])
    product, entry = newest
    market = MarketData.load(paths.table)
    site = Site.of(paths.file, asset, market.rules)
    record = PlanRecord(paths.plans, paths.market, market)
    forecast = as_issued(entry, market.rules.clock)
    issued = entry.about.issued
    planning = Planning(site, screened(market), forecast, record.schedule())
    change = (planning.new - planning.earlier.reindex_like(planning.new)).abs()
    if len(planning.new) and not change.lt(_SAME_PLAN).all(axis=None):
        record = record.with_plan(planning.new, asset.contract, product, issued)
    if planning.table.empty:
        raise InputError(f"The newest forecast, of {issued}, is over. Check the market's prices.")
    settled, cycles = record.settled()
    write_text(paths.latest_plan, plan_text(planning.table))
    write_text(paths.schedule, plan_text(settled))
    day = planning.day
    notes = site.notes(planning.table.index)
    if late := late_inputs(forecast.table):
        notes.append(f"Its forecast was made without {', '.join(late)}.")
    if not entry.about.version:
        notes.append("It rests on the baseline's forecast, as the champion could not answer.")
    so_far = _so_far(settled.dropna(subset="actual"), cycles, site)
    figures = [_figure(planning), *so_far.pop("figures", ())]
    return PlanCard(
        name=paths.asset,
        market=paths.market,
        date=str(day.index[0].date()),
        title=long_day_name(day.index[0]),
        sentence=planning.in_words(),
        actions=[f"{verb} {t.isoformat()}" for verb, times in actions(day).items() for t in times],
        issued=issued,
        notes=notes,
        alerts=record.damage,
        plan_csv=plan_text(planning.table),
        schedule_csv=plan_text(settled[planning.table.index[0] - 2 * DAY :]),
        figures=figures,
        **so_far,
    )


def _newest_forecast(paths: MarketPaths) -> tuple[str, IssuedForecast] | None:
    """Return the newest issue that a plan can rest on, with its product."""
    found = []
    for product in PRODUCTS:
        if product in listed(paths, paths.market).products:
            entry = forecast_archive(paths.of(paths.market, product).forecasts).newest()
            if entry:
                found.append((product, entry))
    return max(found, key=lambda pair: pd.Timestamp(pair[1].about.issued), default=None)


def _figure(planning: Planning) -> Figure:
    table = planning.table
    drawn = [name for name in _DRAWN if name in table]
    names = {name: _DRAWN[name] for name in drawn} or {"grid_mw": "grid, MW"}
    frame = table[["price", *names]].rename(columns=names)
    unit = planning.market.rules.unit_label
    below = tuple(names.values())
    lower_unit = "MW, MWh" if "stored_mwh" in table else "MW"
    title = "Expected price, and the plan"
    return Figure.of(
        Chart(
            "plan",
            title,
            frame,
            "steps",
            unit,
            reference="price",
            below=below,
            below_unit=lower_unit,
        )
    )


def _so_far(settled: pd.DataFrame, cycles: float, site: Site) -> dict[str, Any]:
    """Return the card's fields about the intervals whose prices have come."""
    if settled.empty:
        return {
            "facts": [Fact("Settled so far", "nothing yet", "plans are settled as prices come")]
        }
    clock, currency = site.rules.clock, site.rules.currency
    daily = settled.groupby(clock.at(clock.days(settled.index)))[["earned", "saved"]].sum()
    earned, saved = daily.sum()
    noun = "days" if len(daily) > 1 else "day"
    days = f"over {len(daily):,} {noun}, up to {day_name(daily.index[-1])}"
    label, sign = ("Cost", -1) if earned < 0 and _has_a_bill(site) else ("Earned", 1)
    facts = [Fact(f"{label} so far", f"{money(sign * earned)} {currency}", days)]
    totals = {"earned": earned, "saved": saved, "days": len(daily)}
    if _has_a_bill(site):
        facts.append(Fact("Saved so far", f"{money(saved)} {currency}", "against having no plan"))
    if site.asset.battery:
        facts.append(Fact("Cycles", f"{cycles:,.1f}", days))
        totals["cycles"] = cycles
    shown = daily[["saved" if _has_a_bill(site) else "earned"]]
    shown = shown.set_axis(shown.index.strftime("%Y-%m-%d").rename("day"))
    chart = Chart("money", "The money so far, by day", shown, "bars", currency or "money")
    figures = [Figure.of(chart)] if len(daily) > 1 else []
    return {"facts": facts, "money": totals, "figures": figures}


def _has_a_bill(site: Site) -> bool:
    """Say whether the site would buy or sell without a plan too."""
    return bool(site.asset.flexible or site.asset.meters)
