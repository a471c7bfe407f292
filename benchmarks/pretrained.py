"""The pretrained models' tables: `python -m benchmarks.pretrained [cost] [short] [MARKET ...]`."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import meritcast
from benchmarks import harness
from benchmarks.harness import data, day, show, walker_for
from meritcast.walk.evaluate import backtest

_MODELS = ("ensemble", "pretrained", "ensemble_pretrained")
_PERIODS = {
    "germany": ("day_ahead", "2024-01-01", "2024-12-31"),
    "germany_weather": ("day_ahead", "2024-01-01", "2024-12-31"),
    "finland": ("week_ahead", "2025-01-02", "2025-07-01"),
    "sweden": ("day_ahead", "2026-01-01", "2026-03-27"),
    "epf_np": ("day_ahead", "2016-12-27", "2018-12-24"),
    "epf_pjm": ("day_ahead", "2016-12-27", "2018-12-24"),
    "epf_de": ("day_ahead", "2016-01-04", "2017-12-31"),
    "texas": ("day_ahead", "2025-01-01", "2025-12-31"),
    "new_south_wales": ("day_ahead", "2025-07-01", "2026-06-30"),
}


def accuracy(name: str) -> None:
    product, first, last = _PERIODS[name]
    walker = walker_for(meritcast.read(data(f"markets/{name}.yaml")), product, last)
    results = backtest(walker, [*map(walker.catalog.recipe, _MODELS)], day(first), day(last))
    keys = {"MAE": "mae", "Pinball": "pinball", "In the 90% band": "coverage_90"}
    cells = {r.recipe.model: {t: f"{r.scores[k]:.4g}" for t, k in keys.items()} for r in results}
    show(f"{name}, {product}, {first} to {last}", cells)


def cost() -> None:
    runs = {
        m: harness.backtest("germany", "day_ahead", m, *_PERIODS["germany"][1:])
        for m in _MODELS[::2]
    }
    cells = {
        m: {"CPU s": f"{r.cpu_seconds:.0f}", "Peak MB": f"{r.megabytes:.0f}"}
        for m, r in runs.items()
    }
    show("A year of Germany", cells)


def short() -> None:
    """Twelve weeks through Germany's 2024, each with only the 21 or 14 days before it."""
    market = meritcast.read(data("markets/germany.yaml"))
    whole, errors = walker_for(market, "day_ahead", "2024-12-31"), {}
    for start in pd.date_range("2024-01-08", periods=12, freq="30D"):
        first = day(str(start))
        cases = {("ensemble", "All"): whole}
        for days in (21, 14):
            young = replace(
                market, table=market.table[str((start - pd.Timedelta(days=days)).date()) :]
            )
            walker = walker_for(young, "day_ahead", str(start + pd.Timedelta(days=6)))
            cases |= {(model, f"{days} days"): walker for model in ("naive", *_MODELS)}
        for (model, history), walker in cases.items():
            (rows,) = walker.records([walker.catalog.recipe(model)], first, first + 6)
            errors.setdefault(model, {}).setdefault(history, []).append(
                np.abs(rows["actual"] - rows["forecast"]).mean()
            )
    show(
        "MAE, by the history",
        {m: {h: f"{np.mean(e):.2f}" for h, e in own.items()} for m, own in errors.items()},
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or (*_PERIODS, "short", "cost"):
        accuracy(part) if part in _PERIODS else {"short": short, "cost": cost}[part]()
