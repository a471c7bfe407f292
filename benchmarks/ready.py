"""A newcomer's first two runs of ready markets: `python -m benchmarks.ready [FOLDER] [NAME...]`.

The services are stand-ins on loopback, and keep their rate limits. They give real
prices and load, moved by whole weeks so that they reach today. New York has New England's. All get
Germany's observed weather, with a simulated error that grows with the lead. Germany's
neighbours get Germany's data, so only their times mean anything.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import meritcast
from benchmarks.harness import data, show
from benchmarks.project import Project
from tests.data_services import DAY, Services

_REAL = {"germany": "germany", "new_south_wales": "new_south_wales"}
_REAL |= {"nyiso_new_york_city": "new_england"}


def _until_next_week(table: pd.DataFrame) -> pd.DataFrame:
    table = table.tz_convert("UTC").ffill().dropna()
    weeks = (pd.Timestamp.now("UTC") + 16 * DAY - table.index[-1]) // (7 * DAY)
    return table.set_axis(table.index + 7 * DAY * weeks)


def _services(name: str) -> Services:
    own = meritcast.read(data(f"markets/{_REAL[name]}.yaml")).table
    own = own.rename(columns={"load_forecast": "load"})[["price", "load"]]
    weather = meritcast.read(data("markets/germany_weather.yaml")).table
    kinds = {"temperature": "temp", "wind": "wind_speed", "sun": "radiation|sun"}
    weather = pd.DataFrame({k: weather.filter(regex=p).iloc[:, 0] for k, p in kinds.items()})
    table = _until_next_week(own).join(_until_next_week(weather), how="inner")
    return Services(table, limit_rates=True)


def first_runs(folder: Path, name: str) -> dict[str, str]:
    (project := Project(folder / name)).folder.mkdir(parents=True)
    project.run(f"meritcast init . --market {name}")
    params = project.folder / "params.yaml"  # as without the extra `pretrained`
    params.write_text(params.read_text().replace(", pretrained, ensemble_pretrained", ""))
    services = _services(name)
    with services.running() as pointed:
        for file in project.folder.glob("markets/*.yaml"):
            file.write_text(pointed(file.read_text()))
        download, requests = project.run("dvc repro ingest"), len(services.asked)
        first, second = project.run("dvc repro"), project.run("dvc repro")
    print(first.output[first.output.rindex("\nmarket ") :].partition("\nNext")[0], file=sys.stderr)
    return {
        "First download and reading, s": f"{download.seconds:.0f}",
        "Its requests": str(requests),
        "Refused as too fast": str(services.too_fast),
        "The rest of the first run, s": f"{first.seconds:.0f}",
        "A repeat, s": f"{second.seconds:.0f}",
    }


if __name__ == "__main__":
    os.environ["no_proxy"] = "127.0.0.1"
    with TemporaryDirectory() as scratch:
        base = Path(sys.argv[1] if sys.argv[1:] else scratch)
        show("Ready markets", {f"`{n}`": first_runs(base, n) for n in sys.argv[2:] or _REAL})
