"""An asset's plan for the coming days."""

from pathlib import Path

import pandas as pd

from meritcast.api.request import with_times
from meritcast.api.site_forecasts import File, SiteForecasts, with_warnings
from meritcast.common.errors import InputError
from meritcast.decisions.asset import Asset, read_asset
from meritcast.decisions.site import Site
from meritcast.forecasting.forecast import Forecast
from meritcast.forecasting.outlook import long_day_name
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.operation.planning import PRODUCTS, Planning
from meritcast.operation.tables import with_mean
from meritcast.operation.timing import due_issue
from meritcast.products import product_class
from meritcast.walk.request import late_inputs


def plan(
    asset: File, market: MarketData | File | None = None, *, stored: float | None = None
) -> pd.DataFrame:
    """Return the coming days' plan: a row per interval, with the power of each part and ``earned``.

    Nothing is stored. Notes, such as on a meter's gaps, come as warnings.

    Args:
        asset: The path of the asset's file.
        market: A market or its file, on which a model is trained now. By default the champion of
            the project in the working folder answers, and the project's plans carry on.
        stored: The battery's MWh at the plan's start, in place of the file's or the last plan's.

    Example::

        meritcast.plan("assets/battery.yaml", stored=12)
    """
    table, notes, _ = plan_with_notes(asset, market, stored)
    return with_warnings(table, notes)


def plan_with_notes(
    asset: File, market: MarketData | File | None, stored: float | None
) -> tuple[pd.DataFrame, list[str], str]:
    """Return the plan, its notes, and its first day in a sentence."""
    file = Path(asset)
    parts = _with_charge(read_asset(file), stored)
    source = SiteForecasts.of(file, market)
    data = source.market
    site = Site.of(file, parts, data.rules)
    product = next((name for name in PRODUCTS if name in source.products), PRODUCTS[0])
    kind = product_class(product)
    issued = due_issue(kind(data.rules, kind.Params()), data)
    asked, notes = source.ask(product, issued, {})
    table, distribution = asked.champion.issue(asked.request)
    table = with_times(with_mean(table), data.rules).set_index("time")
    forecast = Forecast.stored(table, asked.request.get("thresholds"), distribution)
    planning = Planning(site, screened(data), forecast, source.earlier_plans(file))
    if stored is not None and parts.battery:
        planning, note = planning.from_charge(parts.battery, stored)
        notes.append(note)
    if late := late_inputs(table):
        notes.append(f"The forecast was made without {', '.join(late)}.")
    words = planning.in_words()
    notes += site.notes(planning.table.index)
    return planning.table.reset_index(), notes, f"{long_day_name(planning.day.index[0])}: {words}"


def _with_charge(asset: Asset, stored: float | None) -> Asset:
    """Return the asset with ``stored`` as its battery's state of charge, if that is given."""
    if stored is None:
        return asset
    if not asset.battery:
        raise InputError("`stored` is for an asset with a battery. Leave it out.")
    if not (isinstance(stored, int | float) and asset.battery.holds(stored)):
        raise InputError(f"`stored` is {stored!r}. It must lie {asset.battery.span}.")
    battery = asset.battery.model_copy(update={"stored_mwh": stored})
    return asset.model_copy(update={"battery": battery})
