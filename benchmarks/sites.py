"""What plans save at real sites: `python -m benchmarks.sites [factories] [home]`."""

import json
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import meritcast
from benchmarks.harness import data, day, show
from meritcast.api.plan_backtest import Past
from meritcast.decisions.asset import read_asset
from meritcast.decisions.books import booked, opened
from meritcast.decisions.site import Site

FACTORY_DAYS = "2024-03-01", "2024-12-29"
FACTORIES = {"steel": (0.15, 0.3), "metal": (0.05, 0.1)}  # The battery's MW and MWh.
HOME_DAYS = "2025-08-01", "2026-06-12"
# The home's year is moved by this many weeks, to the same seasons and weekdays of the prices.
_HOME_SHIFT = pd.Timedelta(weeks=730)
_HOME_TARIFFS = {
    "The spot price, and a fee of 12 cents": {"import_fee": 0.12},
    "The same, with a fixed feed-in price of 5 cents": {"import_fee": 0.12, "export_price": 0.05},
}


def site_of(keys: dict[str, Any], market: meritcast.Market, folder: str) -> Site:
    file = Path(folder, "site.yaml")
    file.write_text(json.dumps(keys))
    return Site.of(file, read_asset(file), market.rules)


def factory_keys(name: str) -> dict[str, Any]:
    power_mw, capacity_mwh = FACTORIES[name]
    return {
        "decide": "after_auction",
        "battery": {"power_mw": power_mw, "capacity_mwh": capacity_mwh, "wear": 10},
        "load": {
            "files": str(data("site/factories_2024.csv.gz")),
            "column": f"{name}_kw",
            "unit": "kW",
        },
        "tariff": {"import_fee": 30, "peaks": [{"rate": 12000, "interval": "15min"}]},
        "grid": {"export_mw": 0},
    }


def _past(site: Site, market: meritcast.Market, table: pd.DataFrame, days: tuple[str, str]) -> Past:
    return Past.of(site, {"price": market}, {"price": table}, (day(days[0]), day(days[1])))


def factory(name: str, market: meritcast.Market, forecasts: pd.DataFrame) -> dict[str, str]:
    with TemporaryDirectory() as folder:
        site = site_of(factory_keys(name), market, folder)
        past = _past(site, market, forecasts, FACTORY_DAYS)
        began = time.process_time()
        outcome, _ = past.outcome(site)
    scores, months = outcome.scores, 1000 * outcome.by_month.mean()
    return {
        "Perfect foresight saves": f"{scores['possible']:,.0f}",
        "The plans save": f"{scores['saved']:,.0f}",
        "Share, % (on yesterday's)": f"{scores['share']:.1f} ({scores['share_on_yesterday']:.1f})",
        "Mean monthly peak, kW (without a plan)": (
            f"{months['peak_mw']:.0f} ({months['unplanned_peak_mw']:.0f})"
        ),
        "CPU seconds beside the forecasts": f"{time.process_time() - began:.0f}",
    }


def homes(market: meritcast.Market, forecasts: pd.DataFrame) -> dict[str, dict[str, str]]:
    columns, past = {}, None
    with TemporaryDirectory() as folder:
        rows = pd.read_csv(data("site/home_sydney.csv.gz"), parse_dates=["time"])
        rows.assign(time=rows["time"] + _HOME_SHIFT).to_csv(Path(folder, "home.csv"), index=False)
        keys = {
            kind: {"files": "home.csv", "column": f"{kind}_kw", "unit": "kW"}
            for kind in ("load", "solar")
        }
        keys |= {"unit": "kWh", "battery": {"power_kw": 5, "capacity_kwh": 10}}
        for label, tariff in _HOME_TARIFFS.items():
            site = site_of(keys | {"tariff": tariff}, market, folder)
            past = past or _past(site, market, forecasts, HOME_DAYS)
            outcome, _ = past.outcome(site)
            scores = outcome.scores
            columns[label] = {
                "The bill without a battery": f"{scores['saved'] - scores['earned']:,.0f}",
                "Storing the surplus saves": f"{_on_its_own(site, past, outcome.table):,.0f}",
                "The plans save": f"{scores['saved']:,.0f}",
                "Perfect foresight saves": f"{scores['possible']:,.0f}",
            }
    return columns


def _on_its_own(site: Site, past: Past, table: pd.DataFrame) -> float:
    """Return what a battery saves that always balances the site, as an inverter does by itself."""
    plan = table[["price", "load_mw", "solar_mw"]].assign(battery_mw=0.0, self_use=1.0)
    books = opened(site, past.meters, plan.index[0])
    prices = {"price": past.price.prices.published}
    return booked(site, books, plan, {}, past.meters, prices).table["saved"].sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    wanted = sys.argv[1:] or ["factories", "home"]
    if "factories" in wanted:
        germany = meritcast.read(data("markets/germany.yaml"))
        table = meritcast.backtest(germany, "week_ahead", *FACTORY_DAYS).table
        show("Peak charges", {name: factory(name, germany, table) for name in FACTORIES})
    if "home" in wanted:
        wales = meritcast.read(data("markets/new_south_wales.yaml"))
        show("A home", homes(wales, meritcast.backtest(wales, "week_ahead", *HOME_DAYS).table))
