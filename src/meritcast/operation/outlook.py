"""Turning the latest issued forecast into what the report shows of it."""

from collections.abc import Iterator

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, day_name
from meritcast.operation.archive import Archive, Metadata
from meritcast.operation.deployment import Deployment
from meritcast.operation.issue import asked
from meritcast.operation.timing import present
from meritcast.report.figures import Figure
from meritcast.report.health import Outlook
from meritcast.walk.explain import contributions
from meritcast.walk.request import as_known, late_inputs


def outlooks(deployment: Deployment) -> Iterator[Outlook]:
    """Show the newest issue: the one that is due, unless that has failed.

    This yields it twice, the second time with its reasons, as those may fail on their own.
    """
    archive, market, due = Archive(deployment.paths.forecasts), deployment.market, deployment.issued
    if not (archived := archive.current(due) or archive.before(due)):
        return
    about, table = archived.about, archived.by_time(clock := market.rules.clock)
    terms = market.rules.model_copy(update={"thresholds": about.thresholds})
    today = (present(market) - clock.step).tz_convert(terms.timezone).date()
    issued = Issued(table, market.table["price"][: market.priced[-1]], terms, today)
    presentation = deployment.product.presentation
    view = presentation.outlook(issued)
    outlook = Outlook(
        title=view.title,
        place=presentation.place,
        is_headline=view.is_headline,
        origin=_origin(about, late_inputs(table)),
        facts=view.facts,
        figures=[Figure.of(chart) for chart in view.charts],
    )
    yield outlook
    if presentation.explains and view.is_headline and about.issued == due.isoformat():
        reasons = tuple(map(Figure.of, _reasons(deployment, about, issued)))
        yield outlook.model_copy(update={"reasons": reasons})


def _origin(about: Metadata, missing: list[str]) -> str:
    time = pd.Timestamp(about.issued)
    model = f"{about.model} v{about.version}" if about.version else f"the baseline, {about.model}"
    lacking = f", without {', '.join(missing)}" * bool(missing)
    return f"Issued for {day_name(time)} {time:%Y, %H:%M} by {model}{lacking}."


def _reasons(deployment: Deployment, about: Metadata, issued: Issued) -> list[Chart]:
    if not (about.version and (version := deployment.versions.named("champion"))):
        return []
    champion, unit = deployment.load(version).reduce(), issued.terms.price_unit
    request = as_known(champion.request, deployment.market, asked(deployment))
    parts = contributions(champion.answer, request).drop(columns="time")
    parts = parts.set_axis(issued.table.index)
    forecast, base = parts.pop("forecast"), parts.pop("base")
    means = parts.mean().sort_values(key=abs, ascending=False)
    steps = [
        ("Recent prices and the calendar, with usual inputs", issued.price(base.mean())),
        *((name, issued.price(mean, "+")) for name, mean in means.items()),
        ("Forecast", issued.price(forecast.mean())),
    ]
    table = pd.DataFrame(steps, columns=["Part", "Daily average"]).set_index("Part")
    hours = Chart("why", "Each input's contribution by hour", parts[means.index], "stack", unit)
    summed = Chart("parts", "From a usual day to this one", table, "table", unit)
    return [summed, hours] if len(means) else [summed]
