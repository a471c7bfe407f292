"""The stages, run in this process on a small project, against a real MLflow store."""

import json
import shutil
from pathlib import Path

import pytest

from meritcast.cli.main import main
from meritcast.registry.store import Store
from tests.support import simulated_file

pytestmark = pytest.mark.xdist_group("publishing")
NAME = "small-day_ahead"
PARAMS = """
markets: {small: small.yaml}
products: [day_ahead]
day_ahead:
  models: [moving_average, lightgbm]
  settings: {lightgbm: {trees: 40}}
  tuning: {trials: 2, folds: 2, fold_days: 7}
  holdout_days: 14
  calibration_days: 7
"""


def stages(*names):
    subjects = {"scan": [], "publish": [], "report": ["small"]}
    subjects |= dict.fromkeys(["fetch", "ingest"], ("small", "small.yaml"))
    for name in names or (
        "scan",
        "fetch",
        "ingest",
        "features",
        "tune",
        "backtest",
        "train",
        "publish",
    ):
        assert main(["stage", name, *subjects.get(name, ["small", "day_ahead"])]) == 0


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    simulated_file(folder, "2024-01-01", "2024-04-10")
    (folder / "params.yaml").write_text(PARAMS)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        stages()
    return folder


@pytest.fixture
def client(original, tmp_path):
    """The store of a copy of the project, which is the working folder."""
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    return Store(tmp_path).client


def runs(client):
    return client.search_runs([client.get_experiment_by_name(NAME).experiment_id])


def decisions():
    return json.loads(Path(f"ledger/{NAME}.json").read_text())["decisions"]


def forecast(cli, *more):
    status, out, error = cli("forecast", "small", "--product", "day_ahead", *more)
    assert status == 0, error
    return out


def test_runs_trials_and_the_champion_are_logged_once(client):
    Path("outputs/published/small/day_ahead.json").unlink()
    stages("publish")
    by_name = {run.info.run_name: run for run in runs(client)}
    assert len(runs(client)) == len(by_name) == 5
    trees = by_name["lightgbm"]
    assert by_name["lightgbm trial 1"].data.tags["mlflow.parentRunId"] == trees.info.run_id
    assert {"mae", "rmse", "rmae", "pinball", "coverage_90", "cv_mae"} < trees.data.metrics.keys()
    assert {"data_hash", "git_commit"} < trees.data.tags.keys()
    assert trees.data.tags["data"] == "simulated"
    assert "forecast.png" in [file.path for file in client.list_artifacts(trees.info.run_id)]
    (version,) = client.search_model_versions(f"name = '{NAME}'")
    assert version.tags["reason"] == decisions()[0]["reason"]
    assert len(decisions()) == 1


def test_a_copied_project_uses_its_own_pickle_free_model(client, tmp_path):
    folder = Path(client.get_model_version_download_uri(NAME, "1"))
    assert folder.is_relative_to(tmp_path)
    assert not [file for file in folder.rglob("*") if file.suffix in (".pkl", ".pyc")]
    assert (folder / "input_example.json").exists()
    assert "meritcast" not in (folder / "requirements.txt").read_text()


def test_new_data_moves_the_champion_and_old_versions_stay(client, cli, tmp_path):
    simulated_file(tmp_path, "2024-01-01", "2024-04-11")
    stages()
    assert (
        client.get_model_version_by_alias(NAME, "champion").tags["trained_at"][:10] == "2024-04-11"
    )
    assert client.get_model_version(NAME, "1").tags["trained_at"][:10] == "2024-04-10"
    assert forecast(cli).splitlines()[1].startswith("2024-04-12T00:00:00+02:00")


def test_a_weaker_challenger_loses_and_a_deleted_store_is_restored(client, cli, tmp_path):
    before = forecast(cli)
    Path("params.yaml").write_text(PARAMS.replace("[moving_average, lightgbm]", "[moving_average]"))
    stages("scan", "tune", "backtest", "train", "publish", "report")
    assert client.get_model_version_by_alias(NAME, "challenger").tags["model"] != "lightgbm"
    assert "does not replace the champion lightgbm" in decisions()[1]["reason"]
    assert forecast(cli) == before

    # This process keeps the old database open, so the project goes on in another folder.
    elsewhere = tmp_path.with_name(f"{tmp_path.name}-no-store")
    shutil.copytree(tmp_path, elsewhere, ignore=shutil.ignore_patterns("mlflow.db", "mlruns"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(elsewhere)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        assert "has no champion" in cli("forecast", "small", "--product", "day_ahead")[2]
        stages("publish")
        assert forecast(cli) == before
        assert len(decisions()) == 2


def test_an_experiment_is_tracked_but_promotes_nothing(client, monkeypatch):
    monkeypatch.setenv("DVC_EXP_NAME", "brave-ohm")
    Path("params.yaml").write_text(PARAMS.replace("trees: 40", "trees: 60"))
    stages("scan", "tune", "backtest", "train", "publish")
    assert "brave-ohm" in {run.data.tags.get("dvc_experiment") for run in runs(client)}
    assert len(client.search_model_versions(f"name = '{NAME}'")) == len(decisions()) == 1


def test_an_earlier_issue_warns_of_hindsight(client, cli):
    status, out, error = cli(
        "forecast", "small", "--product", "day_ahead", "--issued", "2024-03-30"
    )
    assert (status, len(out.splitlines())) == (0, 1 + 23)
    assert "hindsight" in error
    assert "simulated" in error


def test_the_report_is_self_contained_and_labelled(client):
    stages("report")
    page = Path("reports/small.html").read_text()
    for part in ("small (simulated)", "Data quality", "Leaderboard", "Errors by hour", "image/png"):
        assert part in page
    assert "http" not in page.replace("data:image/png;base64", "\0").partition("\0")[0]
    assert "<script" not in page
