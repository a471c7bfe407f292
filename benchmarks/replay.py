"""Three real days of Alberta, one `dvc repro` each, with all products and `effort: standard`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from benchmarks.harness import data, day, show
from benchmarks.project import Project
from meritcast.market.table import MarketData
from meritcast.sources.assemble import read_market

_HISTORY_FROM, _FIRST, _DAYS = "2011-05-01", "2014-05-30", 3


def replay(folder: Path) -> None:
    source = data("markets/alberta.yaml")
    market, spec = read_market(source), YAML().load(source)
    market = MarketData(market.rules, market.table[_HISTORY_FROM:])
    spec["sources"] = [{"files": "alberta.csv", "columns": {name: name for name in market.table}}]
    # The days are long past, so the wall clock says nothing about how fresh they are.
    project = Project.new(
        folder,
        markets={"alberta": "alberta.yaml"},
        effort="standard",
        monitor={"max_overdue_hours": None},
    )
    YAML().dump(spec, folder / "alberta.yaml")

    runs, kept = [], {}
    for issued in market.rules.issue_times(day(_FIRST) + np.arange(_DAYS + 1)):
        market.as_of(issued).table.dropna(how="all").to_csv(folder / "alberta.csv")
        runs.append(done := project.run("dvc repro"))
        now = {file: file.read_bytes() for file in folder.glob("forecasts/*/*/2*/*")}
        if not kept.items() < now.items():
            sys.exit("A kept forecast has changed, or none was added.")
        kept, alerts = now, done.output.count("ALERT")
        print(f"{issued.date()}: {done.seconds:.0f} s, {alerts} alerts", file=sys.stderr)

    later = issued + pd.Timedelta(hours=1)
    market.as_of(later).table.dropna(how="all").to_csv(folder / "alberta.csv")
    hourly = project.run("meritcast issue")

    groups = {
        "First run": runs[:1],
        "Retuning": [run for run in runs[1:] if "tune" in run.stages],
        "Other days": [run for run in runs if "tune" not in run.stages],
        "`issue`, an hour later": [hourly],
    }
    columns = {}
    for name, group in groups.items():
        seconds = pd.Series([run.seconds for run in group])
        columns[name] = {
            "Runs": str(len(group)),
            "Median s": f"{seconds.median():.0f}",
            "Longest s": f"{seconds.max():.0f}",
            "Median, over the first run": f"{seconds.median() / runs[0].seconds:.2f}",
            "Peak MB": f"{max(run.megabytes for run in group):.0f}",
        }
    show("Alberta, replayed", columns)
    print(f"\n{project.run('meritcast status', check=False).output}")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        replay(Path(sys.argv[1] if sys.argv[1:] else scratch))
