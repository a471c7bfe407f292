"""A project that a release made is upgraded and goes on, with nothing changed or lost.

The release is taken from git and run on the installed libraries. Its project has downloads under
a typed key, two days of issued forecasts, a pin, a stage of the user's own and, where the release
has them, plans. Only commands and files are used, as a user would.
"""

import io
import json
import os
import signal
import subprocess
import sys
import tarfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from meritcast.sources.assemble import read_market
from meritcast.walk.request import to_frame
from tests.projects import Project, kill_before
from tests.services import OFFLINE, PATH, file_server
from tests.support import ROOT, simulated_file

RELEASES = "f8a2bfc", "12ce647", "f28fa68"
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
KEY = "k3y0fTheUser0000000000"
MARKET = """
timezone: Europe/Amsterdam  # my own comment
sources:
  - url: "ADDRESS/{start:%Y}.csv?api_key=KEY"
    since: 2022-01-01
    until: 2023-12-31
    every: year
    columns: &columns {price: price, load_forecast: load_forecast, gas_price: gas_price}
  - url: ADDRESS/2024.csv
    columns: *columns
known: {load_forecast: day_ahead}
""".replace("KEY", KEY)
OWN_STAGE = """
  # The user's own stage.
  newest:
    foreach: ${markets}
    do:
      cmd: cp forecasts/${key}/day_ahead/latest.csv newest-${key}.csv  # for the boss
      deps:
        - outputs/published/${key}
      outs:
        - newest-${key}.csv: *kept
"""
# Many commands in one process, which spares the time of their imports.
COMMANDS = """
import json, sys
from meritcast.cli.main import main
sys.exit(any(main(command.split()) for command in json.loads(sys.argv[1])))
"""


@dataclass(frozen=True)
class Installation:
    """One meritcast's source, at work in one folder."""

    source: Path
    folder: Path

    def run(self, *words, status=0):
        env = {k: v for k, v in os.environ.items() if not k.startswith(("MLFLOW", "DVC_"))}
        env |= {"PATH": PATH, "PYTHONPATH": str(self.source), **OFFLINE}
        done = subprocess.run(words, cwd=self.folder, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stderr if status else done.stdout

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


def publish_until(site, end):
    """Put the market's data up to a day online, in a file per year."""
    table = to_frame(read_market(simulated_file(site.parent, "2022-11-01", end)))
    for year, rows in table.groupby(table["time"].str[:4]):
        rows.to_csv(site / f"{year}.csv", index=False)


def installed(release, folder):
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
    if archive.returncode and not os.environ.get("CI"):
        pytest.skip(f"This copy of the repository lacks the commit {release}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    return Installation(folder / "release/src", folder)


def two_days_of_use(released, release, site, address):
    """Return the release at work in a project that has run twice, and has a pinned version."""
    old = replace(released, folder=released.folder / "project")
    released.commands("init project")
    params, reading, tuning = PARAMS, ["scan", "fetch", "ingest"], []
    if release == "f28fa68":
        params = PARAMS | {"assets": {"battery": "assets/battery.yaml"}, "jobs": 1}
        params["week_ahead"] = {"columns": ["mean", "classes"]}
        tuning = ["features", "tune", "backtest", "train"]
    else:
        reading[1:] = [f"{step} small markets/small.yaml" for step in reading[1:]]
        for step in ("features", "tune", "backtest", "train"):
            tuning += [f"{step} small {product}" for product in PRODUCTS]
    (old.folder / "params.yaml").write_text(json.dumps(params))
    (old.folder / "markets/small.yaml").write_text(MARKET.replace("ADDRESS", address))
    publish_until(site, "2024-04-24")
    old.commands(*(f"stage {step}" for step in (*reading, *tuning, "publish")))
    publish_until(site, "2024-04-25")
    pin = "promote small --product day_ahead --version 1"
    report = "stage report" if release == "f28fa68" else "stage report small"
    old.commands(*(f"stage {step}" for step in reading), "stage publish", pin)
    old.commands("stage publish", report)
    old.run("dvc", "commit", "--force")
    with (old.folder / "dvc.yaml").open("a") as pipeline:
        pipeline.write(OWN_STAGE)
    return old


def upgrade_through_kills(new, stored):
    """Kill the upgrade after each file that it writes, until it ends by itself."""
    project, before, kills = Project(new.folder), new.files(*stored), 0
    settings = new.files("*.yaml", "markets/*.yaml", "pipelines/*.py", ".gitignore")
    while (result := project.start(["upgrade"], fault=partial(kill_before, 2)).wait())[0]:
        assert result[0] == -signal.SIGKILL, result[1]
        assert before.items() <= new.files(*stored).items()
        assert (kills := kills + 1) < 60
    copies = new.files(".meritcast/before-upgrade/**/*")
    for file, data in settings.items():
        assert data == file.read_bytes() or data in copies.values()
    assert kills > 1
    return result[1]


@pytest.mark.parametrize(
    "release", [pytest.param(each, marks=pytest.mark.xdist_group(each)) for each in RELEASES]
)
def test_a_released_project_is_upgraded_and_goes_on(release, tmp_path):
    (site := tmp_path / "site").mkdir()
    stored = ["forecasts/*/*/2*/*", "plans/*/2*/*", "markets/archive/*/[0-9]*", "mlruns/**/*.npz"]
    with file_server(site) as address:
        old = two_days_of_use(installed(release, tmp_path), release, site, address)
        new = replace(old, source=ROOT / "src")
        answers, table, before = old.answers(), old.table(), old.files(*stored)
        ledger = json.loads((old.folder / "ledger/small-day_ahead.json").read_text())

        assert "meritcast upgrade" in new.run("dvc", "repro", status=255)
        everything = new.files("*.*", "*/*.*", "outputs/**/*")
        assert "Nothing was changed" in Project(new.folder).cli("upgrade", "--dry-run")[1]
        assert new.files("*.*", "*/*.*", "outputs/**/*") == everything

        if release == "12ce647":  # whose upgrade takes every kind of step
            said = upgrade_through_kills(new, stored)
        else:
            said = Project(new.folder).cli("upgrade")[1]
        assert "champions 5" in said and (", plans " in said) == (release == "f28fa68")
        upgraded = new.files("*.*", "*/*.*", "outputs/**/*")
        assert "up to date" in Project(new.folder).cli("upgrade")[1]
        assert new.files("*.*", "*/*.*", "outputs/**/*") == upgraded
        assert new.answers() == answers
        assert OWN_STAGE in (new.folder / "dvc.yaml").read_text()
        market = (new.folder / "markets/small.yaml").read_text()
        assert "# my own comment" in market and KEY not in market
        assert ".env" not in new.run("git", "status", "--short")

        publish_until(site, "2024-04-26")
        for year in (2022, 2023):  # The operator drops old files.
            (site / f"{year}.csv").unlink()
        output = new.run("dvc", "repro")

    assert before.items() < new.files(*stored).items()
    priced = table.dropna(subset="price")
    pd.testing.assert_frame_equal(new.table().loc[priced.index, priced.columns], priced)
    assert "lightgbm v1 (pinned)" in output
    now = json.loads((new.folder / "ledger/small-day_ahead.json").read_text())
    assert now["moves"] == ledger["moves"]
    latest = {
        product: pd.read_csv(new.folder / f"forecasts/small/{product}/latest.csv")
        for product in PRODUCTS
    }
    for product in set(PRODUCTS) - {"mid_term"}:  # which is issued weekly
        assert latest[product]["time"][0][:10] == "2024-04-27"
        assert latest[product]["source"][0] == "champion"
    assert pd.read_csv(new.folder / "newest-small.csv").equals(latest["day_ahead"])
    first, *_, newest = sorted(new.folder.glob("forecasts/small/price_class/2*/about.json"))
    assert (
        json.loads(newest.read_text())["thresholds"] == json.loads(first.read_text())["thresholds"]
    )
    if release == "f28fa68":
        assert pd.read_csv(new.folder / "plans/battery/latest.csv")["time"][0][:10] == "2024-04-27"
    assert "is version 2" in new.commands("rollback small --product day_ahead")
