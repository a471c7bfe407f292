"""A market with reserves and an intraday auction, with made-up prices, for the tests of trading."""

import json
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from meritcast.api.plan_backtest import Past, PastSeries
from meritcast.decisions.asset import read_asset
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.forecasting.distribution import GRID, Distribution
from meritcast.forecasting.forecast import Forecast
from meritcast.market.table import MarketData
from meritcast.market.terms import Terms
from meritcast.operation import timing
from meritcast.operation.expecting import Prices
from meritcast.operation.live_site import LiveSite, Newest
from meritcast.operation.plan_day import keep_step
from meritcast.operation.plan_record import PlanRecord
from meritcast.project.paths import ProjectPaths

PATHS = ProjectPaths(Path()).of_asset("m", "site", Path("asset.yaml"))
ZONE = "Europe/Berlin"
_AFRR = {"issue_time": "08:30", "gate_closure": "09:00", "results": "09:30"}
_BLOCKS = {"kind": "reserve", "resolution": "4h"}
SERIES = {
    "fcr": _BLOCKS | {"issue_time": "07:00", "gate_closure": "08:00", "results": "08:30"},
    "up": _BLOCKS | _AFRR,
    "down": _BLOCKS | _AFRR,
    "intraday": {"issue_time": "14:00", "gate_closure": "15:00", "results": "15:30"},
    "real_time": {},
}
FCR = {"series": "fcr", "reserve": "both", "headroom": 1.25, "hours": 0.5}
UP = {"series": "up", "reserve": "up", "hours": 2}
DOWN = {"series": "down", "reserve": "down", "hours": 2}
PRICE, INTRADAY = {"series": "price"}, {"series": "intraday"}


def market_rules(intraday="1h", **keys):
    series = SERIES | {"intraday": SERIES["intraday"] | {"resolution": intraday}}
    keys = {"gate_closure": "12:00", "results": "13:00"} | keys
    terms = Terms(timezone=ZONE, currency="EUR", series=series, **keys)
    rules = terms.rules(dict.fromkeys(["price", *series], "60min"))
    return rules.model_copy(update={"resolution": "1h"})


def trader(trade, rules=None, **keys):
    """Return the site of an asset file with these keys. The file is written to the folder."""
    file = Path("asset.yaml")
    file.write_text(json.dumps({"trade": trade, **keys}))
    return Site.of(file, read_asset(file), rules or market_rules())


def at(text):
    return pd.Timestamp(text, tz=ZONE)


def series_of(site, name, values, first, days):
    """Return a series from a month before ``first`` on. ``values`` is a day's, or a function."""
    clock = site.rules.in_intervals_of(name).clock
    day = clock.day(at(first))
    times = clock.grid(day - 30, day + days + 2)
    if callable(values):
        return pd.Series(values(times), times, float)
    return pd.Series(np.resize(values, clock.slots_per_day)[clock.slots(times)], times, float)


def past(site, first, days, guesses=None, spread=0.3, **values):
    """Return some days on which each series is forecast as its guess, by default exactly."""
    series, day = {}, site.rules.clock.day(at(first))
    for name in site.series:
        rules = site.rules.in_intervals_of(name)
        actual = series_of(site, name, values[name], first, days)
        guess = (
            actual
            if name not in (guesses or {})
            else series_of(site, name, guesses[name], first, days)
        )
        issues = {}
        for ahead in range(day - 1, day + days):
            mean = guess.reindex(rules.clock.grid(ahead, ahead + (name == "price")))
            quantiles = np.outer(mean, 1 + spread * (2 * GRID - 1))
            table = pd.DataFrame({"forecast": mean, "mean": mean})
            issues[rules.issue_times(np.array([ahead]))[0]] = Forecast(
                table, None, Distribution(quantiles)
            )
        series[name] = PastSeries(Prices(rules, actual.dropna(), actual, actual), issues)
    return Past(series, Meters.read(site), day, day + days - 1)


def noisy(level, size, seed):
    """Return the function of a price with a daily wave and noise."""

    def values(times):
        wave = 1 - 0.5 * np.cos((times.hour + times.minute / 60 - 3) * np.pi / 12)
        return level * wave + np.random.default_rng(seed).normal(0, size, len(times))

    return values


def noisy_market(seed):
    def reserve(number):
        return lambda times: np.abs(noisy(12, 8, 10 * seed + number)(times))

    energy = {"price": noisy(70, 45, seed), "intraday": noisy(70, 60, seed + 99)}
    return energy | {name: reserve(number) for number, name in enumerate(["fcr", "up", "down"])}


def live_run(site, days, now):
    """Do one live run, from nothing but the asset's folder and the data that have come."""
    known = {name: each.known_by(now, at("2024-01-01")) for name, each in days.series.items()}
    prices, forecast = known["price"]
    issued = max(time for time in days.price.issues if time <= now)
    rules = prices.rules.changed("price", is_screened=False)
    table = prices.published.to_frame("price").assign(**dict.fromkeys(rules.covariates, 1.0))
    record, market = PlanRecord(PATHS.plans, "m", site), MarketData(rules, table)
    live = LiveSite(
        site, market, forecast, issued, record, other=lambda name: Newest(*known[name], now)
    )
    with patch.object(timing, "wall_clock", lambda: now):
        return keep_step(PATHS, live, "week_ahead", now, lambda *_: {})[0]
