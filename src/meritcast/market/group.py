"""A zone's market, joined with the columns of the other zones of its coupled group."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import utc
from meritcast.market.rules import Rules
from meritcast.market.series import Series, Zone
from meritcast.market.table import MarketData
from meritcast.market.vintages import Vintages

_Market = TypeVar("_Market", bound=MarketData)


def shared_columns(rules: Rules) -> list[str]:
    """Return the columns that a zone's neighbours learn from: its price, and its forecasts."""
    own = rules.own_columns
    return ["price", *(name for name in own if rules.series[name].known == "day_ahead")]


def with_neighbours(own: _Market, zone: str, group: Mapping[str, MarketData]) -> _Market:
    """Return a zone's market with each neighbour's ``shared_columns``, named ``<zone>_<column>``.

    Args:
        own: The zone's market.
        zone: The zone's name.
        group: The market of each zone. The entry of ``zone`` itself gives only its place.
    """
    rules = rules_with_neighbours(own.rules, zone, {name: m.rules for name, m in group.items()})
    clock = rules.clock
    tables, vintages = [own.table], dict(own.vintages)
    for name, neighbour in group.items():
        if name == zone:
            continue
        columns = {column: f"{name}_{column}" for column in shared_columns(neighbour.rules)}
        if neighbour.rules.clock.step < clock.step:
            neighbour = neighbour.in_means_over(rules.resolution)
        parts = neighbour.rules.clock.step // clock.step
        offsets = np.arange(parts) * clock.step.as_unit("us").to_timedelta64()
        times = clock.local((utc(neighbour.table.index)[:, None] + offsets).ravel())
        if times[0].minute != neighbour.table.index[0].minute:
            raise InputError(
                f"The hours of {name} and {zone} start at different minutes. Remove one zone."
            )
        values = neighbour.table[list(columns)].to_numpy().repeat(parts, axis=0)
        tables.append(pd.DataFrame(values, times, list(columns.values())))
        for column in columns.keys() & neighbour.vintages.keys():
            vintages[columns[column]] = _held(neighbour.vintages[column], offsets)
    first = min(table.index[0] for table in tables)
    last = max(table.index[-1] for table in tables)
    grid = clock.between(first, last)
    table = pd.concat([table.reindex(grid) for table in tables], axis=1)
    closing = None if own.closing is None else own.closing.reindex(grid)
    return replace(own, rules=rules, table=table, vintages=vintages, closing=closing)


def rules_with_neighbours(own: Rules, zone: str, group: Mapping[str, Rules]) -> Rules:
    """Return the rules of the market that ``with_neighbours`` returns."""
    series: dict[str, Series] = dict(own.series)
    for name, rules in group.items():
        if name == zone:
            continue
        if rules.clock.step < own.clock.step:
            rules = rules.at_resolution(own.resolution)
        for column in shared_columns(rules):
            if f"{name}_{column}" in series:
                raise InputError(
                    f"The column {name}_{column} has the name of the neighbour {name}'s {column}. "
                    "Rename it."
                )
            keys = {"zone": name, "thresholds": None}
            series[f"{name}_{column}"] = rules.series[column].model_copy(update=keys)
    zones = {name: Zone(timezone=r.timezone, holidays=r.holidays) for name, r in group.items()}
    return own.model_copy(update={"series": series, "zone": zone, "zones": zones})


def _held(vintages: Vintages, offsets: np.ndarray) -> Vintages:
    """Return the vintages of each part of an interval, which starts at one of the ``offsets``."""
    if len(offsets) == 1:
        return vintages
    times = (vintages.time[:, None] + offsets).ravel()
    published, values = (each.repeat(len(offsets)) for each in (vintages.published, vintages.value))
    return Vintages.of(times, published, values)
