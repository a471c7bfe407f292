"""An asset's plan for the coming days."""

from functools import partial
from pathlib import Path

import pandas as pd

from meritcast.api.request import with_times
from meritcast.api.site_forecasts import File, SiteForecasts, with_warnings
from meritcast.decisions.asset import read_asset
from meritcast.decisions.charge import charge_of
from meritcast.decisions.site import Site
from meritcast.forecasting.forecast import Forecast
from meritcast.forecasting.outlook import long_day_name
from meritcast.market.table import MarketData
from meritcast.operation.meter_forecasts import meter_forecasts
from meritcast.operation.plan_day import LiveSite
from meritcast.operation.plan_record import PlanRecord
from meritcast.operation.planning import PRODUCTS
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
    table, notes, _ = plan_with_notes(asset, market, stored)
    return with_warnings(table, notes)


def plan_with_notes(
    asset: File, market: MarketData | File | None, stored: float | str | None
) -> tuple[pd.DataFrame, list[str], str]:
    """Return the plan, its notes, and what is to be done in a sentence."""
    file = Path(asset)
    parts = read_asset(file)
    source = SiteForecasts.of(file, market)
    data = source.market
    site = Site.of(file, parts, data.rules, data.actual)
    stored_mwh = None if stored is None else charge_of(site, stored)
    product = next((name for name in PRODUCTS if name in source.products), PRODUCTS[0])
    kind = product_class(product)
    issued = due_issue(kind(data.rules, kind.Params()), data)
    asked, notes = source.ask(product, issued, {})
    table, distribution = asked.champion.issue(asked.request)
    table = with_times(with_mean(table), data.rules).set_index("time")
    forecast = Forecast.stored(table, asked.request.get("thresholds"), distribution)

    paths = source.paths_of(file)
    record = PlanRecord(paths.plans, source.name, site) if paths else None
    live = LiveSite(site, data, forecast, issued, record)
    forecaster = partial(meter_forecasts, market=data, cache=paths.meter_cache if paths else None)
    _, _, shown = live.step(live.clock_time[0], forecaster, stored_mwh)
    if stored is not None:
        notes.append(f"`stored` is taken as the charge at {shown.plan.table.index[0].isoformat()}.")
    if late := late_inputs(table):
        notes.append(f"The forecast was made without {', '.join(late)}.")
    words = f"{long_day_name(shown.day.index[0])}: {shown.in_words()}"
    return shown.table.reset_index(), [*notes, *shown.notes], words
