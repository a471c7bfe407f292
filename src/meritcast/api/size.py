"""Whether a battery is worth buying for a site, and in which size."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from meritcast.api.backtest import span_of
from meritcast.api.plan_forecasts import forecasts_to_plan_on, past_of
from meritcast.api.site_forecasts import File, SiteForecasts, with_warnings
from meritcast.common.errors import InputError
from meritcast.decisions.asset import read_asset
from meritcast.decisions.backtest import cycles
from meritcast.decisions.meters import Meters
from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.site import Site
from meritcast.forecasting.chart import Chart
from meritcast.market.clock import DAY, YEAR_DAYS
from meritcast.market.table import MarketData

_MOST_SIZES = 40
# A battery of this many times the site's highest load is in kW where MW were meant.
_ABSURD_POWER = 200
_FEWEST_DAYS_FOR_A_YEAR = 300


def size(
    asset: File,
    start: str | date,
    end: str | date,
    *,
    power: Sequence[float],
    hours: Sequence[float],
    market: MarketData | File | None = None,
    model: str | None = None,
    params: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Return what a battery of each size would have saved a site, from one set of forecasts.

    The table has a row per size, with ``power_mw``, ``capacity_mwh``, ``saved_per_year`` against
    the site without a battery, and the ``cycles`` of the days from ``start`` to ``end``.

    Args:
        asset: The path of the asset's file. Any battery in it lends its other keys to each size.
        start: The first day, on the market's clock.
        end: The last day.
        power: The powers to try, in MW.
        hours: For how many hours a full battery lasts at its power.
        market: A market or its file. By default the project's.
        model: The model of the prices. By default the recommended one.
        params: Keys of params.yaml to override.

    Example::

        days = "2024-04-01", "2024-04-03"
        meritcast.size("assets/battery.yaml", *days, power=[1], hours=[1, 2], model="naive")
    """
    table, notes, _ = size_with_notes(asset, (start, end), power, hours, market, model, params)
    return with_warnings(table, notes)


def size_with_notes(
    asset: File,
    days: tuple[str | date, str | date],
    power: Sequence[float],
    hours: Sequence[float],
    market: MarketData | File | None,
    model: str | None,
    params: Mapping[str, Any] | None,
) -> tuple[pd.DataFrame, list[str], Site]:
    """Return the table of ``size``, its notes, and the site."""
    first, last = span_of(*days)
    sizes = list(itertools.product(_numbers("power", power), _numbers("hours", hours)))
    if len(sizes) > _MOST_SIZES:
        raise InputError(
            f"`power` and `hours` make {len(sizes)} sizes. Ask for up to {_MOST_SIZES}."
        )
    file = Path(asset)
    parts = read_asset(file)
    source = SiteForecasts.of(file, market)
    data = source.market
    site = Site.of(file, parts, data.rules, data.actual)
    meters = Meters.read(site, with_metered=False)
    _require_plausible(max(power), site, meters)
    _, forecasts = forecasts_to_plan_on(data, None, (first, last), model, params)
    markets = {name: source.of_series(name).market for name in site.series[1:]}
    markets[site.rules.target] = data
    past = past_of(site, meters, markets, forecasts, (first, last), model, params)

    # Other planned parts save money without any battery too.
    bare = _with_battery(site, None)
    saved_anyway = past.followed(bare).table["saved"].sum() if bare.parts else 0
    rows, notes = [], list(forecasts.notes)
    for power_mw, lasting in sizes:
        sized = _with_battery(site, _resized(parts.battery, power_mw, power_mw * lasting))
        followed = past.followed(sized)
        table = followed.table
        years = len(table) * site.rules.clock.step / DAY / YEAR_DAYS
        saved_per_year = (table["saved"].sum() - saved_anyway) / years
        rows.append((power_mw, power_mw * lasting, saved_per_year, cycles(sized, table)))
    notes += past.notes(bare, followed)
    if years * YEAR_DAYS < _FEWEST_DAYS_FOR_A_YEAR:
        notes.append(f"A year is scaled up from {years * YEAR_DAYS:.0f} days, and seasons differ.")
    columns = ["power_mw", "capacity_mwh", "saved_per_year", "cycles"]
    return pd.DataFrame(rows, columns=columns), notes, site


def size_chart(table: pd.DataFrame, site: Site) -> Chart:
    """Return the yearly saving of each size, as bars by the power."""
    hours = (table["capacity_mwh"] / table["power_mw"]).round(6).rename("hours")
    frame = table.assign(hours=hours).pivot(
        index="power_mw", columns="hours", values="saved_per_year"
    )
    frame = frame.rename(index=site.power_text, columns=lambda lasting: f"{lasting:g} h of storage")
    unit = f"{site.rules.currency} a year".strip()
    return Chart("size", "Saved by a battery", frame.rename_axis("power"), "bars", unit)


def _numbers(name: str, given: Sequence[float]) -> list[float]:
    is_list = isinstance(given, Sequence) and len(given) > 0
    if not (is_list and all(isinstance(each, int | float) and 0 < each < 1e5 for each in given)):
        raise InputError(f"`{name}` is {given!r:.60}. List one or more numbers above 0.")
    return list(dict.fromkeys(map(float, given)))


def _require_plausible(power_mw: float, site: Site, meters: Meters) -> None:
    highest = [
        p.constant or p.mw.max() for p in meters.profiles.values() if p.constant or len(p.mw)
    ]
    if highest and power_mw > _ABSURD_POWER * max(highest) > 0:
        raise InputError(
            f"`power` is in MW, and {power_mw:g} MW is far beyond this site's "
            f"{site.power_text(max(highest))}. Write {power_mw / 1000:g} for {power_mw:g} kW."
        )


def _resized(like: Battery | None, power_mw: float, capacity_mwh: float) -> Battery:
    """Return a battery of another size. Its lowest and its first charge keep their shares."""
    if not like:
        return Battery(power_mw=power_mw, capacity_mwh=capacity_mwh)
    factor = capacity_mwh / like.capacity_mwh
    sizes = {"power_mw": power_mw, "capacity_mwh": capacity_mwh, "min_mwh": factor * like.min_mwh}
    stored = None if like.stored_mwh is None else factor * like.stored_mwh
    return like.model_copy(update=sizes | {"stored_mwh": stored})


def _with_battery(site: Site, battery: Battery | None) -> Site:
    asset = site.asset.model_copy(update={"battery": battery})
    return replace(site, asset=asset, contract=asset.contract)
