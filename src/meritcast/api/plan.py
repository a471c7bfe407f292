"""An asset's plan for the coming days, and its orders."""

from functools import cache, partial
from pathlib import Path

import pandas as pd

from meritcast.api.request import with_times
from meritcast.api.site_forecasts import File, SiteForecasts, with_warnings
from meritcast.common.errors import InputError
from meritcast.decisions.asset import read_asset
from meritcast.decisions.charge import charge_of
from meritcast.decisions.site import Site
from meritcast.decisions.trading.tickets import order_table
from meritcast.forecasting.forecast import Forecast
from meritcast.market.table import MarketData
from meritcast.operation.expecting import PRODUCTS, Prices
from meritcast.operation.live_site import LiveSite, Newest, newest_series
from meritcast.operation.meter_forecasts import meter_forecasts
from meritcast.operation.order_card import missed_gates
from meritcast.operation.plan_record import PlanRecord
from meritcast.operation.planning import Shown
from meritcast.operation.tables import with_mean
from meritcast.operation.timing import due_issue
from meritcast.products import product_class
from meritcast.walk.request import late_inputs


def plan(
    asset: File, market: MarketData | File | None = None, *, stored: float | str | None = None
) -> pd.DataFrame:
    """Return the coming days' plan: a row per interval, with each part's power and ``earned``.

    Nothing is stored. Notes, such as on a meter's gaps, come as warnings.

    Args:
        asset: The path of the asset's file.
        market: A market or its file, on which a model is trained now. By default the champion of
            the project in the working folder answers, and the project's plans carry on.
        stored: The battery's charge at the plan's start, in place of the file's or the last
            plan's. It is in MWh, or a text such as ``"37%"`` or ``"3.7kWh"``.

    Example::

        meritcast.plan("assets/battery.yaml", stored=12)
    """
    shown, notes = plan_with_notes(asset, market, stored)
    return with_warnings(shown.table.reset_index(), notes)


def orders(asset: File, market: MarketData | File | None = None) -> pd.DataFrame:
    """Return the orders of the gates that are open and due. Nothing is stored, and nothing is sent.

    The table has ``series``, ``gate_closure``, ``start``, ``end``, ``side``, ``mw`` and ``limit``.

    Args:
        asset: The path of the asset's file.
        market: A market or its file, on which models are trained now. By default the champions of
            the project in the working folder answer, and the project's plans carry on.

    Example::

        meritcast.orders("assets/battery.yaml")
    """
    shown, notes = plan_with_notes(asset, market, None)
    return with_warnings(order_table(shown.gates), notes)


def plan_with_notes(
    asset: File, market: MarketData | File | None, stored: float | str | None
) -> tuple[Shown, list[str]]:
    """Return the plan as users get it, and all notes on it."""
    file = Path(asset)
    parts = read_asset(file)
    source = SiteForecasts.of(file, market)
    data = source.market
    site = Site.of(file, parts, data.rules, data.actual)
    stored_mwh = None if stored is None else charge_of(site, stored)
    forecast, issued, notes = _forecast(source)

    @cache
    def other(series: str) -> Newest | None:
        if series not in site.series:
            return newest_series(source.paths, series) if source.paths else None
        own = source.of_series(series)
        if series in site.venues:
            try:
                return Newest(Prices.of(own.market), *_forecast(own)[:2])
            except InputError as error:  # The series' recent prices then stand in.
                notes.append(f"{series} has no forecast. {error}")
        return Newest(Prices.of(own.market))

    paths = source.paths_of(file)
    record = PlanRecord(paths.plans, source.name, site) if paths else None
    live = LiveSite(site, data, forecast, issued, record, other=other)
    forecaster = partial(meter_forecasts, market=data, cache=paths.meter_cache if paths else None)
    _, _, shown = live.step(live.clock_time[0], forecaster, stored_mwh)
    if stored is not None:
        notes.append(f"`stored` is taken as the charge at {shown.plan.table.index[0].isoformat()}.")
    if late := late_inputs(forecast.table):
        notes.append(f"The forecast was made without {', '.join(late)}.")
    return shown, [*notes, *(alert.words for alert in missed_gates(site, shown.plan)), *shown.notes]


def _forecast(source: SiteForecasts) -> tuple[Forecast, pd.Timestamp, list[str]]:
    """Return the forecast that is due, with its issue time and notes."""
    data = source.market
    product = next((name for name in PRODUCTS if name in source.products), PRODUCTS[0])
    kind = product_class(product)
    issued = due_issue(kind(data.rules, kind.Params()), data)
    asked, notes = source.ask(product, issued, {})
    table, distribution = asked.champion.issue(asked.request)
    table = with_times(with_mean(table), data.rules).set_index("time")
    return Forecast.stored(table, asked.request.get("thresholds"), distribution), issued, notes
