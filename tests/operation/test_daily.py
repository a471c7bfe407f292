"""Day after day: refits, kept forecasts, their scores, and moving the champion by hand."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.estimators.trees import BoostedTrees
from meritcast.market.table import MarketData
from meritcast.walk.forecaster import TrainedModel
from tests.projects import ASKED, DAILY, NAME, TUNING
from tests.support import ROOT

pytestmark = pytest.mark.xdist_group("operation")


@pytest.fixture(scope="module")
def days_later(first_run, tmp_path_factory):
    project = first_run.copy(tmp_path_factory.mktemp("later") / "project")
    for end in ("2024-04-26", "2024-04-27"):
        project.reach(end).ran(*DAILY)
    return project.ran("report")


@pytest.fixture
def later(days_later, tmp_path):
    return days_later.copy(tmp_path / "later")


def table(text):
    return pd.read_csv(io.StringIO(text), index_col="time")


def champion(project):
    version = project.champion
    return int(version.version), version.tags["trained_at"][:10]


def from_file(project, late=None):
    """Make the market one of real files, of which one column may end with the prices."""
    market = MarketData.load(project.folder / "outputs/tables/small.parquet")
    values = market.table.copy()
    if late:
        values.loc[values["price"].isna(), late] = np.nan
    values.to_csv(project.folder / "data.csv")
    source = project.read("small.yaml").partition("- simulate")[2].partition("\n")[0]
    return project.edit("small.yaml", f"simulate{source}", "files: data.csv")


def test_a_new_day_refits_the_champion_without_retuning(first_run, days_later):
    assert champion(days_later) == (3, "2024-04-27")
    assert days_later.client.get_model_version(NAME, "1").tags["trained_at"][:10] == "2024-04-25"
    assert days_later.files("outputs/snapshots/*") == first_run.files("outputs/snapshots/*")
    assert len(days_later.ledger["decisions"]) == 1


def test_the_issued_forecast_is_the_champions_and_the_backtests(days_later):
    issued = table(days_later.latest)
    assert set(issued["source"]) == {"champion"}
    assert issued.index[0] == "2024-04-28T00:00:00+02:00"
    issued = issued.drop(columns=["issued", "source"])
    np.testing.assert_allclose(issued, table(days_later.forecast()), atol=1e-6)

    settings = json.dumps(days_later.ledger["decisions"][0]["champion"]["settings"])
    words = ["backtest", "small.yaml", "--product", "day_ahead", "--model", "lightgbm"]
    words += ["--start", "2024-04-28", "--end", "2024-04-28"]
    _, text = days_later.cli(*words, "--set", f"day_ahead.settings.lightgbm={settings}")
    rows = [line for line in text.splitlines() if line.startswith(("time,", "2024"))]
    np.testing.assert_allclose(issued, table("\n".join(rows))[issued.columns], atol=1e-6)


def count_fits():
    fit = BoostedTrees.fit
    BoostedTrees.fit = lambda *arguments: print("a fit") or fit(*arguments)


def test_finished_days_are_not_forecast_again(later):
    later.edit("params.yaml", "calibration_days: 7", "calibration_days: 60").ran("scan", "publish")
    assert later.reach("2024-04-28").run(*DAILY, fault=count_fits)[1].count("a fit") == 0


def test_deleting_the_reports_refits_nothing(later):
    before = later.ran().files("reports/*.*")
    for name in ("reports", ".meritcast"):  # The walk's cache would hide a fit.
        shutil.rmtree(later.folder / name)
    status, text = later.run(fault=announce_training)
    assert (status, "trained lightgbm" in text) == (0, False)
    assert later.files("reports/*.*").keys() == before.keys()


def test_a_daily_version_shares_the_files_that_have_not_changed(days_later):
    folders = [Path(days_later.client.get_model_version_download_uri(NAME, n)) for n in "23"]
    for pattern in ("code/*", "artifacts/forecaster/fits/*"):
        yesterday, today = (next(folder.glob(pattern)) for folder in folders)
        assert yesterday.samefile(today) == (yesterday.read_bytes() == today.read_bytes())


def test_the_refit_does_not_train_again_what_the_train_stage_has(later):
    later.edit("params.yaml", "trials: 2", "trials: 1").reach("2024-04-30").ran(*DAILY[:3], *TUNING)
    (later.folder / f"ledger/{NAME}.json").unlink()  # so that the challenger is the champion
    assert "a fit" not in later.run("publish", fault=count_fits)[1]
    assert champion(later) == (4, "2024-04-30")


def announce_training():
    train = TrainedModel.train
    TrainedModel.train = lambda w, recipe: print("trained", recipe.model) or train(w, recipe)


def test_a_new_month_retunes(later):
    later.reach("2024-04-30").ran(*DAILY[:3], *TUNING, "publish")
    assert [d["held_out"][1] for d in later.ledger["decisions"]] == ["2024-04-25", "2024-04-30"]


def test_issued_forecasts_are_kept_and_scored(first_run, days_later):
    assert (
        first_run.files("forecasts/*/*/2*/*").items() < days_later.files("forecasts/**/*").items()
    )
    prices = MarketData.load(days_later.folder / "outputs/tables/small.parquet").table["price"]
    errors = {}
    for name in ("forecast", "baseline"):
        kept = pd.concat(map(pd.read_csv, days_later.folder.glob(f"forecasts/*/*/*/{name}.csv")))
        actual = prices.reindex(pd.to_datetime(kept["time"])).to_numpy()
        errors[name] = np.nanmean(np.abs(kept["forecast"] - actual))
    skill = 100 * (1 - errors["forecast"] / errors["baseline"])

    (live,) = (run for run in days_later.runs if run.info.run_name == "live")
    assert live.data.metrics["live_skill"] == pytest.approx(skill)
    assert live.data.metrics["live_days"] == 2
    assert {"live_coverage", "drift/load", "overdue_hours/price"} < live.data.metrics.keys()
    assert len(days_later.client.get_metric_history(live.info.run_id, "alerts")) == 3
    status, text = days_later.cli("status")
    assert status == 0
    for shown in (text, days_later.read("reports/small.html").replace("&#43;", "+")):
        assert "lightgbm v3" in shown
        assert f"{skill:+.0f}%" in shown


def test_with_nothing_new_the_last_stages_and_status_import_no_numerics(later):
    later.ran("scan", "publish", "report")
    code = (
        "import sys; from meritcast.cli.main import main; from runpy import run_path\n"
        "for s in ('08_publish', '09_report', '10_summary'):\n"
        f"    run_path(f'{ROOT}/pipelines/{{s}}.py')\n"
        "assert main(['status']) == 0\n"
        "assert not {'pandas', 'numpy', 'mlflow', 'matplotlib'} & sys.modules.keys()"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=later.folder, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"Tomorrow, Sunday 28 April 2024\n  Average: " in done.stdout


def test_explain_splits_the_forecast_into_the_inputs_parts(days_later):
    parts = table(days_later.forecast("--explain"))
    np.testing.assert_allclose(parts["forecast"], table(days_later.latest)["forecast"], atol=1e-6)
    np.testing.assert_allclose(parts.drop(columns="forecast").sum(axis=1), parts["forecast"])
    assert parts["supply_cushion"].abs().mean() > 0.1


def test_status_alerts_by_the_limits_in_params(later):
    later.edit("params.yaml", "seed: 0", "monitor: {max_drift: 0.001}")
    status, text = later.cli("status", "small")
    assert (status, "ALERT small (day_ahead): load has drifted" in text) == (1, True)


def test_a_late_input_gets_a_labelled_fallback_and_later_a_revision(later):
    whole = later.reach("2024-04-28").ran(*DAILY[:3]).files("outputs/tables/*")
    from_file(later, late="wind_forecast").ran(*DAILY[:3], *TUNING, "publish")
    assert set(table(later.latest)["source"]) == {"fallback"}
    assert set(table(later.latest)["missing"]) == {"wind_forecast"}
    status, text = later.cli("status")
    assert status == 1
    assert "forecast without wind_forecast" in text
    assert (text.count("ALERT"), "this is history" in text) == (1, True)  # by the wall clock
    later.edit("params.yaml", "markets:", "monitor: {max_overdue_hours: null}\nmarkets:")
    assert "fewer inputs, with wider bands: wind_forecast had not" in later.cli("status")[1]
    later.edit("params.yaml", "seed: 0", "seed: 0\nlate_inputs: refuse")
    assert later.cli("forecast", *ASKED)[0] == 2
    later.edit("params.yaml", "late_inputs: refuse", "")
    reduced = table(later.forecast().partition("Forecast without wind_forecast")[0])
    np.testing.assert_allclose(reduced["q95"], table(later.latest)["q95"], atol=1e-6)

    fallback = later.files("forecasts/*/*/2*/*")
    for name, content in whole.items():
        (later.folder / name).write_bytes(content)
    later.edit("small.yaml", "files: data.csv", "simulate: {}")
    from_file(later).ran(*DAILY)
    assert set(table(later.latest)["source"]) == {"champion"}
    assert fallback.items() < later.files("forecasts/*/*/2*/*").items()
    assert (later.folder / "forecasts/small/day_ahead/2024-04-28T0900Z-02").is_dir()


def test_a_pin_outlasts_runs_and_a_deleted_store_until_it_is_lifted(later):
    assert later.cli("promote", *ASKED, "--version", 2, "--reason", "Trusted.")[0] == 0
    pinned = later.reach("2024-04-28").ran(*DAILY).latest
    assert champion(later) == (2, "2024-04-26")
    assert later.champion.description.endswith("Pinned version 2. Trusted.")

    storeless = later.copy(later.folder.with_name("storeless"))
    (storeless.folder / "mlflow.db").unlink()
    for name in ("mlruns", "forecasts", ".meritcast"):
        shutil.rmtree(storeless.folder / name)
    assert storeless.ran("scan", "publish").latest == pinned
    assert storeless.champion.tags["content_key"] == later.champion.tags["content_key"]
    assert storeless.champion.tags["data_hash"] == later.champion.tags["data_hash"]  # no new fit

    assert later.cli("promote", *ASKED, "--unpin")[0] == 0
    assert champion(later.ran("publish")) == (4, "2024-04-28")


def test_keep_days_removes_old_refits_but_nothing_that_matters(later):
    def kept():
        found = later.client.search_model_versions(f"name = '{NAME}'")
        assert len([*later.folder.glob("mlruns/**/MLmodel")]) == len(found)
        return sorted(int(version.version) for version in found)

    later.cli("promote", *ASKED, "--version", 2)
    later.cli("promote", *ASKED, "--unpin")
    later.edit("params.yaml", "seed: 0", "seed: 0\nretune: never")
    for end in ("2024-04-28", "2024-04-29", "2024-04-30"):
        later.reach(end).ran(*DAILY)
    issued = later.files("forecasts/*/*/2*/*")
    assert kept() == [1, 2, 3, 4, 5, 6]
    later.edit("params.yaml", "seed: 0", "seed: 0\nkeep_days: 1").ran("publish")
    assert kept() == [1, 2, 5, 6]  # the recipe's first, one once pinned, and the last two
    assert later.files("forecasts/*/*/2*/*") == issued
    later.cli("rollback", *ASKED)
    assert champion(later) == (5, "2024-04-29")
    assert "trained again" in later.cli("rollback", *ASKED)[1]
    assert champion(later)[1] == "2024-04-28"


def test_mlflow_names_the_live_version_at_once_and_calls_a_refit_a_refit(later):
    def texts():
        experiment = later.client.get_experiment_by_name(NAME)
        model = later.client.get_registered_model(NAME)
        return experiment.tags["mlflow.note.content"], model.description

    assert "A refit of" in later.champion.description
    assert "First champion" not in later.champion.description
    former = later.client.get_model_version(NAME, "1").description
    assert "Version 2 replaced it as champion. At the time: First champion" in former
    assert int(later.client.get_model_version_by_alias(NAME, "challenger").version) == 3
    assert all(" from 2024-" in text for text in texts())
    (live,) = (run for run in later.runs if run.info.run_name == "live")
    assert {m.step for m in later.client.get_metric_history(live.info.run_id, "alerts")} == {
        0,
        1,
        2,
    }
    for words, name in [
        (("promote", "--version", 2), " v2 (pinned).**"),
        (("promote", "--unpin"), " v2.**"),
        (("rollback",), " v2 (pinned).**"),
    ]:
        later.cli(words[0], *ASKED, *words[1:])
        assert all(name in text for text in texts())


def test_rollback_undoes_one_move_at_a_time(later):
    later.cli("promote", *ASKED, "--version", 1)
    assert champion(later)[0] == 1
    assert "not pinned" in later.cli("rollback", *ASKED)[1]
    assert champion(later)[0] == 3
    assert "It is pinned" in later.cli("rollback", *ASKED)[1]  # or the next run would undo it
    assert champion(later.ran("publish"))[0] == 2
    later.cli("rollback", *ASKED)
    assert champion(later)[0] == 1
    assert "no earlier champion" in later.cli("rollback", *ASKED)[1]
    assert len(later.ledger["actions"]) == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("promote", *ASKED, "--version", "9"), "has no version '9'"),
        (("promote", *ASKED, "--version", "be st"), "has no version 'be st'"),
        (("promote", *ASKED, "--unpin"), "nothing to unpin"),
        (("promote", *ASKED), "--version"),
        (("status", "smal"), "Did you mean 'small'"),
    ],
)
def test_a_bad_command_changes_nothing(first_run, words, message):
    before = first_run.ledger
    status, text = first_run.cli(*words)
    assert (status, message in text, first_run.ledger) == (2, True, before), text
