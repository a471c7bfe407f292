"""Sites with made-up prices and meters, for the tests of plans."""

import json
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.api.plan_backtest import Past, PastSeries
from meritcast.decisions.asset import read_asset
from meritcast.decisions.decide import decide
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.trading.gates import windows
from meritcast.forecasting.forecast import Forecast
from meritcast.market.terms import Terms
from meritcast.operation.expecting import Prices

DAY = pd.Timedelta("1D")
AUCTION = {"gate_closure": "12:00", "results": "13:00"}


def site(resolution="1h", terms=None, **keys):
    """Return the site of an asset file with these keys. The file is written to the folder."""
    rules = Terms(timezone="Europe/Berlin", resolution=resolution, **(terms or {}))
    file = Path("asset.yaml")
    file.write_text(json.dumps(keys))
    return Site.of(file, read_asset(file), rules.rules({"price": "60min"}))


def hourly(values, start="2024-06-03", step="h"):
    times = pd.date_range(start, periods=len(values), freq=step, tz="Europe/Berlin", unit="us")
    return pd.Series(values, times, dtype=float)


def meter(values, name="meter.csv", **keys):
    """Write a meter's kW to a file, and return the meter's keys."""
    values.rename("value").to_csv(name, index_label="time")
    return {"files": name, "column": "value", "unit": "kW", "stamps": "start"} | keys


def decided(own, prices, **state):
    """Return a first plan on these prices, made a day before they start."""
    start = prices.index[0]
    meters = Meters.read(own).as_of(start, start + DAY)
    forecasts = Forecasts(prices, meters, start, start)
    return decide(
        own, State(at=start, **state), forecasts, windows(own, forecasts, (), start - DAY), {}
    )


def planned(own, prices, **state):
    return decided(own, prices, **state).table


def past(own, actual, first, days, guess=None, days_ahead=2):
    """Return some days from ``first`` on, each with a forecast of ``guess`` from the day before."""
    rules, guess = own.rules, actual if guess is None else guess
    first = rules.clock.day(pd.Timestamp(first, tz=rules.timezone))
    issues = {}
    for day in range(first, first + days):
        mean = guess.reindex(rules.clock.grid(day, day + days_ahead - 1)).dropna()
        issues[rules.issue_times(np.array([day]))[0]] = Forecast(mean.to_frame("mean"))
    prices = Prices(rules, actual, actual, actual)
    return Past({"price": PastSeries(prices, issues)}, Meters.read(own), first, first + days - 1)


def runs(on):
    return [len(list(group)) for is_on, group in groupby(on) if is_on]


def bill(mw, price, fee=0, export_fee=0, tax=0):
    return np.where(mw > 0, mw * (price + fee) * (1 + tax), mw * (price - export_fee))


def wavy(days, start="2024-06-01", step="h", seed=0):
    """Return prices with a daily wave and noise."""
    count = days * (DAY // pd.Timedelta(step if step[0].isdigit() else f"1{step}"))
    times = hourly(np.zeros(count), start, step).index
    wave = 80 - 50 * np.cos((times.hour + times.minute / 60 - 3) * np.pi / 12)
    return pd.Series(wave + np.random.default_rng(seed).normal(0, 15, count), times)


def factory(days, start="2024-01-01", seed=0):
    """Return a simulated factory's kW by the quarter-hour: shifts on weekdays, with bursts."""
    random = np.random.default_rng(seed)
    times = hourly(np.zeros(96 * days), start, "15min").index
    is_working = (times.day_of_week < 5) & (times.hour >= 7) & (times.hour < 19)
    busy = np.repeat(random.uniform(0.6, 1.1, days), 96)
    bursts = np.convolve(random.random(len(times)) < 0.06, [1, 0.8, 0.4], "same").clip(0, 1.2)
    working = busy * (220 + 170 * bursts) + random.normal(0, 20, len(times))
    return pd.Series(30 + np.where(is_working, working, 0), times).round(1)
