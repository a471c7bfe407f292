"""The inputs of a mid-term forecast, for each hour of each issue's horizon.

Load and gas enter twice. ``projected.*`` uses only what was known at the issue time: last year's
load for the season, weekday and hour, and a gas price that leaves its latest value for its
usual one. ``given.*`` is the one exception
to that rule: it takes the table's values for the horizon, which are the user's assumptions or, in
a backtest, the actual ones. It falls back on the projection where there are none. A backtest's
forecast rests on it only with ``inputs: given``.

A reissue covers its whole month. ``price.known`` holds the prices that had come by then.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.forecasting.drivers import assumed_columns, projected_gas, spread
from meritcast.forecasting.rows import Rows, joined
from meritcast.market.clock import first_day_of, month_of, utc, weekday_of
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.mid_term.medians import medians
from meritcast.scoring.zones import zones

DEPTH = 365  # days of history behind each issue
_NEVER = np.datetime64("2200-01-01", "us")  # when a reissue teaches
_YEAR = 364  # keeps the weekday
_SEASON_WEEKS = np.arange(-2, 3)
LOAD_DAYS = 35  # over which the usual load is a mean


def build(market: MarketData, issues: pd.DatetimeIndex, last_days: Sequence[int]) -> Rows:
    columns = ["price", *assumed_columns(market.rules).values()]
    vintages = {name: own for name, own in market.vintages.items() if name in columns}
    market = replace(market, table=market.table[columns], vintages=vintages)
    each = [_issue(market, *pair) for pair in zip(issues, last_days, strict=True)]
    return Rows(joined(each))


def _issue(market: MarketData, issued: pd.Timestamp, last_day: int) -> dict[str, np.ndarray]:
    rules, clock = market.rules, market.rules.clock
    today, assumed = clock.day(issued), assumed_columns(rules)
    first = int(first_day_of(month_of(today)))
    times, before = clock.grid(first, last_day), clock.grid(today - DEPTH, today - 1)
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
    lead, past_day = month - month[0] + 1, clock.days(before)
    # An hour teaches once its whole month is known, as the inputs hold monthly means.
    taught = known_at.max(axis=1).groupby(month).transform("max").to_numpy()
    seen = np.full(len(times), np.nan)
    if today != first:
        taught = np.full(len(times), _NEVER)
        seen = market.values_at("price", times, np.arange(len(times)), issued.to_datetime64())
    columns = {
        "day": np.full(len(times), today),
        "issued": np.repeat(issued.to_datetime64(), len(times)).astype("datetime64[us]"),
        "time": utc(times),
        "known": taught,
        "actual": future["price"].to_numpy(),
        "slot": slot,
        "date": day,
        "lead": lead,
        "rest": _rest(rules, day),
        "price.known": seen,
        "price.year": pd.Series(year_ago(prices.to_numpy())).ffill().bfill().to_numpy(),
        "price.year_month": prices.groupby(past_month)
        .mean()
        .reindex(month[0] - 12 + (lead - 1) % 12)
        .to_numpy(),
        "price.year_zone": year_ago(
            np.where(prices.isna(), np.nan, zones(prices.to_numpy(), past_month))
        ),
    }
    columns |= medians(
        _kinds(rules, before).assign(price=past["price"].to_numpy()), _kinds(rules, times)
    )
    given = np.full(len(times), bool(assumed))
    for what, column in assumed.items():
        known = past[column].ffill().bfill().to_numpy()
        if what == "gas":
            projected = projected_gas(
                pd.Series(known).groupby(past_day).last().to_numpy(), (day - today).clip(0)
            )
            columns["gas.year"] = year_ago(known)
        else:
            projected = pd.DataFrame(year_ago(known, _SEASON_WEEKS)).mean(axis=1).to_numpy()
            columns["load.usual"] = _usual_load(known, past_day)[(day - today) % DEPTH]
        stated = np.where(
            day < today, np.nan, spread(future[column].to_numpy(), projected, day, slot)
        )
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


def _rest(rules: Rules, day: np.ndarray) -> np.ndarray:
    """Return 0 for a working day, 0.5 for a Saturday, and 1 for a Sunday or another holiday."""
    weekday = weekday_of(day)
    return 0.5 * (weekday == 5) + ((weekday == 6) | rules.is_holiday(day) & (weekday != 5))


def _kinds(rules: Rules, times: pd.DatetimeIndex) -> pd.DataFrame:
    day = rules.clock.days(times)
    kind = (48 * _rest(rules, day)).astype(int) + rules.clock.slots(times)
    return pd.DataFrame({"day": day, "kind": kind})


def _usual_load(load: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return the mean load around each day of the last year, whose end meets its start."""
    daily = np.tile(pd.Series(load).groupby(day).mean().to_numpy(), 3)
    return pd.Series(daily).rolling(LOAD_DAYS, center=True).mean().to_numpy()[DEPTH : 2 * DEPTH]
