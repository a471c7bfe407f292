"""A site's cost in the coming months."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meritcast.api.champion import Question
from meritcast.api.request import QuotesFile, Time, with_times
from meritcast.api.site_forecasts import File, SiteForecasts, with_warnings
from meritcast.common.errors import InputError
from meritcast.decisions.asset import read_asset
from meritcast.decisions.budget import month_budget
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.market.clock import DAY, HOUR, YEAR_DAYS, date_of, first_day_of, month_of
from meritcast.market.table import MarketData
from meritcast.operation.tables import with_mean

_MOST_MONTHS = 23
_BUDGET_PATHS = 500  # The number of price paths that a month's band is drawn from.


def budget(
    asset: File,
    months: int = 3,
    *,
    market: MarketData | File | None = None,
    issued: Time = None,
    quotes: QuotesFile = None,
) -> pd.DataFrame:
    """Return the cost of a site's load in the coming months.

    The table has a row per month, with the site's ``mwh``, its expected ``cost``, the 90% band of
    the cost from ``q05`` to ``q95``, and the baseload purchase ``hedge_mw`` that most narrows the
    band.

    Args:
        asset: The path of the asset's file.
        months: The number of months, from the month of the issue on.
        market: A market or its file, on which models are trained now. By default the champions
            of the project in the working folder answer.
        issued: Answer from what was known then. By default, from all that is known.
        quotes: Forward prices as a file or a frame, in place of the market's.

    Example::

        costs = meritcast.budget("assets/factory.yaml", 2, market=market)
    """
    return with_warnings(*budget_with_notes(asset, months, market, issued, quotes))


def budget_with_notes(
    asset: File, months: int, market: MarketData | File | None, issued: Time, quotes: QuotesFile
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of ``budget`` and its notes, which ``budget`` gives as warnings."""
    if isinstance(months, bool) or not (isinstance(months, int) and 1 <= months <= _MOST_MONTHS):
        raise InputError(f"`months` is {months!r}. Ask for 1 to {_MOST_MONTHS}.")
    file = Path(asset)
    parts = read_asset(file)
    if not parts.has_a_bill:
        raise InputError(f"{file} has no load to budget for. Add `load`, `flexible` or `solar`.")
    source = SiteForecasts.of(file, market)
    rules = source.market.rules
    options = {"quotes": quotes}
    parts = parts.model_copy(update={"trade": (), "imbalance": None})  # A budget pays the price.
    site = Site.of(file, parts, rules, source.market.actual)
    meters = Meters.read(site, with_metered=False)
    drawing, notes = source.ask("scenarios", issued, options | {"count": _BUDGET_PATHS})
    now = pd.Timestamp(drawing.request["params"]["issued"]).tz_convert(rules.timezone)
    level, level_notes = source.ask("mid_term", now, options | {"months": months})
    table = with_times(with_mean(level.answer()), rules).set_index("time")
    known = source.market.as_of(now).actual
    bands = _month_bands(source, level, now, options | {"months": months})
    clock = rules.clock
    # A schedule counts as far as it reaches, unless the budget looks back to an earlier issue.
    meters = meters.as_of(now, now + (2 if issued else 2 * YEAR_DAYS) * DAY)
    rows = []
    for month in month_of(clock.day(now)) + np.arange(months):
        first, after = first_day_of(month + np.arange(2)).tolist()
        grid = clock.grid(first, after - 1)
        hours = clock.floor(grid, HOUR)
        mean = table["mean"].reindex(hours).set_axis(grid)
        days = {"start": date_of(max(first, clock.day(now))), "end": date_of(after - 1)}
        drawn = source.asked_again(drawing, now, options | days | {"count": _BUDGET_PATHS})
        paths = with_times(drawn, rules).pivot(index="time", columns="scenario", values="price")
        is_open = known.reindex(grid).isna().to_numpy() & hours.isin(paths.index)
        paths = paths.reindex(hours[is_open]).set_axis(grid[is_open])
        expected = known.reindex(grid).fillna(mean).interpolate(limit_direction="both")
        period = f"{date_of(first):%Y-%m}"
        row = month_budget(site, meters, expected, paths, bands.get(period))
        rows.append({"period": period, **row})
    notes += [*level_notes, *meters.notes]
    if parts.named():
        notes.append("This is the cost without a plan: a backtest says what planning saves.")
    return pd.DataFrame(rows), list(dict.fromkeys(notes))


def _month_bands(
    source: SiteForecasts, level: Question, now: pd.Timestamp, options: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    """Return how far `mid_term`'s band of each month's average lies from its mean.

    The running month's band is left out if more of its prices have come since the band's issue.
    """
    table = source.asked_again(level, now, {**options, "output": "monthly"})
    if "base_q05" not in table:
        return {}
    edges = table[["base_q05", "base_q95"]].sub(table["base"], axis=0).to_numpy()
    bands = dict(zip(table["time"].astype(str).str[:7], edges, strict=True))
    if now - pd.Timestamp(level.request["params"]["issued"]) >= DAY:
        bands.pop(f"{now:%Y-%m}", None)
    return bands
