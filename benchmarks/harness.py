"""Runs `meritcast backtest` as a user would, on the shipped defaults, and prints tables."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from meritcast.cli.output import overrides
from meritcast.market.clock import day_of
from meritcast.market.table import MarketData
from meritcast.project.params import load_params
from meritcast.walk.walker import Walker


def data(name: str) -> Path:
    if not (folder := os.environ.get("MERITCAST_DATA")):
        sys.exit("Set MERITCAST_DATA to the folder of market data: see docs/benchmarks.md.")
    return Path(folder, name).resolve()


def day(text: str) -> int:
    return day_of(pd.Timestamp(text).date())


def walker_for(market: MarketData, product_name: str, last: str, *settings: str) -> Walker:
    """Return the walker that `meritcast backtest` would use, for several models to share."""
    params = load_params(Path("no project"), overrides(settings))
    catalog = params.catalog(product_name, market.rules)
    return Walker(catalog, catalog.product.all_rows(market).until(day(last)), params.seed)


@dataclass(frozen=True)
class Run:
    table: pd.DataFrame
    seconds: float
    cpu_seconds: float
    megabytes: float


def backtest(market: str, product: str, model: str, start: str, end: str, *settings: str) -> Run:
    print(f"{market}: {model}, {start} to {end}", file=sys.stderr)
    words = [sys.executable, "-m", "meritcast", "backtest", str(data(f"markets/{market}.yaml"))]
    words += ["--product", product, "--model", model, "--start", start, "--end", end]
    words += [word for setting in settings for word in ("--set", setting)]
    with TemporaryDirectory() as folder:  # away from any params.yaml
        began = time.perf_counter()
        process = subprocess.Popen([*words, "--out", "out.csv"], cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            sys.exit("The backtest failed.")
        table = pd.read_csv(Path(folder, "out.csv"), low_memory=False)
        return Run(table, seconds, usage.ru_utime + usage.ru_stime, megabytes(usage))


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def show(title: str, columns: Mapping[str, Mapping[str, str]]) -> None:
    """Print a Markdown table, from a mapping of row labels to cells for each column."""

    def line(cells: Sequence[str]) -> None:
        print(f"| {' | '.join(cells)} |")

    print(f"\n{title}\n")
    line(["", *columns])
    line(["---"] * (1 + len(columns)))
    for label in dict.fromkeys(label for column in columns.values() for label in column):
        line([label, *(column.get(label, "") for column in columns.values())])
    sys.stdout.flush()
