"""One stage per step: markets' own settings, zones, skipped jobs and rebuilt files."""

import json
import re

import pandas as pd
import pytest

import meritcast
from meritcast.report.alerts import Alert
from meritcast.report.health import Health
from meritcast.report.status import statuses
from meritcast.report.status_text import status_text
from tests.projects import Project

pytestmark = pytest.mark.xdist_group("many markets")
ZONED = """
timezone: Europe/Amsterdam
zones: [A, B-2]
sources:
  - {files: prices.csv, columns: {price: {zone}}}
"""
SMALL = {"models": [], "calibration_days": 7, "tuning": {"folds": 1, "fold_days": 7}}
PARAMS = {"products": ["day_ahead"], "jobs": 2, "day_ahead": SMALL, "week_ahead": SMALL}
OWN = {
    "file": "small.yaml",
    "products": ["day_ahead", "week_ahead"],
    "day_ahead": {"quantiles": [0.5]},
}


def project_in(folder, own=OWN):
    markets = {"small": own, "nord": "nord.yaml"}
    project = Project.new(folder, json.dumps(PARAMS | {"markets": markets}, indent=1))
    prices = meritcast.read(folder / "small.yaml").table["price"].dropna()
    pd.DataFrame({"A": prices, "B-2": prices + 100}).to_csv(folder / "prices.csv")
    (folder / "nord.yaml").write_text(ZONED)
    return project


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    return project_in(tmp_path_factory.mktemp("many") / "project").ran()


def written(project):
    """Return when each job's files were written. Those for `dvc metrics` and `plots` are copies."""
    return {file: file.stat().st_mtime_ns for file in project.folder.glob("outputs/*/*/**/*.*")}


def test_each_market_has_its_own_products_settings_and_zone(many):
    issued = {
        f.parts[1:3]: pd.read_csv(many.folder / f) for f in many.files("forecasts/*/*/latest.csv")
    }
    assert [*issued["small", "day_ahead"].filter(like="q")] == ["q50"]
    assert len(issued["small", "week_ahead"].filter(like="q").columns) == 5
    assert len(issued) == 4
    gap = issued["nord_B-2", "day_ahead"]["forecast"] - issued["nord_A", "day_ahead"]["forecast"]
    assert gap.to_numpy() == pytest.approx(100)
    assert many.cli("read", "nord_A.yaml")[0] == 0
    assert "Name one, like nord_A.yaml" in many.cli("read", "nord.yaml")[1]


def test_only_the_jobs_whose_key_has_changed_are_done_again(many, tmp_path):
    before = written(project := many.copy(tmp_path / "project").ran())
    assert written(project.ran()) == before
    project.edit("params.yaml", "0.5", "0.4").ran()
    changed = {file for file, time in written(project).items() if time != before.get(file)}
    heavy = {f.relative_to(project.folder).parts[1:4] for f in changed if f.parts[-4] == "models"}
    assert heavy == {("models", "small", "day_ahead")}
    assert not [file for file in changed if "tuning" in file.parts]


@pytest.mark.parametrize(
    "pattern",
    [
        "outputs/scanned/*",
        "outputs/receipts/*/nord_A*.json",
        "outputs/raw/nord_A/index.json",
        "outputs/features/nord_A/*",
        "outputs/backtests/nord_A/*/*",
        "outputs/published/nord_A/*.json",
        "outputs/status/nord_A.*",
        "reports/nord_A.*",
    ],
)
def test_whatever_can_be_rebuilt_is_rebuilt_when_it_is_emptied(many, tmp_path, pattern):
    project = many.copy(tmp_path / "project")
    for file in (files := [*project.folder.glob(pattern)]):
        file.write_text("")
    assert project.ran().files("forecasts/**/*.csv") == many.files("forecasts/**/*.csv")
    assert files
    assert all(file.stat().st_size for file in files if file.exists())


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (
            OWN | {"day_ahead": {"quantils": []}},
            r"line \d+: markets.small.day_ahead.quantils: unknown",
        ),
        (OWN | {"seed": 3}, "markets.small.seed: unknown key"),
        ({"products": ["day_ahead"]}, "give its market file"),
    ],
)
def test_a_mistake_in_a_markets_own_keys_names_its_place(tmp_path, own, message):
    status, text = project_in(tmp_path, own).run("scan")
    assert (status, bool(re.search(message, text))) == (2, True), text


def test_the_status_of_forty_markets_has_a_row_for_each():
    late = Alert(kind="failed", values={"cause": "Late."})
    sound = {"version": "1", "source": "champion"}
    healths = [
        Health(market=f"m{k}", product=p, faults=[late] if (k, p) == (7, "b") else [], **sound)
        for k in range(40)
        for p in "abc"
    ]
    lines = status_text(statuses(healths)).splitlines()
    assert (len(lines), lines[-1]) == (44, "ALERT m7 (b): Late.")
