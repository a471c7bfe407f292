"""A row per day of each issue's period.

``actual`` is the day's mean price, and the ``actual.*`` columns are what else the day turned out
to be. Models learn from those columns, and never see them in the rows to forecast. ``recent.*``
hold the days before the issue, newest last.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.forecasting.drivers import assumed_columns, spread
from meritcast.forecasting.rows import Rows, joined
from meritcast.market.clock import HOUR, Clock, utc, weekday_of
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData

# How many days of history each issue has behind it.
DEPTH = 28
# A day with fewer known hours than this has no mean.
_FEWEST_HOURS = 18
_SUNDAY = 6


def build(market: MarketData, periods: Sequence[tuple[int, int]], assume_gas: bool) -> Rows:
    """Return a row per day of each period.

    Args:
        market: An hourly market.
        periods: The first and the last day of each period. A period is issued at the midnight that
            starts it.
        assume_gas: Whether the table's gas prices within a period are the user's assumptions.
    """
    rules, clock = market.rules, market.rules.clock
    candidates = {"price": "price", **assumed_columns(rules), "outages": rules.of_role("outages")}
    names = {what: column for what, column in candidates.items() if column}
    first = min(start for start, _ in periods) - DEPTH
    last = max(end for _, end in periods)
    table, known_at = market.as_it_turned_out(clock.grid(first, last))
    by_day = _outcomes(table, known_at, names, rules)

    issues = []
    for start, end in periods:
        size = end - start + 1
        issued = utc(clock.at(np.array([start])))[0]
        rows = {name: by_day[name][start - first : end - first + 1] for name in sorted(by_day)}
        rows["day"] = np.full(size, start)
        rows["issued"] = np.full(size, issued)
        for what in ("gas", "price"):
            if what in names:
                recent = _recent_days(market, names[what], start, issued)
                rows[f"recent.{what}"] = np.tile(recent.astype(np.float32), (size, 1))
        if "gas" in names and assume_gas:
            rows["assumed_gas"] = _stated_days(table[names["gas"]], clock, start, end)
        elif "gas" in names:
            rows["assumed_gas"] = np.full(size, np.nan)
        issues.append(rows)
    return Rows(joined(issues))


def daily_means(values: pd.Series, clock: Clock) -> np.ndarray:
    """Return each day's mean of values by the hour or block, or NaN for a day with too few."""
    by_day = values.groupby(clock.days(values.index))
    return by_day.mean().where(by_day.count() >= clock.slots_in(_FEWEST_HOURS)).to_numpy()


def _outcomes(
    table: pd.DataFrame, known_at: pd.DataFrame, names: dict[str, str], rules: Rules
) -> dict[str, np.ndarray]:
    """Return the calendar and what turned out, with a row for each day of an hourly table.

    ``known_at`` says when each value became known. ``names`` has the market's column for the price
    and for each covariate.
    """
    day = rules.clock.days(table.index)
    days = np.arange(day[0], day[-1] + 1)
    day_known = known_at.groupby(day).max()
    columns = {
        "time": utc(rules.clock.at(days)),
        "known": np.max([day_known[column].to_numpy() for column in names.values()], axis=0),
        "date": days,
        "weekday": np.where(rules.is_holiday(days), _SUNDAY, weekday_of(days)),
    }
    for what, column in names.items():
        columns["actual" if what == "price" else f"actual.{what}"] = daily_means(
            table[column], rules.clock
        )
        if what in ("price", "load"):
            hours = table[column].groupby([day, rules.clock.slots(table.index)]).mean().unstack()
            columns[f"actual.{what}_hours"] = hours.ffill(axis=1).bfill(axis=1).to_numpy(np.float32)
    return columns


def _recent_days(market: MarketData, column: str, start: int, issued: np.ndarray) -> np.ndarray:
    """Return a column's daily means before the day ``start``, or NaN where not yet due."""
    clock = market.rules.clock
    hours = clock.grid(start - DEPTH, start - 1)
    seen = market.values_at(column, hours, np.arange(len(hours)), issued)
    last_hours = clock.floor(clock.at(np.arange(start - DEPTH, start) + 1) - HOUR, clock.step)
    is_due = market.rules.known_at(column, last_hours) <= issued
    return np.where(is_due, daily_means(pd.Series(seen, hours), clock), np.nan)


def _stated_days(values: pd.Series, clock: Clock, start: int, end: int) -> np.ndarray:
    """Return the daily means of assumptions, which may be stated by the hour, day or month."""
    hours = clock.grid(start, end)
    day = clock.days(hours)
    flat_shape = np.ones(len(hours))
    stated = spread(values.reindex(hours).to_numpy(), flat_shape, day, clock.slots(hours))
    return daily_means(pd.Series(stated, hours), clock)
