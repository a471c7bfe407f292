"""The reading and quarter-hour tables of docs/benchmarks.md: `python -m benchmarks.reading`."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import data, day, show, walker_for
from meritcast.scoring.point import mae
from meritcast.sources.assemble import read_market


def _best_of_three(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def _speed() -> None:
    columns = {}
    for years, step in ((6, "1h"), (2, "5min"), (20, "5min")):
        times = pd.date_range("2004-01-01", f"{2003 + years}-12-31 23:59", freq=step)
        values = np.random.default_rng(0).normal(50, 30, (len(times), 2)).round(2)
        with TemporaryDirectory() as folder:
            file, market = Path(folder, "prices.csv"), Path(folder, "market.yaml")
            pd.DataFrame(values, times.rename("time"), ["price", "load"]).to_csv(file)
            market.write_text(
                "{timezone: UTC, sources: [{files: prices.csv, columns: {price: price, load: "
                "load}}]}"
            )
            ours = _best_of_three(partial(read_market, market))
            theirs = _best_of_three(lambda file=file: pd.to_datetime(pd.read_csv(file)["time"]))
        columns[f"{years} years of {step}"] = {
            "Ours, CPU seconds": f"{ours:.2f}",
            "`read_csv` and `to_datetime`": f"{theirs:.2f}",
            "Ratio": f"{ours / theirs:.1f}",
        }
    show("Reading a clean file", columns)


def _quarter_hours() -> None:
    walker = walker_for(read_market(data("exports/entsoe_2025.yaml")), "day_ahead", "2025-12-31")
    recipes = [walker.catalog.recipe(model) for model in ("naive", "ensemble")]
    records = walker.records(recipes, day("2025-11-01"), day("2025-12-31"))
    naive, ours = (mae(rows["actual"], rows["forecast"]) for rows in records)
    column = {
        "`naive`": f"{naive:.2f}",
        "`ensemble`": f"{ours:.2f}",
        "Gain": f"{1 - ours / naive:.1%}",
    }
    show("Quarter-hours in Finland, November and December 2025", {"MAE": column})


if __name__ == "__main__":
    _speed()
    _quarter_hours()
