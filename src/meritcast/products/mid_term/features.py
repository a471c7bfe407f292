"""The inputs of a mid-term forecast, for each hour of each issue's horizon.

Load and gas enter twice. ``projected.*`` uses only what was known at the issue time: last year's
load for the season, weekday and hour, and the latest gas price. ``given.*`` is the one exception
to that rule: it takes the table's values for the horizon, which are the user's assumptions or, in
a backtest, the actual ones. It falls back on the projection where there are none.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.forecasting.drivers import assumed_columns, spread
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock, first_day_of, month_of, utc, weekday_of
from meritcast.market.table import Market
from meritcast.scoring.zones import zones

DEPTH = 365  # days of history behind each issue
_YEAR = 364  # keeps the weekday
_SEASON_WEEKS = np.arange(-2, 3)


def horizon(clock: Clock, day: int, months: int) -> pd.DatetimeIndex:
    return clock.grid(day, int(first_day_of(month_of(day) + months)) - 1)


def build(market: Market, issues: pd.DatetimeIndex, months: int) -> Rows:
    columns = ["price", *assumed_columns(market.rules).values()]
    vintages = {name: own for name, own in market.vintages.items() if name in columns}
    market = replace(market, table=market.table[columns], vintages=vintages)
    each = [_issue(market, issued, months) for issued in issues]
    return Rows({name: np.concatenate([issue[name] for issue in each]) for name in each[0]})


def _issue(market: Market, issued: pd.Timestamp, months: int) -> dict[str, np.ndarray]:
    rules, clock = market.rules, market.rules.clock
    today, assumed = clock.day(issued), assumed_columns(rules)
    times, before = horizon(clock, today, months), clock.grid(today - DEPTH, today - 1)
    past = replace(market, table=market.table.reindex(before)).as_of(issued).table
    future, known_at = market.as_it_turned_out(times)
    day, slot = clock.days(times), clock.slots(times)
    month, past_month = month_of(day), month_of(clock.days(before))

    def year_ago(values: np.ndarray, weeks: np.ndarray | int = 0) -> np.ndarray:
        """Return the same weekday and hour. Weeks before the window wrap to its end."""
        grid = np.full((DEPTH, 24), np.nan)
        grid[clock.days(before) - today + DEPTH, clock.slots(before)] = values
        back = (today - 1 - np.add.outer(day, 7 * weeks)) % _YEAR
        return grid[DEPTH - 1 - back, slot if np.ndim(weeks) == 0 else slot[:, None]]

    prices = past["price"].ffill().bfill()
    all_known = known_at.max(axis=1)
    columns = {
        "day": np.full(len(times), today),
        "issued": np.repeat(issued.to_datetime64(), len(times)).astype("datetime64[us]"),
        "time": utc(times),
        # An hour teaches once its whole month is known, as the inputs hold monthly means.
        "known": all_known.groupby(month).transform("max").to_numpy(),
        "actual": future["price"].to_numpy(),
        "slot": slot,
        "date": day,
        "lead": month - month[0] + 1,
        "rest": 0.5 * (weekday_of(day) == 5)
        + ((weekday_of(day) == 6) | rules.is_holiday(day) & (weekday_of(day) != 5)),
        "price.year": pd.Series(year_ago(prices.to_numpy())).ffill().bfill().to_numpy(),
        "price.year_month": prices.groupby(past_month).mean().reindex(month - 12).to_numpy(),
        "price.year_zone": year_ago(
            np.where(prices.isna(), np.nan, zones(prices.to_numpy(), past_month))
        ),
    }
    given = np.full(len(times), bool(assumed))
    for what, column in assumed.items():
        known = past[column].ffill().bfill().to_numpy()
        if what == "gas":
            projected = np.full(len(times), known[-1])
            columns["gas.year"] = year_ago(known)
        else:
            projected = pd.DataFrame(year_ago(known, _SEASON_WEEKS)).mean(axis=1).to_numpy()
        stated = spread(future[column].to_numpy(), projected, day, slot)
        given &= ~np.isnan(stated)
        for view, values in (
            ("given", np.where(np.isnan(stated), projected, stated)),
            ("projected", projected),
        ):
            columns[f"{view}.{what}"] = values
            if what == "load":
                columns[f"{view}.peak"] = pd.Series(values).groupby(day).transform("max").to_numpy()
                columns[f"{view}.month_load"] = (
                    pd.Series(values).groupby(month).transform("mean").to_numpy()
                )
    return columns | {"given": given}
