"""What the report, the server and the notices are told of a plan."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from meritcast.decisions.site import Site
from meritcast.decisions.standing import Standing
from meritcast.decisions.when import finer, intervals
from meritcast.decisions.words import actions, instruction
from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import day_name, long_day_name
from meritcast.market.clock import DAY, iso
from meritcast.market.series import unit_label
from meritcast.operation import money_card
from meritcast.operation.order_card import gate_cards, orders_text
from meritcast.operation.planning import Shown
from meritcast.report.figures import Figure
from meritcast.report.plans import Instruction, PlanCard, ServedTariff
from meritcast.walk.request import late_inputs

_DAYS_OF_LOAD = 3
_SERVED_RATES = 35 * DAY  # The server gets a rate's file from this long ago on.


def card_of(
    shown: Shown,
    settled: pd.DataFrame,
    standing: Standing,
    now: pd.Timestamp,
    expected_load: pd.Series,
) -> PlanCard:
    """Return the card of a plan after some settled intervals. The caller adds its names.

    ``expected_load`` is what the plans of the day before have expected, in the last days.
    """
    site, day = shown.site, shown.day
    notes = shown.notes
    if late := late_inputs(shown.forecast.table):
        notes.append(f"Its forecast was made without {', '.join(late)}.")
    assert standing.books
    unsettled = standing.books.state.at.astimezone(now.tz)
    if now - unsettled > DAY and (awaited := shown.forecasts.meters.awaited(unsettled + DAY, now)):
        notes.append(f"The days from {day_name(unsettled)} on wait for {', '.join(awaited)}.")
    settled = settled.dropna(subset="actual") if len(settled) else settled
    to_follow = standing.as_ordered(site, standing.schedule)
    ahead = standing.schedule[now - site.rules.clock.step + pd.Timedelta(1, "us") :]
    return PlanCard(
        date=str(day.index[0].date()),
        title=long_day_name(day.index[0]),
        sentence=shown.in_words(),
        actions=[f"{verb} {t}" for verb, times in actions(site, day).items() for t in iso(times)],
        made=now.isoformat(),
        is_trading=site.contract.is_trading,
        minutes=site.rules.clock.step.seconds // 60,
        gates=gate_cards(site, shown.gates),
        orders_csv=orders_text(shown.gates),
        instructions=list(_instructions(site, to_follow.loc[ahead.index])),
        notes=notes,
        facts=[*money_card.peak_facts(shown, standing.books), *money_card.facts(site, settled)],
        money=money_card.totals(site, settled),
        figures=[
            _plan_figure(site, ahead, day.index[-1] + site.rules.clock.step),
            *money_card.figures(site, settled, standing.books),
            *_load_figures(shown, expected_load, now),
        ],
        tariff=_served_tariff(site, now),
    )


def _served_tariff(site: Site, now: pd.Timestamp) -> ServedTariff:
    files = {}
    for key, values in site.rate_files.items():
        recent = values[min(now, values.index[-1]) - _SERVED_RATES : now + _SERVED_RATES].dropna()
        files[key] = dict(zip(iso(recent.index), recent.tolist(), strict=True))
    terms = site.contract.tariff.model_dump(mode="json", exclude={"peaks"})
    return ServedTariff(terms=terms, holidays=site.rules.holidays, files=files)


def _instructions(site: Site, rows: pd.DataFrame) -> Iterator[Instruction]:
    """Yield each run of intervals in which the site is to do the same."""
    texts = pd.Series([instruction(site, row) for row in rows.to_dict("records")], rows.index)
    ends = rows.index + site.rules.clock.step
    is_new = (texts != texts.shift()).to_numpy() | np.append(True, rows.index[1:] != ends[:-1])
    firsts = np.flatnonzero(is_new)
    for first, last in zip(firsts, np.append(firsts[1:], len(rows)) - 1, strict=True):
        start, end = rows.index[first].isoformat(), ends[last].isoformat()
        yield Instruction(start=start, end=end, text=texts.iloc[first])


def _plan_figure(site: Site, table: pd.DataFrame, until: pd.Timestamp) -> Figure:
    """Return the chart of the plan from now on. It opens on the time ``until`` the day's end."""
    (power, factor), rules = site.power_unit, site.rules
    table = table.reindex(rules.clock.between(table.index[0], table.index[-1]))
    names = {f"{name}_mw": f"{name.replace('_', ' ')}, {power}" for name in site.parts}
    if site.contract.tariff.peaks or not names:
        names |= {"grid_mw": f"grid, {power}", "grid_limit_mw": f"limit, {power}"}
    reserves = [name for name, venue in site.venues.items() if venue.trade.reserve]
    names |= {f"{name}_mw": f"{name}, {power}" for name in reserves}
    names["stored_mwh"] = f"stored, {power}h"
    below = (factor * table[[name for name in names if name in table]]).rename(columns=names)
    per_mwh = rules.per_mwh(table["price"].to_numpy())
    prices = {"price": per_mwh}
    buying = site.rates(table.index, rules.clock.step).buying(per_mwh)
    if not np.allclose(buying, per_mwh, equal_nan=True):
        prices["with fees and tax"] = buying
    chart = Chart(
        "plan",
        "The plan, and the mean price that it expects",
        (pd.DataFrame(prices, table.index) / factor).join(below),
        "steps",
        unit_label("price", f"{power}h", rules.currency),
        reference="price",
        below=tuple(below),
        below_unit=f"{power}, {power}h" if "stored_mwh" in table else power,
    )
    return Figure.of(chart).model_copy(update={"opens_until": until.isoformat()})


def _load_figures(shown: Shown, expected: pd.Series, now: pd.Timestamp) -> list[Figure]:
    """Return a chart of the metered load against its forecast, if the site has such a meter."""
    site, meters, step = shown.site, shown.forecasts.meters, shown.site.rules.clock.step
    if all(meter.power_mw is not None for meter in site.asset.load):
        return []
    times = intervals(load_shown_since(site, now), shown.day.index[-1] + step, step)
    read = meters.readings("load", finer(times, step, meters.clock.step))
    metered = pd.Series(read.reshape(len(times), -1).mean(axis=1), times).where(times < now)
    forecast = expected.reindex(times).fillna(shown.plan.table["load_mw"])
    power, factor = site.power_unit
    frame = factor * pd.DataFrame({"forecast": forecast, "metered": metered})
    title = "The load, against its forecast of the day before"
    return [Figure.of(Chart("load", title, frame, "steps", power, reference="metered"))]


def load_shown_since(site: Site, now: pd.Timestamp) -> pd.Timestamp:
    """Return where the chart of the load starts."""
    clock = site.rules.clock
    return clock.at(np.array([clock.day(now) - _DAYS_OF_LOAD]))[0]
