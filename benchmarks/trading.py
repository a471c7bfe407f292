"""What a battery earns across markets: `python -m benchmarks.trading [germany] [california]`."""

import sys
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import meritcast
from benchmarks.harness import day, show
from benchmarks.series import read
from meritcast.api.plan_backtest import Past
from meritcast.api.plan_forecasts import traded_forecasts
from meritcast.decisions.asset import Asset
from meritcast.decisions.site import Site
from meritcast.decisions.trading.money import earners
from meritcast.decisions.trading.offers import LEVELS, best_bids
from meritcast.forecasting.distribution import quantile_name

_YEAR = "2024-01-01", "2024-12-31"
_DAYS = day(_YEAR[0]), day(_YEAR[1])
_FCR = {"series": "fcr", "reserve": "both", "headroom": 1.25, "hours": 0.5}
_AFRR = [{"series": f"afrr_{way}", "reserve": way, "hours": 2} for way in ("up", "down")]
_ENERGY = [{"series": "price"}, {"series": "intraday"}]
_AS_BID = [t | {"series": f"{t['series']}_marginal", "paid": "bid"} for t in _AFRR]
_IN_LOTS = [trade | {"lot_mw": 1} for trade in (_FCR, *_AS_BID)]
_ENERGY_IN_LOTS = [trade | {"lot_mw": 0.1} for trade in _ENERGY]
_REGULATION = [
    {"series": f"regulation_{way}", "reserve": way, "hours": 1} for way in ("up", "down")
]
# Each case has its trades, the battery's MW, and its hours of storage.
CASES: dict[str, dict[str, tuple[list[Any], float, float]]] = {
    "germany": {
        "All four": ([_FCR, *_AFRR, *_ENERGY], 1, 2),
        "Day-ahead and intraday": (_ENERGY, 1, 2),
        "Reserves and day-ahead": ([_FCR, *_AFRR, _ENERGY[0]], 1, 2),
        "All four, in lots": ([*_IN_LOTS, *_ENERGY_IN_LOTS], 10, 2),
        "Day-ahead and intraday, in lots": (_ENERGY_IN_LOTS, 10, 2),
        "Reserves and day-ahead, in lots": ([*_IN_LOTS, _ENERGY_IN_LOTS[0]], 10, 2),
        "All four, in lots, at 1 MW": ([*_IN_LOTS, *_ENERGY_IN_LOTS], 1, 2),
    },
    "california": {"Regulation and day-ahead": ([*_REGULATION, _ENERGY[0]], 1, 4)},
}
_WITH_RIVALS = ("All four", "Regulation and day-ahead")


def site_of(market: meritcast.Market, trade: list[Any], mw: float, hours: float) -> Site:
    battery = {"power_mw": mw, "capacity_mwh": hours * mw, "stored_mwh": hours * mw / 2}
    keys: dict[str, Any] = {"battery": battery | {"wear": 10, "cycles_per_day": 2}, "trade": trade}
    return Site.of(Path("battery.yaml"), Asset(**keys), market.rules)


def forecasts_of(name: str, market: meritcast.Market) -> dict[str, pd.DataFrame]:
    """Backtest each series that any of a market's cases trades, as `meritcast backtest` would."""
    trades = {trade["series"]: trade for case in CASES[name].values() for trade in case[0]}
    site = site_of(market, list(trades.values()), 10, 2)
    markets = {series: market.with_target(series) for series in site.series}
    results = traded_forecasts(site, markets, _DAYS, None, None)
    results["price"] = meritcast.backtest(market, "week_ahead", *_YEAR)
    return {series: result.table for series, result in results.items()}


def column(
    name: str, label: str, market: meritcast.Market, forecasts: Mapping[str, pd.DataFrame]
) -> dict[str, str]:
    site = site_of(market, *CASES[name][label])
    began, rivals = time.perf_counter(), {}
    past = Past.of(
        site, {series: market.with_target(series) for series in site.series}, forecasts, _DAYS
    )
    if label in _WITH_RIVALS:
        outcome, _ = past.outcome(site)
        table, scores = outcome.table, outcome.scores
        rivals = {
            "Perfect foresight": scores["possible"],
            "Day-ahead alone": scores["saved_on_price_alone"],
        }
    else:
        table = past.followed(site).table
    amounts = {series: table[f"{series}_earned"].sum() for series in earners(table)}
    amounts |= {"Earned, after wear": table["earned"].sum()} | rivals
    cells = {row: f"{amount / site.power_mw / 1000:z.1f}" for row, amount in amounts.items()}
    deviating = table["imbalance_mw"].abs() > 1e-6
    return cells | {
        "Intervals with a deviation": f"{deviating.sum()}",
        "Seconds beside the forecasts": f"{time.perf_counter() - began:.0f}",
    }


def bids(way: str, forecasts: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Return what an offer in every block earns, as a share of the average price."""
    highest, average = (forecasts[f"afrr_{way}{kind}"] for kind in ("_marginal", ""))
    quantiles = highest[[quantile_name(level) for level in LEVELS]].to_numpy()
    offers = {
        "The plans' bid": best_bids(quantiles)[0],
        "Yesterday's average": average["actual"].shift(6),
    }
    return {
        label: f"{100 * (bid * (bid <= highest['actual'])).sum() / average['actual'].sum():.1f}"
        for label, bid in offers.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or CASES:
        market = read(name)
        forecasts = forecasts_of(name, market)
        columns = {label: column(name, label, market, forecasts) for label in CASES[name]}
        show(f"{name}, thousands per MW", columns)
        if name == "germany":
            show(
                "Paid as bid, % of the average price",
                {way: bids(way, forecasts) for way in ("up", "down")},
            )
