"""What plans earn, how long they take, and whether budgets' bands hold.

Run it as `python -m benchmarks.plans [money] [speed] [budgets]`.
"""

import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import data, day, show
from meritcast.api.plan_backtest import Past
from meritcast.decisions.asset import Asset, read_asset
from meritcast.decisions.decide import decide
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.market.terms import Terms

PERIODS = {
    "germany": ("2024-01-01", "2024-12-31"),
    "finland": ("2025-01-01", "2025-06-30"),
    "sweden": ("2026-01-01", "2026-03-27"),
    "texas": ("2025-01-01", "2025-12-31"),
}
_BUDGETS = {"germany": "2023-07-01", "finland": "2024-01-01", "new_england": "2007-07-01"}
_ISSUES = 18


def battery(hours: int) -> dict[str, Any]:
    return {"battery": {"power_mw": 1, "capacity_mwh": hours, "efficiency": 0.9, "wear": 10}}


ASSETS = {f"{hours} hours of storage": battery(hours) for hours in (2, 4, 8, 24)}
ASSETS["2 hours, after the auction"] = battery(2) | {"decide": "after_auction"}
ASSETS["A load of 42 hours a week"] = {"flexible": {"power_mw": 1, "hours": 42}}
_EVERY_PART = {
    "battery": {"power_mw": 10, "capacity_mwh": 40, "wear": 10, "cycles_per_day": 2},
    "flexible": {"power_mw": 3, "hours": 42, "min_run_hours": 2, "allowed": "06:00-22:00"},
    "generator": {"power_mw": 2, "cost": 140, "start_cost": 200, "min_run_hours": 3},
    "load": {"power_mw": 4},
    "tariff": {"import_fee": 30, "tax": 0.19},
    "grid": {"import_mw": 12, "export_mw": 10},
}


def shares(name: str, forecasts: pd.DataFrame | None = None) -> dict[str, str]:
    market, (start, end) = meritcast.read(data(f"markets/{name}.yaml")), PERIODS[name]
    if forecasts is None:
        forecasts = meritcast.backtest(market, "week_ahead", start, end).table
    cells, slowest = {}, 0.0
    for label, parts in ASSETS.items():
        site, began = Site.of(Path(label), Asset(**parts), market.rules), time.perf_counter()
        past = Past.of(site, {"price": market}, {"price": forecasts}, (day(start), day(end)))
        scores = past.outcome(site)[0].scores
        cells[label] = f"{scores['share']:.1f} ({scores['share_on_yesterday']:.1f})"
        slowest = max(slowest, time.perf_counter() - began)
    return cells | {"The slowest one's plans, s": f"{slowest:.0f}"}


def seconds(parts: dict[str, Any]) -> dict[str, str]:
    """Time weeks of Sweden's quarter-hours: as they were, and lowered until half are negative."""
    prices = meritcast.read(data("markets/sweden.yaml")).table["price"]["2025-10-06":]
    site = Site.of(
        Path(),
        Asset(**parts),
        Terms(timezone="Europe/Stockholm", resolution="15min").rules({"price": "60min"}),
    )
    weeks, cells = [prices.iloc[672 * k : 672 * (k + 1)] for k in range(0, 24, 4)], {}
    for label, lowering in {"Real prices": 0, "Half of them negative": 1}.items():
        times = []
        for week in weeks:
            began = time.perf_counter()
            start = week.index[0]
            forecasts = Forecasts(week - lowering * week.median(), Meters.read(site), start, start)
            decide(site, State(at=start), forecasts, {}, {})
            times.append(time.perf_counter() - began)
        cells[f"{label}: median and longest, s"] = f"{np.median(times):.2f}, {max(times):.2f}"
    return cells


def budgets(name: str) -> dict[str, str]:
    market, held = meritcast.read(data(f"markets/{name}.yaml")), []
    meter = f"files: {data('site/steel_plant_2018.csv.gz')}, column: Usage_kWh, unit: kWh"
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (file := Path(folder, "site.yaml")).write_text(f"load: {{{meter}}}")
        site = Site.of(file, read_asset(file), market.rules)
        prices = market.table["price"]
        costs = (
            prices
            * Meters.read(site).expected_over(prices.index, market.rules.clock.step)["load_mw"]
        )
        costs = costs.groupby(prices.index.strftime("%Y-%m")).sum()[: f"{market.priced[-1]:%Y-%m}"]
        for issued in pd.date_range(_BUDGETS[name], periods=_ISSUES, freq="MS"):
            table = meritcast.budget(file, 3, market=market, issued=issued.date())
            actual = table["period"].map(costs)
            inside = actual.between(table["q05"], table["q95"]).where(actual.notna())
            held.append(pd.DataFrame({"inside": 100.0 * inside, "ratio": table["cost"] / actual}))
    every = pd.concat(held).astype(float)
    return {
        "First months in the 90% band, %": f"{every['inside'][0].mean():.0f}",
        "Second months in it, %": f"{every['inside'][1].mean():.0f}",
        "All three months in it, %": f"{every['inside'].mean():.0f}",
        "Expected over actual cost, median": f"{every['ratio'].median():.2f}",
    }


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["money", "speed", "budgets"]
    if "money" in wanted:
        show("Share of perfect foresight, % (on yesterday's)", {m: shares(m) for m in PERIODS})
    if "speed" in wanted:
        no_wear = {"battery": {"power_mw": 1, "capacity_mwh": 2}}
        each = {"Battery": battery(2), "Without wear": no_wear, "Every part": _EVERY_PART}
        show("A week of quarter-hours", {label: seconds(parts) for label, parts in each.items()})
    if "budgets" in wanted:
        show("Budgets", {name: budgets(name) for name in _BUDGETS})
