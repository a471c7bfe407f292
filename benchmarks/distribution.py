"""The table on one distribution in docs/benchmarks.md: `python -m benchmarks.distribution`."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

import meritcast
from benchmarks.harness import data, day, show, walker_for
from meritcast.forecasting.rows import Rows
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel

_PERIODS = {"germany": ("2024-01-01", "2024-12-31"), "finland": ("2025-01-02", "2025-07-01")}
_PATHS = 200


def _inside(rows: Rows) -> np.ndarray:
    return (rows["q05"] <= rows["actual"]) & (rows["actual"] <= rows["q95"])


def _column(market: meritcast.Market, product: str, first: str, last: str) -> tuple[dict, Rows]:
    walker = walker_for(market, product, last)
    recipe = walker.catalog.recipe("ensemble")
    (result,) = backtest(walker, [recipe], day(first), day(last), paths=_PATHS)
    rows, scores, random = result.rows.scored(), result.scores, np.random.default_rng(0)
    apart = replace(result, rows=rows.plus({"paths": random.permuted(rows["paths"], axis=1)}))
    thirds = np.array_split(_inside(rows)[rows["forecast"].argsort()], 3)
    trained, began = TrainedModel.train(walker, recipe), time.perf_counter()
    trained.reply(walker.rows, paths=_PATHS)
    seconds = time.perf_counter() - began
    by_lead = [f"{value:.1f}" for key, value in scores.items() if key.startswith("mae_lead")]
    return {
        "MAE": ", ".join(by_lead) or f"{scores['mae']:.1f}",
        "Pinball": f"{scores['pinball']:.2f}",
        "Average of `forecast`, `mean` and the price": ", ".join(
            f"{rows[name].mean():.1f}" for name in ("forecast", "mean", "actual")
        ),
        "`q05` under -10, and prices that are, %": ", ".join(
            f"{100 * (rows[name] < -10).mean():.1f}" for name in ("q05", "actual")
        ),
        "In the 90% band, by thirds of the level, %": ", ".join(
            f"{100 * t.mean():.0f}" for t in thirds
        ),
        "Negative prices in it, %": f"{100 * _inside(rows)[rows['actual'] < 0].mean():.0f}",
        **{
            title: f"{scores[key]:{form}} ({apart.scores[key]:{form}})"
            for title, key, form in (
                ("Averages in the paths' 90% band, %", "averages_held", ".0f"),
                ("Ranges in it, %", "ranges_held", ".0f"),
                ("Energy score", "energy", ".2f"),
            )
        },
        "An answer with 200 paths, s": f"{seconds:.2f}",
    }, result.rows


def main() -> None:
    columns = {}
    for name, period in _PERIODS.items():
        market = meritcast.read(data(f"markets/{name}.yaml"))
        columns[f"{name}, week"], _ = _column(market, "week_ahead", *period)
        columns[f"{name}, day"], rows = _column(market, "day_ahead", *period)
        theirs = meritcast.backtest(market, "price_class", *period).table.filter(regex=r"^p\d")
        gaps = (theirs - pd.DataFrame(rows.only(*theirs).columns)).abs()
        columns[f"{name}, day"]["Mean gap to `price_class`, points"] = (
            f"{100 * gaps.mean(axis=None):.1f}"
        )
    show("In brackets: the same hours, drawn independently", columns)


if __name__ == "__main__":
    main()
