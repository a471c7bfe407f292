"""A project that a release made goes on under this code, with nothing changed or lost.

The release is taken from git and run on the installed libraries. Its project has downloads, two
days of issued forecasts and a pin. Only commands and files are used, as a user would.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pytest

from tests.services import OFFLINE, PATH, file_server
from tests.support import ROOT, simulated_file

pytestmark = pytest.mark.xdist_group("upgrade")
RELEASES = "f8a2bfc", "12ce647"
PRODUCTS = ["day_ahead", "price_class", "hour_ahead", "mid_term", "scenarios"]
SHORT = {"models": [], "settings": {}, "calibration_days": 7, "holdout_days": 3}
SHORT["tuning"] = {"trials": 2, "folds": 1, "fold_days": 7}
MONTHLY = SHORT | {"holdout_days": 28, "tuning": {"folds": 1, "fold_days": 28}}
TREES = {"models": ["lightgbm"], "settings": {"lightgbm": {"trees": 20}}, "holdout_days": 28}
PARAMS = {
    "markets": {"small": "markets/small.yaml"},
    "products": PRODUCTS,
    "seed": 0,
    "day_ahead": SHORT | TREES,
    "price_class": SHORT,
    "hour_ahead": SHORT,
    "mid_term": MONTHLY | {"months": 1},
    "scenarios": MONTHLY | {"count": 4},
}
MARKET = """
timezone: Europe/Amsterdam
thresholds: [60, 120]
sources:
  - url: "ADDRESS/{start:%Y}.csv"
    since: 2022-01-01
    until: 2023-12-31
    every: year
    columns: &columns {price: price, load_forecast: load_forecast, gas_price: gas_price}
  - url: ADDRESS/2024.csv
    columns: *columns
known: {load_forecast: day_ahead}
"""
# Many commands in one process, which spares the time of their imports.
COMMANDS = """
import json, sys
from meritcast.cli.main import main
sys.exit(any(main(command.split()) for command in json.loads(sys.argv[1])))
"""
FLAGS = """
import json
from meritcast.cli.main import _parser
(commands,) = (action.choices for action in _parser()._actions if action.choices)
print(json.dumps([
    f"{name} {flag} {choice}"
    for name, command in commands.items()
    for action in command._actions
    for flag in action.option_strings or [action.dest]
    for choice in ["", *(action.choices or ())]
]))
"""


@dataclass(frozen=True)
class Installation:
    """One meritcast's source, at work in one folder."""

    source: Path
    folder: Path

    def run(self, *words):
        env = {k: v for k, v in os.environ.items() if not k.startswith(("MLFLOW", "DVC_"))}
        env |= {"PATH": PATH, "PYTHONPATH": str(self.source), **OFFLINE}
        done = subprocess.run(words, cwd=self.folder, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def commands(self, *commands):
        return self.run(sys.executable, "-c", COMMANDS, json.dumps(commands))

    def answers(self):
        """Return each champion's forecast."""
        self.commands(*(f"forecast small --product {p} --out ../{p}.csv" for p in PRODUCTS))
        return {p: (self.folder.parent / f"{p}.csv").read_text() for p in PRODUCTS}

    def files(self, *patterns):
        found = (file for pattern in patterns for file in self.folder.glob(pattern))
        return {file: file.read_bytes() for file in found if file.is_file()}

    def table(self):
        return pd.read_parquet(self.folder / "outputs/tables/small.parquet")


def publish_until(site, end, installation):
    """Put the market's data up to a day online, in a file per year."""
    text = installation.commands(f"read {simulated_file(site.parent, '2022-11-01', end)}")
    table = pd.read_csv(io.StringIO(text))
    for year, rows in table.groupby(table["time"].str[:4]):
        rows.to_csv(site / f"{year}.csv", index=False)


@pytest.fixture(scope="module", params=RELEASES)
def released(tmp_path_factory, request):
    base = tmp_path_factory.mktemp("released")
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode and not os.environ.get("CI"):
        pytest.skip(f"This copy of the repository lacks the commit {request.param}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(base / "release", filter="data")
    return Installation(base / "release/src", base)


def test_every_command_flag_and_choice_still_exists(released):
    then, now = (
        set(json.loads(each.run(sys.executable, "-c", FLAGS)))
        for each in (released, replace(released, source=ROOT / "src"))
    )
    assert len(then) > 80
    assert not then - now


def test_a_released_project_goes_on(released):
    old = replace(released, folder=released.folder / "project")
    new, site = replace(old, source=ROOT / "src"), released.folder / "site"
    site.mkdir()
    released.commands("init project")
    (old.folder / "params.yaml").write_text(json.dumps(PARAMS))
    reading = ["stage scan", *(f"stage {s} small markets/small.yaml" for s in ("fetch", "ingest"))]
    tuning = [f"stage {s} small {p}" for s in ("features", "tune", "backtest") for p in PRODUCTS]
    tuning += [f"stage train small {product}" for product in PRODUCTS]

    with file_server(site) as address:
        (old.folder / "markets/small.yaml").write_text(MARKET.replace("ADDRESS", address))
        publish_until(site, "2024-04-24", released)
        old.commands(*reading, *tuning, "stage publish")
        publish_until(site, "2024-04-25", released)
        pin = "promote small --product day_ahead --version 1"
        old.commands(*reading, "stage publish", pin, "stage publish", "stage report small")
        old.run("dvc", "commit", "--force")
        answers, table, stamps = old.answers(), old.table(), old.files("outputs/stamps/**/*")
        stored = ["forecasts/*/*/2*/*", "markets/archive/*/[0-9]*", "mlruns/**/*.npz"]
        stored += ["dvc.yaml", "params.yaml", "markets/*.yaml"]
        before, pinned = old.files(*stored), old.files("ledger/*day_ahead.json")

        assert new.answers() == answers

        publish_until(site, "2024-04-26", released)
        for year in (2022, 2023):  # the operator drops old files
            (site / f"{year}.csv").unlink()
        shutil.rmtree(new.folder / "outputs/stamps")  # to see that each is written again
        output = new.run("dvc", "repro")

    assert before.items() < new.files(*stored).items()
    assert stamps.keys() <= new.files("outputs/stamps/**/*").keys()
    priced = table.dropna(subset="price")
    pd.testing.assert_frame_equal(new.table().loc[priced.index], priced)
    assert "lightgbm v1 (pinned)" in output
    ((path, ledger),) = pinned.items()
    assert json.loads(path.read_text())["moves"] == json.loads(ledger)["moves"]
    for product in set(PRODUCTS) - {"mid_term"}:  # which is issued monthly
        latest = pd.read_csv(new.folder / f"forecasts/small/{product}/latest.csv")
        assert (latest["time"][0][:10], latest["source"][0]) == ("2024-04-27", "champion")
    assert "is version 2" in new.commands("rollback small --product day_ahead")
    if old.files("pipelines/*.py"):
        move_over(new)


def move_over(project):
    """Follow "An older project" in the manual."""
    kept = project.files("forecasts/*/*/2*/*")
    replace(project, folder=project.folder.parent).commands("init fresh")
    fresh = project.folder.with_name("fresh")
    for folder in ("pipelines", "outputs/stamps", "outputs/troubles"):
        shutil.rmtree(project.folder / folder)
    shutil.copytree(fresh / "pipelines", project.folder / "pipelines")
    shutil.copy(fresh / "dvc.yaml", project.folder)
    moves = json.loads((ledger := project.folder / "ledger/small-day_ahead.json").read_text())[
        "moves"
    ]
    assert "day_ahead    lightgbm v" in project.run("dvc", "repro")
    assert json.loads(ledger.read_text())["moves"][0] == moves[0]
    assert kept.items() <= project.files("forecasts/*/*/2*/*").items()
