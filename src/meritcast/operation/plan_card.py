"""What the report, the server and the notices are told of a plan, and of the money so far."""

from typing import Any

import pandas as pd

from meritcast.decisions.backtest import cycles
from meritcast.decisions.site import Site
from meritcast.decisions.standing import Standing
from meritcast.decisions.trading.money import earners
from meritcast.decisions.words import actions, money
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, day_name, long_day_name
from meritcast.market.clock import DAY, iso
from meritcast.operation.planning import Shown
from meritcast.report.figures import Figure
from meritcast.report.plans import PlanCard, ServedTariff
from meritcast.walk.request import late_inputs

_SERVED_RATES = 35 * DAY  # The server gets a rate's file from this long ago on.


def card_of(
    shown: Shown,
    is_baseline: bool,
    settled: pd.DataFrame,
    standing: Standing,
    now: pd.Timestamp,
) -> PlanCard:
    """Return the card of a plan after some settled intervals. The caller adds its names."""
    site, day = shown.site, shown.day
    notes = shown.notes
    if late := late_inputs(shown.forecast.table):
        notes.append(f"Its forecast was made without {', '.join(late)}.")
    if is_baseline:
        notes.append("It rests on the baseline's forecast, as the champion could not answer.")
    assert standing.books
    unsettled = standing.books.state.at.astimezone(now.tz)
    if now - unsettled > DAY and (awaited := shown.forecasts.meters.awaited(unsettled + DAY, now)):
        notes.append(f"The days from {day_name(unsettled)} on wait for {', '.join(awaited)}.")
    so_far = _so_far(settled.dropna(subset="actual") if len(settled) else settled, site)
    return PlanCard(
        date=str(day.index[0].date()),
        title=long_day_name(day.index[0]),
        sentence=shown.in_words(),
        actions=[f"{verb} {t}" for verb, times in actions(site, day).items() for t in iso(times)],
        notes=notes,
        figures=[_figure(shown), *so_far.pop("figures", ())],
        is_trading=site.contract.is_trading,
        minutes=site.rules.clock.step.seconds // 60,
        tariff=_served_tariff(site, now),
        **so_far,
    )


def _served_tariff(site: Site, now: pd.Timestamp) -> ServedTariff:
    files = {}
    for key, values in site.rate_files.items():
        recent = values[min(now, values.index[-1]) - _SERVED_RATES : now + _SERVED_RATES].dropna()
        files[key] = dict(zip(iso(recent.index), recent.tolist(), strict=True))
    terms = site.contract.tariff.model_dump(mode="json", exclude={"peaks"})
    return ServedTariff(terms=terms, holidays=site.rules.holidays, files=files)


def _figure(shown: Shown) -> Figure:
    site, table = shown.site, shown.plan.table
    power, factor = ("kW", 1000) if site.asset.unit == "kWh" else ("MW", 1)
    names = {f"{name}_mw": f"{name.replace('_', ' ')}, {power}" for name in site.parts}
    if site.contract.tariff.peaks or not names:
        names |= {"grid_mw": f"grid, {power}", "grid_limit_mw": f"limit, {power}"}
    names["stored_mwh"] = f"stored, {power}h"
    below = (factor * table[[name for name in names if name in table]]).rename(columns=names)
    chart = Chart(
        "plan",
        "Expected price, and the plan",
        table[["price"]].join(below),
        "steps",
        site.rules.unit_label,
        reference="price",
        below=tuple(below),
        below_unit=f"{power}, {power}h" if "stored_mwh" in table else power,
    )
    return Figure.of(chart)


def _so_far(settled: pd.DataFrame, site: Site) -> dict[str, Any]:
    """Return the card's fields about the days that have been delivered and settled."""
    if settled.empty:
        return {
            "facts": [Fact("Settled so far", "nothing yet", "a day is settled once it is over")]
        }
    clock, currency, has_a_bill = site.rules.clock, site.rules.currency, site.asset.has_a_bill
    daily = settled.groupby(clock.at(clock.days(settled.index)))[["earned", "saved"]].sum()
    earned, saved = daily.sum()
    noun = "days" if len(daily) > 1 else "day"
    days = f"over {len(daily):,} {noun}, up to {day_name(daily.index[-1])}"
    label, sign = ("Cost", -1) if earned < 0 and has_a_bill else ("Earned", 1)
    facts = [Fact(f"{label} so far", f"{money(sign * earned)} {currency}", days)]
    totals = {"earned": earned, "saved": saved, "days": len(daily)}
    totals |= {f"{name}_earned": settled[f"{name}_earned"].sum() for name in earners(settled)}
    if has_a_bill:
        facts.append(Fact("Saved so far", f"{money(saved)} {currency}", "against having no plan"))
    if site.asset.battery and "battery_mw" in settled:
        totals["cycles"] = cycles(site, settled)
        facts.append(Fact("Cycles", f"{totals['cycles']:,.1f}", days))
    if site.contract.tariff.peaks and "peak_mw" in settled:
        month = settled[f"{daily.index[-1]:%Y-%m}" :]
        without = f"{site.power_text(month['unplanned_peak_mw'].max())} without a plan"
        label = f"Peak in {daily.index[-1]:%B}"
        facts.append(Fact(label, site.power_text(month["peak_mw"].max()), without))
    shown = daily[["saved" if has_a_bill else "earned"]]
    shown = shown.set_axis(shown.index.strftime("%Y-%m-%d").rename("day"))
    chart = Chart("money", "The money so far, by day", shown, "bars", currency or "money")
    figures = [Figure.of(chart)] if len(daily) > 1 else []
    return {"facts": facts, "money": totals, "figures": figures}
