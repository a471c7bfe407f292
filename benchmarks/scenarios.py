"""The scenario tables of docs/benchmarks.md: `python -m benchmarks.scenarios`."""

import subprocess
import sys
import time
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import data, day, show, walker_for
from meritcast.forecasting.catalog import Catalog
from meritcast.market.table import Market
from meritcast.scoring.paths import STATISTICS, statistics
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import backtest
from meritcast.walk.walker import Walker

_SEASONS = {"spring": ("2018-03-15", "2018-05-24"), "summer": ("2018-05-25", "2018-09-24")}
_LAST_YEARS = {"alberta": 2013, "pjm": 2017, "new_england": 2007}
_MODELS = ("bootstrap", "arma_moments", "copula")


def _imitation() -> None:
    market = read_market(data("markets/pjm_outages.yaml"))
    catalog, columns = walker_for(market, "scenarios", "2100-01-01").catalog, {}
    product = catalog.product
    for season, (start, end) in _SEASONS.items():
        paths = {"real": market.table["price"][start:end].resample("D").mean().to_numpy()[None]}
        for name in ("copula", "arma_moments"):
            table = product.imitate(
                market, catalog.model(catalog.recipe(name), 0), day(start), day(end), "daily"
            )
            paths[f"`{name}`"] = table["price"].to_numpy().reshape(product.params.count, -1)
        for name, values in paths.items():
            found = statistics(values).mean(axis=0)
            columns[f"{season}, {name}"] = {
                k: f"{v:.2f}" for k, v in zip(STATISTICS, found, strict=True)
            }
    show("Daily prices of PJM in 2018, and the mean of 100 paths like them", columns)


def quarters(market: Market, year: int, model: str, **settings: object) -> list[dict[str, float]]:
    """Score each calendar quarter of two years, issued at its start."""
    base, scores = walker_for(market, "scenarios", "2100-01-01"), []
    for quarter in pd.period_range(f"{year}Q1", periods=8, freq="Q"):
        first, last = day(str(quarter.start_time)), day(str(quarter.end_time))
        product = base.product.for_backtest(first, last)
        catalog = Catalog(product)
        own = product.inputs.features(market, product.clock.at(np.array([first])))
        past = base.rows.between(0, first - 1)
        rows = past.plus({name: np.concatenate([past[name], own[name]]) for name in own.columns})
        scores.append(
            backtest(Walker(catalog, rows, 0), [catalog.recipe(model, settings)], first, first)[
                0
            ].scores
        )
    return scores


def _coming_seasons() -> None:
    columns = {}
    for name, year in _LAST_YEARS.items():
        market = read_market(data(f"markets/{name}.yaml"))
        means = {model: pd.DataFrame(quarters(market, year, model)).mean() for model in _MODELS}
        columns[name] = {f"`{model}`, CRPS": f"{s['crps']:.2f}" for model, s in means.items()}
        columns[name]["`copula` under `bootstrap`"] = (
            f"{1 - means['copula']['crps'] / means['bootstrap']['crps']:.1%}"
        )
        columns[name] |= {
            f"`{m}`, in the 90% band": f"{s['coverage_90']:.0f}%" for m, s in means.items()
        }
    show("Eight quarters, each issued at its start", columns)


def _speed() -> None:
    columns = {}
    for model in _MODELS:
        words = [
            sys.executable,
            "-m",
            "meritcast",
            "scenarios",
            str(data("markets/pjm_outages.yaml")),
        ]
        words += [
            "--like",
            *_SEASONS["summer"],
            "--model",
            model,
            "--count",
            "1000",
            "--out",
            "paths.csv",
        ]
        with TemporaryDirectory() as folder:
            began = time.perf_counter()
            subprocess.run(words, cwd=folder, check=True, stderr=subprocess.DEVNULL)
            columns[f"`{model}`"] = {
                "Seconds, start-up and CSV included": f"{time.perf_counter() - began:.1f}"
            }
    show("1,000 hourly paths of that summer", columns)


if __name__ == "__main__":
    _imitation()
    _coming_seasons()
    _speed()
