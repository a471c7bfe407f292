"""The stages on a small project, against a real MLflow store."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from meritcast.report.leaderboard import Leaderboard, p_value
from meritcast.scoring.significance import two_sided_p
from tests.projects import ASKED, DAILY, NAME, PARAMS, TUNING, Project

pytestmark = pytest.mark.xdist_group("operation")


def test_runs_trials_and_the_champion_are_logged_once(project):
    (project.folder / "outputs/published/small/day_ahead.json").unlink()
    runs, client = project.ran("publish").runs, project.client
    by_name = {run.info.run_name: run for run in runs}
    assert len(runs) == len(by_name) == 5
    trees = by_name["lightgbm"]
    assert by_name["lightgbm trial 1"].data.tags["mlflow.parentRunId"] == trees.info.run_id
    scores = {"mae", "rmse", "rmae", "pinball", "coverage_90", "battery_share", "cv_mae"}
    assert scores < trees.data.metrics.keys()
    assert {"data_hash", "git_commit"} < trees.data.tags.keys()
    assert trees.data.tags["data"] == "simulated"
    assert "forecast.png" in [file.path for file in client.list_artifacts(trees.info.run_id)]
    (version,) = client.search_model_versions(f"name = '{NAME}'")
    (decision,) = project.ledger["decisions"]
    assert version.tags["reason"] == decision["reason"]


def test_each_model_is_tested_against_the_champion(project):
    client, by_name = project.client, {run.info.run_name: run for run in project.runs}
    trees, naive = by_name["lightgbm"], by_name["naive"]
    histories = [client.get_metric_history(run.info.run_id, "daily_loss") for run in (trees, naive)]
    losses = [[day.value for day in sorted(days, key=lambda day: day.step)] for days in histories]
    p = two_sided_p(*np.array(losses))
    assert (naive.data.metrics["p"], "p" in trees.data.metrics) == (pytest.approx(p), False)
    assert naive.data.tags["p_against"].startswith("the champion lightgbm")
    board = Leaderboard.load(project.folder / "outputs/published/small/day_ahead.json")
    assert [entry.p for entry in board.entries] == [None, pytest.approx(p)]
    assert f"{p_value(p)}  baseline" in board.text()
    assert "Each p is against the champion lightgbm." in project.read("reports/small.html")


def test_a_setting_that_changes_no_result_still_gets_its_runs(project):
    project.env["DVC_EXP_NAME"] = "brave-ohm"
    project.ran("scan", "publish")
    project.edit("params.yaml", "fold_days: 7", "fold_days: 7, batch: 3").ran("scan", "publish")
    runs = [run for run in project.runs if run.info.run_name == "naive"]
    assert {run.data.params["day_ahead.tuning.batch"] for run in runs} == {"2", "3"}
    logged = runs[0].data.params
    assert (logged["day_ahead.calibration_days"], logged["seed"]) == ("7", "0")
    assert not {"jobs", "notify", "cluster"} & logged.keys()


def test_mlflow_says_what_is_live_why_and_what_tuning_did(project):
    client, by_name = project.client, {run.info.run_name: run for run in project.runs}
    trees, trial = by_name["lightgbm"], by_name["lightgbm trial 1"]
    snapshot = (project.folder / "outputs/snapshots/small.parquet").read_bytes()
    for run in (trees, trial):
        assert run.inputs.dataset_inputs[0].dataset.digest == hashlib.md5(snapshot).hexdigest()
    took = [run.info.end_time - run.info.start_time for run in (trial, trees)]
    assert 0 < took[0] <= took[1]
    files = {file.path for file in client.list_artifacts(trees.info.run_id)}
    assert {"tuning_history.png", "tuning_importance.png"} < files
    reason = project.ledger["decisions"][0]["reason"]
    summary = client.get_experiment_by_name(NAME).tags["mlflow.note.content"]
    assert f"**Live: lightgbm v1.** {reason}" in summary
    assert "2 trials" in summary
    card = project.reach("2024-04-26").ran(*DAILY).champion.description
    assert f"**Scores:** MAE {trees.data.metrics['mae']:.3f}" in card
    assert card.endswith(reason.partition(". ")[2])


def test_default_class_thresholds_are_chosen_once(tmp_path):
    params = PARAMS.replace("day_ahead", "price_class").replace("[lightgbm]", "[yesterday]")
    project, chosen = Project.new(tmp_path / "project", params), []
    for end, stages in (("2024-04-25", TUNING), ("2024-04-27", ()), ("2024-05-02", TUNING)):
        project.reach(end).edit("small.yaml", "thresholds: [60, 120]\n", "")
        project.ran(*DAILY[:3], *stages, "publish")
        champion = project.client.get_model_version_by_alias("small-price_class", "champion")
        assert champion.tags["trained_at"][:10] == end
        newest = max(project.folder.glob("forecasts/small/price_class/2*/about.json"))
        chosen.append(json.loads(newest.read_text())["thresholds"])
    assert chosen == [json.loads(project.read("ledger/small.thresholds.json"))["thresholds"]] * 3


def test_a_version_has_its_settings_and_no_pickle(project):
    folder = Path(project.client.get_model_version_download_uri(NAME, "1"))
    assert not [file for file in folder.rglob("*") if file.suffix == ".pkl"]
    assert (folder / "input_example.json").exists()
    assert "meritcast" not in (folder / "requirements.txt").read_text()
    assert (folder / "origin/params.yaml").read_text() == project.read("params.yaml")


def test_a_weaker_challenger_loses_and_the_ledger_restores_the_champion(project):
    before = project.forecast()
    project.edit("params.yaml", "[lightgbm]", "[moving_average]").ran()
    challenger = project.client.get_model_version_by_alias(NAME, "challenger")
    assert challenger.tags["model"] != "lightgbm"
    assert "does not replace the champion lightgbm" in project.ledger["decisions"][1]["reason"]

    (project.folder / "mlflow.db").unlink()
    assert "has no champion" in project.cli("forecast", *ASKED)[1]
    assert project.ran("publish").forecast() == before
    assert len(project.ledger["decisions"]) == 2


def test_an_experiment_is_tracked_but_promotes_and_issues_nothing(project):
    project.env["DVC_EXP_NAME"], kept = "brave-ohm", project.files("[fl]*/**/*")
    project.reach("2024-04-26").edit("params.yaml", "trees: 30", "trees: 20")
    project.ran("scan", "fetch", "ingest", *TUNING, "publish")
    runs = [run for run in project.runs if run.data.tags.get("dvc_experiment") == "brave-ohm"]
    trees = {run.info.run_name: run.data.params.get("trees") for run in runs}
    assert (trees["lightgbm"], trees["lightgbm (standing champion)"]) == ("20", "30")
    assert len(project.client.search_model_versions(f"name = '{NAME}'")) == 1
    assert project.files("[fl]*/**/*") == kept  # forecasts and ledger


def test_an_earlier_issue_is_answered_as_it_was_then_or_refused(project):
    then = project.forecast()
    project.reach("2024-04-27").ran(*DAILY)
    assert project.forecast("--issued", "2024-04-25") == then != project.forecast()
    status, text = project.cli("forecast", *ASKED, "--issued", "2024-03-30")
    assert (status, "meritcast backtest" in text) == (2, True)


def test_a_backtest_uses_the_markets_own_keys(project):
    own = "{small: {file: small.yaml, day_ahead: {quantiles: [0.2]}}}"
    days = "--start", "2024-04-20", "--end", "2024-04-20", "--model", "naive"
    project.edit("params.yaml", "{small: small.yaml}", own)
    assert "time,forecast,q20," in project.cli("backtest", "small.yaml", *ASKED[1:], *days)[1]


def test_a_clone_that_has_not_pulled_is_refused(project):
    (project.folder / "dvc.lock").write_text("outs:\n- path: outputs/raw")
    for name in ("outputs", "forecasts"):
        shutil.rmtree(project.folder / name)
    status, text = project.run("scan")
    assert (status, "dvc pull" in text) == (2, True)


def test_several_markets_are_published_side_by_side_as_one_is(tmp_path):
    params = {"markets": dict.fromkeys("abc", "small.yaml"), "jobs": 2}
    params["products"] = ["day_ahead", "hour_ahead"]
    params |= {name: {"models": [], "calibration_days": 7} for name in params["products"]}
    project = Project.new(tmp_path / "three", json.dumps(params)).ran()
    issued = project.files("forecasts/*/*/latest.csv")
    assert (len(issued), len({*issued.values()})) == (6, 2)
    assert project.cli("status")[1].count("naive v1") == 3
    assert project.read("reports/index.html").count("Cheapest 3 hours") == 3
