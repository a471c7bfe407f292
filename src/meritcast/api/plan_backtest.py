"""From a backtest of forecasts to one of an asset's plans."""

from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.backtest import Outcome, backtest
from meritcast.decisions.site import Site
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import spans
from meritcast.market.days import DayView
from meritcast.market.screen import as_scored, screened
from meritcast.market.table import MarketData


def plans_on(
    site: Site, market: MarketData, forecasts: pd.DataFrame, first: int, last: int
) -> tuple[Outcome, list[str]]:
    """Plan each day on its issue in ``forecasts``, and return the outcome with its notes.

    ``forecasts`` is a backtest's table. For comparison, each day is also planned on the latest
    prices that were known before it.
    """
    clock = market.rules.clock
    actual = market.actual
    issues = {clock.day(rows["time"].iloc[0]): rows for _, rows in forecasts.groupby("issued")}
    trusted = screened(market)
    credible_prices = as_scored(trusted).actual
    latest = DayView(trusted, np.arange(first, last + 1), 7).latest("price")[:, 0]
    expected, yesterdays = {}, {}
    for day, table in issues.items():
        prices = actual.reindex(clock.grid(day, day))
        before = latest[day - first]
        if prices.isna().any() or np.isnan(before).any():
            continue
        published = prices if site.asset.decide == "after_auction" else prices.iloc[:0]
        forecast = Forecast(table.set_index("time"))
        ahead = forecast.table["mean"]
        if len(published):  # The plan then knows the prices up to the end of its day.
            known = replace(trusted, table=trusted.table[prices.index[0] : prices.index[-1]])
            ahead = forecast.expected_prices(known)
        published = credible_prices.reindex(published.index).dropna()
        expected[day] = published.reindex(ahead.index).fillna(ahead)
        if len(published):
            before = published.groupby(clock.slots(published.index)).mean()
            before = before.reindex(range(clock.slots_per_day)).ffill().bfill().to_numpy()
        times = expected[day].index
        repeated = pd.Series(before[clock.slots(times)], times)
        yesterdays[day] = published.reindex(times).fillna(repeated)
    if not expected:
        raise InputError("None of these days has a forecast and all its prices. Choose others.")
    outcome = backtest(site, expected, yesterdays, actual)
    notes = site.notes(outcome.table.index)
    if site.asset.decide == "after_auction":
        notes.append("The plan on yesterday's prices knows its own day's too, and repeats those.")
    left_out = clock.grid(first, last).difference(outcome.table.index)
    if len(left_out):
        notes.append(f"Not planned, for lack of prices: {spans(left_out, clock.step)}.")
    return outcome, notes
