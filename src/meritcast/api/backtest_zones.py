"""Backtesting all zones of a market file at once."""

from dataclasses import replace
from typing import Any

import pandas as pd

from meritcast.api.backtest_models import BacktestResult, backtest_models
from meritcast.api.market import Zones, require_market
from meritcast.common.errors import InputError
from meritcast.forecasting.chart import Chart
from meritcast.market.group import rules_with_neighbours, with_neighbours
from meritcast.market.screen import screened
from meritcast.report.leaderboard import label
from meritcast.walk.group import GroupFits


def backtest_zones(
    zones: Zones, series: str | None, product: str, first: int, last: int, options: dict[str, Any]
) -> BacktestResult:
    """Backtest each zone in turn. Zones that see the same data share their group's fits."""
    markets = {zone: require_market(market, series) for zone, market in zones.items()}
    is_group = zones.is_coupled and all(m.rules.target == "price" for m in markets.values())
    all_rules = {zone: market.rules for zone, market in markets.items()}
    shared: dict[tuple[str, ...], GroupFits] = {}
    timezone = next(iter(all_rules.values())).timezone  # One column has the times of all zones.
    scores, tables, notes = {}, [], []
    for zone, market in markets.items():
        group = None
        if is_group:
            view = market.rules.timezone, market.rules.resolution, market.rules.of_target.issue_time
            if view not in shared:
                shared[view] = GroupFits(screened(with_neighbours(market, zone, markets)))
            group = rules_with_neighbours(market.rules, zone, all_rules), shared[view]
        try:
            (result,) = backtest_models(
                screened(market), product, first, last, group=group, **options
            )
        except InputError as error:
            raise InputError(f"{zone}: {error}") from None
        scores[zone] = result.scores
        notes += [f"{zone}: {note}" for note in result.notes]
        times = {name: result.table[name].dt.tz_convert(timezone) for name in ("time", "issued")}
        tables.append(result.table.assign(**times, zone=zone))
    by_zone = pd.DataFrame(scores).T.rename_axis("zone")
    table = pd.concat(tables, ignore_index=True)
    if "missing" in table:
        table["missing"] = table["missing"].fillna("")
    metric = by_zone.columns[0]
    return replace(
        result,
        scores=by_zone.mean().to_dict(),
        table=table[["zone", *table.columns.drop("zone")]],
        notes=tuple(notes),
        _chart=lambda: Chart(
            "zones", "Each zone's error", by_zone[[metric]], "bars", label(metric)
        ),
        by_zone=by_zone,
        _scored=None,
    )
