"""The pretrained models' tables: `python -m benchmarks.pretrained [short] [MARKET ...]`."""

import resource
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import data, day, megabytes, show, walker_for
from meritcast.forecasting.rows import PUBLISHED
from meritcast.scoring.significance import diebold_mariano
from meritcast.walk.evaluate import backtest

_MODELS = ("ensemble", "ensemble_pretrained", "pretrained")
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


def _published(name: str) -> dict[str, np.ndarray]:
    """Return the daily losses of the open benchmark's published ensembles."""
    if not name.startswith("epf_"):
        return {}
    table = pd.read_csv(data(f"epf/{name[4:].upper()}_published_forecasts.csv"))
    errors = {r: (table[f"{r} Ensemble"] - table["Real price"]).abs() for r in ("LEAR", "DNN")}
    return {rival: own.to_numpy().reshape(-1, 24).mean(axis=1) for rival, own in errors.items()}


def accuracy(name: str) -> None:
    product, first, last = _PERIODS[name]
    began, results, seconds = time.process_time(), [], []
    walker = walker_for(meritcast.read(data(f"markets/{name}.yaml")), product, last)
    for model in _MODELS:  # each adds to the work of those before it
        results += backtest(walker, [walker.catalog.recipe(model)], day(first), day(last))
        seconds.append(time.process_time() - began)
    keys = {"MAE": "mae", "Pinball": "pinball", "In the 90% band": "coverage_90"}
    cells = {r.recipe.model: {t: f"{r.scores[k]:.4g}" for t, k in keys.items()} for r in results}
    cells[_MODELS[1]]["CPU time over the ensemble's"] = f"{seconds[1] / seconds[0]:.1f}"
    cells[_MODELS[1]]["Peak MB so far"] = (
        f"{megabytes(resource.getrusage(resource.RUSAGE_SELF)):.0f}"
    )
    for rival, theirs in _published(name).items():
        ours = results[0].daily_loss.to_numpy()
        cells[_MODELS[0]][f"Diebold-Mariano p against {rival}"] = (
            f"{diebold_mariano(ours, theirs):.0e}"
        )
    show(f"{name}, {product}, {first} to {last}", cells)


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
                np.abs(rows[PUBLISHED] - rows["forecast"]).mean()
            )
    show(
        "MAE, by the history",
        {m: {h: f"{np.mean(e):.2f}" for h, e in own.items()} for m, own in errors.items()},
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or (*_PERIODS, "short"):
        accuracy(part) if part in _PERIODS else short()
