"""One asset's daily work: issue its plan, settle the earlier ones, and say so on its card."""

from pathlib import Path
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
from meritcast.operation.archive import Archive, Archived
from meritcast.operation.plan_record import PlanRecord, as_csv
from meritcast.operation.planning import PATHS, PRODUCTS, Planning
from meritcast.project.paths import MarketPaths
from meritcast.project.roster import listed
from meritcast.registry.loaded import load_champion
from meritcast.report.figures import Figure
from meritcast.report.plans import PlanCard
from meritcast.walk.request import as_known, late_inputs

_DRAWN = {"battery_mw": "battery, MW", "flexible_mw": "flexible load, MW"}
_DRAWN |= {"generator_mw": "generator, MW", "stored_mwh": "stored, MWh"}


def issue_plan(name: str, file: Path, paths: MarketPaths) -> PlanCard:
    asset = read_asset(file)
    if not (newest := _newest_forecast(paths)):  # if that is a fault, it has an alert of its own
        why = f"{paths.market} has no forecast of {' or '.join(PRODUCTS)} to plan on."
        return PlanCard(name=name, notes=[why])
    (product, archived), market = newest, MarketData.load(paths.table)
    site, record = (
        Site.of(file, asset, market.rules),
        PlanRecord(paths.plan(name), paths.market, market),
    )
    forecast, issued = archived.by_time(market.rules.clock), archived.about.issued
    planning = Planning(site, screened(market), forecast, record.schedule())
    before = planning.followed.reindex_like(planning.new)
    if len(planning.new) and not (planning.new - before).abs().lt(1e-6).all(axis=None):
        record.keep(planning.new, asset.contract, product, issued)
    if planning.table.empty:
        raise InputError(f"The newest forecast, of {issued}, is over. Check the market's prices.")

    def draw_paths() -> pd.DataFrame:
        champion = load_champion(paths.home, paths.of(paths.market, product).name).reduce()
        options = {"issued": issued, "paths": PATHS}
        return champion.answer(as_known(champion.request, market, options))

    settled, cycles = record.settled()
    plan_csv = as_csv(planning.table)
    write_text(paths.plan(name) / "latest.csv", plan_csv)
    write_text(paths.plan(name) / "schedule.csv", as_csv(settled))
    day, notes = planning.day, site.notes(planning.table.index)
    if late := late_inputs(forecast):
        notes.append(f"Its forecast was made without {', '.join(late)}.")
    if not archived.about.version:
        notes.append("It rests on the baseline's forecast, as the champion could not answer.")
    so_far = _so_far(settled.dropna(subset="actual"), cycles, site)
    return PlanCard(
        name=name,
        date=str(day.index[0].date()),
        title=long_day_name(day.index[0]),
        sentence=planning.in_words(draw_paths if archived.about.version else pd.DataFrame),
        actions=[f"{verb} {t.isoformat()}" for verb, own in actions(day).items() for t in own],
        issued=issued,
        notes=notes,
        damage=record.damage(),
        plan_csv=plan_csv,
        schedule_csv=as_csv(settled[planning.table.index[0] - 2 * DAY :]),
        **so_far | {"figures": [_figure(planning), *so_far.get("figures", ())]},
    )


def _newest_forecast(paths: MarketPaths) -> tuple[str, Archived] | None:
    products = [name for name in PRODUCTS if name in listed(paths, paths.market).products]
    each = ((p, Archive(paths.of(paths.market, p).forecasts).newest()) for p in products)
    found = [(product, archived) for product, archived in each if archived]
    return max(found, key=lambda each: pd.Timestamp(each[1].about.issued), default=None)


def _figure(planning: Planning) -> Figure:
    table = planning.table
    drawn = [name for name in _DRAWN if name in table]
    names = {name: _DRAWN[name] for name in drawn} or {"grid_mw": "grid, MW"}
    frame = table[["price", *names]].rename(columns=names)
    unit, below = planning.market.rules.price_unit, tuple(names.values())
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
    clock, currency = site.terms.clock, site.terms.currency
    daily = settled.groupby(clock.at(clock.days(settled.index)))[["earned", "saved"]].sum()
    earned, saved = daily.sum()
    days = f"over {len(daily):,} day{'s' * (len(daily) > 1)}, up to {day_name(daily.index[-1])}"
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
    return {"facts": facts, "money": totals, "figures": [Figure.of(chart)] * (len(daily) > 1)}


def _has_a_bill(site: Site) -> bool:
    """Say whether the site would buy or sell without a plan too."""
    return bool(site.asset.flexible or site.asset.meters)
