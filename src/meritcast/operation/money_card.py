"""What a plan's card says of the money and the peaks so far."""

import numpy as np
import pandas as pd

from meritcast.decisions.backtest import cycles
from meritcast.decisions.books import Bill, Books
from meritcast.decisions.site import Site
from meritcast.decisions.trading.money import earners
from meritcast.decisions.words import money
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, day_name
from meritcast.operation.planning import Shown
from meritcast.report.figures import Figure

_CAUSES = {"fees": "Fees and tax", "peak_charge": "Peak charges", "trading": "Trades and imbalance"}
_CENT = 0.005


def totals(site: Site, settled: pd.DataFrame) -> dict[str, float]:
    """Return the sums over the settled intervals, for MLflow and the server."""
    if settled.empty:
        return {}
    names = ["earned", "saved", *(f"{name}_earned" for name in earners(settled))]
    found = {name: settled[name].sum() for name in names}
    found["days"] = len(np.unique(site.rules.clock.days(settled.index)))
    if site.asset.battery and "battery_mw" in settled:
        found["cycles"] = cycles(site, settled)
    return found


def facts(site: Site, settled: pd.DataFrame) -> list[Fact]:
    """Return the money so far: in all, and then by market."""
    if settled.empty:
        return [Fact("Settled so far", "nothing yet", "a day is settled once it is over")]
    total, currency, has_a_bill = totals(site, settled), site.rules.currency, site.asset.has_a_bill
    noun = "days" if total["days"] > 1 else "day"
    days = f"over {total['days']:,} {noun}, up to {day_name(settled.index[-1])}"
    label, sign = ("Cost", -1) if total["earned"] < 0 and has_a_bill else ("Earned", 1)
    found = [Fact(f"{label} so far", f"{money(sign * total['earned'])} {currency}", days)]
    if has_a_bill:
        saved = f"{money(total['saved'])} {currency}"
        found.append(Fact("Saved so far", saved, "against having no plan"))
    for name in earners(settled):
        if name in site.venues or abs(total[f"{name}_earned"]) > _CENT:
            found.append(Fact(name, f"{money(total[f'{name}_earned'])} {currency}"))
    if "cycles" in total:
        found.append(Fact("Cycles", f"{total['cycles']:,.1f}"))
    return found


def peak_facts(shown: Shown, books: Books) -> list[Fact]:
    """Return each peak charge's peak so far, with the hours of today that the meter has."""
    site, state, found = shown.site, shown.plan.state, []
    start = shown.plan.table.index[:1]
    assert state
    for peak in site.contract.tariff.peaks:
        period = peak.periods(site.rules.clock.days(start))[0]
        label = f"Peak in {start[0]:%B}" if peak.per == "month" else f"Peak in {start[0]:%Y}"
        if peak.key(period) not in state.peaks:
            found.append(Fact(label, "none yet"))
            continue
        without = books.unplanned.peaks.get(peak.key(period))
        detail = "" if without is None else f"{site.power_text(without)} without a plan"
        found.append(Fact(label, site.power_text(state.peaks[peak.key(period)]), detail))
    return found


def figures(site: Site, settled: pd.DataFrame, books: Books) -> list[Figure]:
    """Return a site's bill by cause, and the money by day."""
    clock, found = site.rules.clock, []
    if books.bill and site.asset.has_a_bill and len(settled):
        found.append(_bill(site, books.bill, settled.index[-1]))
    if len(settled) and clock.day(settled.index[0]) < clock.day(settled.index[-1]):
        shown = {"saved": "saved"} if site.asset.has_a_bill else {"earned": "earned"}
        if not site.asset.has_a_bill:
            shown = {f"{name}_earned": name for name in earners(settled)} or shown
        days = settled.index.strftime("%Y-%m-%d").rename("day")
        daily = settled[list(shown)].rename(columns=shown).groupby(days).sum()
        title, unit = "The money so far, by day", site.rules.currency or "money"
        found.append(Chart("money", title, daily, "stack" if len(shown) > 1 else "bars", unit))
    return [Figure.of(chart) for chart in found]


def _bill(site: Site, bill: Bill, last: pd.Timestamp) -> Chart:
    costs = -pd.DataFrame({"With the plans": bill.planned, "Without a plan": bill.unplanned})
    costs = costs.fillna(0)
    costs = costs[(costs.abs() > _CENT).any(axis=1) | (costs.index == "energy")]
    costs = costs.rename(lambda cause: _CAUSES.get(cause, cause.capitalize()))
    costs.loc["Total"] = costs.sum()
    costs = costs.rename_axis(site.rules.currency or "Cause")
    cells = costs.map("{:z,.2f}".format if site.asset.unit == "kWh" else "{:z,.0f}".format)
    first = pd.Timestamp(bill.since).tz_convert(last.tz)
    title = f"The bill from {day_name(first)} to {day_name(last)}"
    return Chart("bill", title, costs, "table", cells=cells)
