"""The inputs of a mid-term forecast, for each hour of each issue's horizon.

Load and gas enter twice. ``projected.*`` uses only what was known at the issue time: last year's
load for the season, weekday and hour, and a gas price that moves from its latest value to its
usual one.

``given.*`` is the one exception to the rule that a feature was known at the issue time. It takes
the table's values for the horizon, which are the user's assumptions or, in a backtest, the actual
values. Where the table has none, it falls back on the projection. A backtest's forecast rests on
``given.*`` only with ``inputs: given``.

A reissue within a month covers that whole month. ``price.known`` holds the prices that had come
by then.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meritcast.forecasting.drivers import assumed_columns, projected_gas, spread
from meritcast.forecasting.rows import Rows, joined
from meritcast.market.clock import first_day_of, month_of, utc, weekday_of
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.mid_term.medians import medians
from meritcast.scoring.zones import zones

# How many days of history each issue has behind it.
DEPTH = 365
# The usual load of a time of year is a mean over this many days.
LOAD_DAYS = 35
# The rows of a reissue count as known only at this time, so that no model learns from them.
_NEVER = np.datetime64("2200-01-01", "us")
# A year of whole weeks, which keeps the weekday.
_YEAR = 364
# The projected load is a mean over these weeks around the same day a year earlier.
_SEASON_WEEKS = range(-2, 3)


@dataclass(frozen=True)
class _Calendar:
    """The days and slots of one issue: of the year before ``today``, and of the horizon."""

    today: int
    past_day: np.ndarray
    past_slot: np.ndarray
    day: np.ndarray
    slot: np.ndarray

    def year_ago(self, past: np.ndarray, weeks_later: int = 0) -> np.ndarray:
        """Return for each hour of the horizon the value of its weekday and hour a year earlier.

        Args:
            past: A value for each hour of the past year.
            weeks_later: Moves that day by some weeks. A day outside the year wraps around.
        """
        by_day = np.full((DEPTH, 24), np.nan)
        by_day[self.past_day - self.today + DEPTH, self.past_slot] = past
        days_before_yesterday = (self.today - 1 - self.day - 7 * weeks_later) % _YEAR
        return by_day[DEPTH - 1 - days_before_yesterday, self.slot]


def build(market: MarketData, issues: pd.DatetimeIndex, last_days: Sequence[int]) -> Rows:
    """Return a row per hour of each issue, from the start of the issue's month.

    Args:
        market: An hourly market.
        issues: The issue times.
        last_days: The last day that each issue covers.
    """
    columns = ["price", *assumed_columns(market.rules).values()]
    vintages = {name: market.vintages[name] for name in columns if name in market.vintages}
    market = MarketData(market.rules, market.table[columns], vintages=vintages)
    parts = [_issue(market, issued, last) for issued, last in zip(issues, last_days, strict=True)]
    return Rows(joined(parts))


def _issue(market: MarketData, issued: pd.Timestamp, last_day: int) -> dict[str, np.ndarray]:
    rules, clock = market.rules, market.rules.clock
    today = clock.day(issued)
    first_day = int(first_day_of(month_of(today)))
    times = clock.grid(first_day, last_day)
    past_times = clock.grid(today - DEPTH, today - 1)
    calendar = _Calendar(
        today=today,
        past_day=clock.days(past_times),
        past_slot=clock.slots(past_times),
        day=clock.days(times),
        slot=clock.slots(times),
    )
    past = replace(market, table=market.table.reindex(past_times)).as_of(issued).table
    future, known_at = market.as_it_turned_out(times)
    month = month_of(calendar.day)

    if today == first_day:
        # An hour teaches once its whole month is known, as the inputs hold monthly means.
        known = known_at.max(axis=1).groupby(month).transform("max").to_numpy()
        known_prices = np.full(len(times), np.nan)
    else:
        known = np.full(len(times), _NEVER)
        every_hour = np.arange(len(times))
        known_prices = market.values_at("price", times, every_hour, issued.to_datetime64())
    columns = {
        "day": np.full(len(times), today),
        "issued": np.repeat(issued.to_datetime64(), len(times)).astype("datetime64[us]"),
        "time": utc(times),
        "known": known,
        "actual": future["price"].to_numpy(),
        "slot": calendar.slot,
        "date": calendar.day,
        "lead": month - month[0] + 1,
        "rest": _rest(rules, calendar.day),
        "price.known": known_prices,
        **_last_years_prices(past["price"], calendar),
    }
    past_hours = _kinds(rules, calendar.past_day, calendar.past_slot)
    past_hours["price"] = past["price"].to_numpy()
    columns |= medians(past_hours, _kinds(rules, calendar.day, calendar.slot))
    return columns | _load_and_gas(assumed_columns(rules), past, future, calendar)


def _last_years_prices(past: pd.Series, calendar: _Calendar) -> dict[str, np.ndarray]:
    """Return for each hour its price a year earlier, that month's mean, and that price's zone."""
    prices = past.ffill().bfill()
    past_month = month_of(calendar.past_day)
    month = month_of(calendar.day)
    # A horizon of more than a year meets the same past months again.
    same_month = month[0] - 12 + (month - month[0]) % 12
    zone = np.where(prices.isna(), np.nan, zones(prices.to_numpy(), past_month))
    return {
        "price.year": pd.Series(calendar.year_ago(prices.to_numpy())).ffill().bfill().to_numpy(),
        "price.year_month": prices.groupby(past_month).mean().reindex(same_month).to_numpy(),
        "price.year_zone": calendar.year_ago(zone),
    }


def _load_and_gas(
    assumed: dict[str, str], past: pd.DataFrame, future: pd.DataFrame, calendar: _Calendar
) -> dict[str, np.ndarray]:
    """Return load and gas as given and as projected, and ``given`` where all of them were given.

    Args:
        assumed: The market's columns for ``load`` and for ``gas``, as far as it has them.
        past: The last year's table, as known at the issue time.
        future: The table over the horizon.
        calendar: The issue's days and slots.
    """
    day = calendar.day
    days_ahead = day - calendar.today
    columns = {}
    is_given = np.full(len(day), bool(assumed))
    for what, column in assumed.items():
        history = past[column].ffill().bfill().to_numpy()
        if what == "gas":
            daily = pd.Series(history).groupby(calendar.past_day).last().to_numpy()
            projected = projected_gas(daily, days_ahead.clip(0))
            columns["gas.year"] = calendar.year_ago(history)
        else:
            weeks = np.column_stack([calendar.year_ago(history, week) for week in _SEASON_WEEKS])
            projected = pd.DataFrame(weeks).mean(axis=1).to_numpy()
            columns["load.usual"] = _usual_load(history, calendar.past_day)[days_ahead % DEPTH]
        stated = spread(future[column].to_numpy(), projected, day, calendar.slot)
        is_stated = (days_ahead >= 0) & ~np.isnan(stated)
        is_given &= is_stated
        ways = {"given": np.where(is_stated, stated, projected), "projected": projected}
        for way, values in ways.items():
            columns[f"{way}.{what}"] = values
            if what == "load":
                load = pd.Series(values)
                by_month = load.groupby(month_of(day))
                columns[f"{way}.peak"] = load.groupby(day).transform("max").to_numpy()
                columns[f"{way}.month_load"] = by_month.transform("mean").to_numpy()
    return columns | {"given": is_given}


def _rest(rules: Rules, day: np.ndarray) -> np.ndarray:
    """Return 0 for a working day, 0.5 for any Saturday, and 1 for a Sunday or another holiday."""
    weekday = weekday_of(day)
    is_rest_day = (weekday == 6) | rules.is_holiday(day)
    return np.select([weekday == 5, is_rest_day], [0.5, 1.0], 0.0)


def _kinds(rules: Rules, day: np.ndarray, slot: np.ndarray) -> pd.DataFrame:
    """Return each hour's ``day``, and its ``kind`` as ``medians`` needs it."""
    day_type = (2 * _rest(rules, day)).astype(int)
    return pd.DataFrame({"day": day, "kind": 24 * day_type + slot})


def _usual_load(load: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return the mean load around each day of the last year. The year's end meets its start."""
    daily = pd.Series(load).groupby(day).mean().to_numpy()
    three_years = pd.Series(np.tile(daily, 3))
    return three_years.rolling(LOAD_DAYS, center=True).mean().to_numpy()[DEPTH : 2 * DEPTH]
