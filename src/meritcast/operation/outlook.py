"""Turning the latest issued forecast into what the report shows of it."""

from collections.abc import Iterator

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, day_name
from meritcast.operation.archive import Archive, Metadata
from meritcast.operation.deployment import Deployment
from meritcast.operation.issue import after_auction, asked
from meritcast.report.figures import Figure
from meritcast.report.health import Outlook
from meritcast.walk.explain import contributions
from meritcast.walk.request import as_known, late_inputs


def outlooks(deployment: Deployment, shown: Outlook | None = None) -> Iterator[Outlook]:
    """Show the newest issue: the one that is due, unless that has failed.

    This yields it twice, the second time with its reasons, as those may fail on their own. They
    are those of the outlook that is already ``shown``, if that is of the same forecast.
    """
    archive, market, due = Archive(deployment.paths.forecasts), deployment.market, deployment.issued
    if not (archived := archive.current(due) or archive.before(due)):
        return
    about, table = archived.about, archived.by_time(market.rules.clock)
    terms = market.rules.model_copy(update={"thresholds": about.thresholds})
    updated = after_auction(deployment, archived)
    prices = market.table["price"][: market.priced[-1]]
    issued = Issued(table if updated is None else updated, prices, terms)
    presentation = deployment.product.presentation
    view = presentation.outlook(issued)
    outlook = Outlook(
        title=view.title,
        place=presentation.place,
        is_headline=view.is_headline,
        date=str(view.day or ""),
        issued=about.issued,
        revision=archived.folder.name,
        origin=_origin(about, late_inputs(table))
        + f" Prices up to {day_name(prices.index[-1])} have since been published, and replace it."
        * (updated is not None),
        facts=view.facts,
        figures=[Figure.of(chart) for chart in view.charts],
    )
    yield outlook
    if shown and shown.reasons and shown.revision == outlook.revision:
        yield outlook.model_copy(update={"reasons": shown.reasons})
    elif presentation.explains and view.is_headline and about.issued == due.isoformat():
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
    parts = parts[parts.abs().mean().sort_values(ascending=False).index]
    rows = {
        "Recent prices and the calendar, with usual inputs": base,
        **parts,
        "Forecast": forecast,
    }
    table = pd.DataFrame([(own.mean(), own.min(), own.max()) for own in rows.values()], [*rows])
    table = table.set_axis(["Daily average", "Lowest", "Highest"], axis=1).rename_axis("Part")
    cells = table.map(issued.price, sign="+")
    cells.iloc[[0, -1]] = table.iloc[[0, -1]].map(issued.price)
    title = f"From a usual day to the forecast for {day_name(forecast.index[0])}"
    summed = Chart("parts", title, table, "table", unit, cells=cells)
    hours = Chart("why", "Each input's contribution by hour", parts, "stack", unit)
    return [summed, hours] if len(parts.columns) else [summed]
