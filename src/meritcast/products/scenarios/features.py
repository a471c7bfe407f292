"""A row per day of each issue's period.

``actual`` is the day's mean price, and the ``actual.*`` columns are what else the day turned out
to be: models learn from them, and never see them in a question. ``recent.*`` hold the days before
the issue, newest last.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.forecasting.drivers import assumed_columns, spread
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR, utc, weekday_of
from meritcast.market.table import MarketData

DEPTH = 28  # days of history behind each issue
_FEWEST_HOURS = 18  # for a day to have a mean


def build(market: MarketData, periods: Sequence[tuple[int, int]], assume_gas: bool) -> Rows:
    """``periods`` are first and last days. Each is issued at the midnight that starts it."""
    rules, clock = market.rules, market.rules.clock
    names = {"price": "price", **assumed_columns(rules), "outages": "outages"}
    names = {what: column for what, column in names.items() if column in rules.columns}
    first = min(start for start, _ in periods) - DEPTH
    days = np.arange(first, max(end for _, end in periods) + 1)
    grid = clock.grid(days[0], days[-1])
    table, known_at = market.as_it_turned_out(grid)
    daily = {what: daily_means(table[column], clock.days(grid)) for what, column in names.items()}
    day_known = known_at.groupby(clock.days(grid)).max()
    known = {what: day_known[column].to_numpy() for what, column in names.items()}
    columns = {
        "time": utc(clock.at(days)),
        "known": np.max(list(known.values()), axis=0),
        "actual": daily["price"],
        "date": days,
        "weekday": np.where(rules.is_holiday(days), 6, weekday_of(days)),  # a holiday as a Sunday
        **{f"actual.{what}": values for what, values in daily.items() if what != "price"},
    }
    for what in names.keys() & {"price", "load"}:
        hours = table[names[what]].groupby([clock.days(grid), clock.slots(grid)]).mean().unstack()
        columns[f"actual.{what}_hours"] = hours.ffill(axis=1).bfill(axis=1).to_numpy(np.float32)

    issues = []
    for start, end in periods:
        own, issued = slice(start - first, end - first + 1), utc(clock.at(np.array([start])))[0]
        rows = {name: columns[name][own] for name in sorted(columns)}
        size, before = end - start + 1, slice(start - first - DEPTH, start - first)
        rows |= {"day": np.full(size, start), "issued": np.full(size, issued)}
        for what in sorted(names.keys() & {"price", "gas"}):
            hours = clock.grid(start - DEPTH, start - 1)
            seen = market.values_at(names[what], hours, np.arange(len(hours)), issued)
            due = rules.known_at(names[what], clock.at(days[before] + 1) - HOUR) <= issued
            recent = np.where(due, daily_means(pd.Series(seen), clock.days(hours)), np.nan)
            rows[f"recent.{what}"] = np.tile(recent.astype(np.float32), (size, 1))
        if "gas" in names:
            hours = clock.grid(start, end)
            stated = (
                table[names["gas"]].reindex(hours).to_numpy()
                if assume_gas
                else np.full(len(hours), np.nan)
            )
            stated = spread(stated, np.ones(len(hours)), clock.days(hours), clock.slots(hours))
            rows["assumed_gas"] = daily_means(pd.Series(stated), clock.days(hours))
        issues.append(rows)
    return Rows({name: np.concatenate([rows[name] for rows in issues]) for name in issues[0]})


def daily_means(values: pd.Series, days: np.ndarray) -> np.ndarray:
    by_day = values.groupby(days)
    return by_day.mean().where(by_day.count() >= _FEWEST_HOURS).to_numpy()
