"""Turning the latest issued forecast into what the report shows of it."""

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, day_name
from meritcast.forecasting.presentation import presentation_of
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData
from meritcast.operation.deployment import Deployment
from meritcast.operation.issue import daily_request
from meritcast.operation.issued import (
    ForecastAbout,
    IssuedForecast,
    as_issued,
    as_it_stands,
    forecast_archive,
)
from meritcast.report.figures import Figure
from meritcast.report.health import Outlook
from meritcast.walk.explain import contributions
from meritcast.walk.request import as_known, late_inputs


def outlook_of(deployment: Deployment) -> Outlook:
    """Return how the report shows the newest issue: the one that is due, unless that has failed."""
    entry = _newest(deployment)
    if not entry:
        return Outlook()
    issued = _as_shown(entry, deployment.market)
    presentation = presentation_of(deployment.product)
    view = presentation.outlook(issued)
    return Outlook(
        title=view.title,
        place=presentation.place,
        is_headline=view.is_headline,
        date=str(view.day or ""),
        issued=entry.about.issued,
        revision=entry.folder.name,
        level=_level(issued),
        origin=_origin(entry, deployment.market),
        facts=view.facts,
        figures=[Figure.of(chart) for chart in view.charts],
    )


def with_reasons(outlook: Outlook, deployment: Deployment, before: Outlook | None) -> Outlook:
    """Add each input's contribution. The outlook ``before`` may have them for this revision."""
    if before and before.reasons and before.revision == outlook.revision:
        return outlook.model_copy(update={"reasons": before.reasons})
    entry = _newest(deployment)
    is_due = outlook.issued == deployment.issued.isoformat()
    if not (entry and is_due and outlook.is_headline and deployment.product.requests.explains):
        return outlook
    charts = _reasons(deployment, entry.about, _as_shown(entry, deployment.market))
    return outlook.model_copy(update={"reasons": tuple(map(Figure.of, charts))})


def _level(issued: Issued) -> float | None:
    if "mean" not in issued.table:
        return None
    days = issued.rules.clock.days(issued.table.index)
    return float(issued.table["mean"][days == days[0]].mean())


def _newest(deployment: Deployment) -> IssuedForecast | None:
    archive = forecast_archive(deployment.paths.forecasts)
    return archive.current(deployment.issued) or archive.before(deployment.issued)


def _as_shown(entry: IssuedForecast, market: MarketData) -> Issued:
    rules = market.rules.with_thresholds(entry.about.thresholds)
    prices = as_scored(market).actual[: market.priced[-1]]
    return Issued(
        as_it_stands(entry, market).table, prices, rules, pd.Timestamp(entry.about.issued)
    )


def _origin(entry: IssuedForecast, market: MarketData) -> str:
    """Say when a forecast was issued, by which model, and without which inputs."""
    about = entry.about
    forecast = as_issued(entry, market.rules.clock)
    time = pd.Timestamp(about.issued)
    missing = late_inputs(forecast.table)
    model = f"{about.model} v{about.version}" if about.version else f"the baseline, {about.model}"
    lacking = f", without {', '.join(missing)}" if missing else ""
    origin = f"Issued for {day_name(time)} {time:%Y, %H:%M} by {model}{lacking}."
    if forecast.after_auction(market) is None:
        return origin
    last_day = day_name(market.priced[-1])
    return f"{origin} Prices up to {last_day} have since been published, and replace it."


def _reasons(deployment: Deployment, about: ForecastAbout, issued: Issued) -> list[Chart]:
    """Return the charts of each input's contribution to the champion's forecast."""
    version = deployment.versions.named("champion") if about.version else None
    if not version:
        return []
    champion = deployment.load(version).with_late_inputs(True)
    unit = issued.rules.unit_label
    request = as_known(champion.request, deployment.market, daily_request(deployment))
    parts = contributions(champion.answer, request).drop(columns="time")
    parts = parts.set_axis(issued.table.index)
    forecast, base = parts.pop("forecast"), parts.pop("base")
    parts = parts[parts.abs().mean().sort_values(ascending=False).index]
    rows = {
        "Recent prices and the calendar, with usual inputs": base,
        **parts,
        "Forecast": forecast,
    }
    table = pd.DataFrame([(part.mean(), part.min(), part.max()) for part in rows.values()], [*rows])
    table = table.set_axis(["Daily average", "Lowest", "Highest"], axis=1).rename_axis("Part")
    cells = table.map(issued.price, sign="+")
    cells.iloc[[0, -1]] = table.iloc[[0, -1]].map(issued.price)
    title = f"From a usual day to the forecast for {day_name(forecast.index[0])}"
    summed = Chart("parts", title, table, "table", unit, cells=cells)
    hours = Chart("why", "Each input's contribution by hour", parts, "stack", unit)
    return [summed, hours] if len(parts.columns) else [summed]
