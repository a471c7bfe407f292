"""After each fault the champion loads, nothing stored is lost, and the next run makes it good."""

import os
import resource
import shutil
import signal
from functools import partial
from pathlib import Path

import pytest

from meritcast.common.errors import InputError
from meritcast.estimators.trees import BoostedTrees
from meritcast.products import product_class
from meritcast.walk.forecaster import TrainedModel
from tests.projects import DAILY, NAME, STAGES, TUNING, Project, kill_before

pytestmark = pytest.mark.xdist_group("faults")
NEW_MONTH = "2024-04-30"  # on which every stage has work
WORK = STAGES[:-2]


@pytest.fixture(scope="module")
def undisturbed(first_run, tmp_path_factory):
    return first_run.copy(tmp_path_factory.mktemp("calm") / "project").reach(NEW_MONTH).ran(*WORK)


def assert_intact(project, first_run):
    assert project.forecast("--issued", "2024-04-25").count("\n") == 25
    assert first_run.files("forecasts/*/*/2*/*").items() <= project.files("forecasts/**/*").items()
    assert first_run.files("mlruns/**/*.npz").items() <= project.files("mlruns/**/*.npz").items()
    assert project.ledger["decisions"][0] == first_run.ledger["decisions"][0]


def assert_made_good(project, undisturbed):
    assert project.files("forecasts/**/*.csv") == undisturbed.files("forecasts/**/*.csv")
    assert project.ledger["moves"][-1]["key"] == undisturbed.ledger["moves"][-1]["key"]
    assert not list(project.folder.rglob("*.partial"))


def test_kill_in_every_stage(project, first_run, undisturbed):
    project.reach(NEW_MONTH)
    for stage in STAGES[:-1]:
        for step in range(0, 100, 2):  # a stage gets a little further each time
            status, text = project.run(stage, fault=partial(kill_before, step))
            if status == 0:
                break
            assert status == -signal.SIGKILL, text
            if step == 0 or stage == "publish":
                assert_intact(project, first_run)
        assert step > 0
    assert_made_good(project.ran("scan", "publish", "summary"), undisturbed)
    assert project.ledger["decisions"] == undisturbed.ledger["decisions"]


def kill_while_the_store_is_made():
    from alembic import command

    command.upgrade = lambda *_: os.kill(os.getpid(), signal.SIGKILL)


def test_a_deleted_store_comes_back_even_if_that_is_killed(project, first_run):
    (project.folder / "mlflow.db").unlink()
    shutil.rmtree(project.folder / "mlruns")
    assert project.cli("status")[0] == 1
    assert project.run("publish", fault=kill_while_the_store_is_made)[0] == -signal.SIGKILL
    assert project.ran("scan", "publish").forecast() == first_run.forecast()
    assert_made_good(project, first_run)


def test_a_damaged_version_is_trained_again(project, first_run):
    for file in project.folder.glob("mlruns/**/arrays.npz"):
        file.write_bytes(b"")
    (project.folder / "forecasts/small/day_ahead/latest.csv").unlink()
    assert project.ran("publish").forecast() == first_run.forecast()


def limit_files_to(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_full_disk_in_every_stage(project, first_run, undisturbed):
    """The system refuses to write past a size, as it does when the disk is full."""
    project.reach(NEW_MONTH)
    for stage in STAGES[:-1]:
        status, text = project.run(stage, fault=partial(limit_files_to, 50))
        assert (status, "Free some space" in text, "Traceback" in text) == (2, True, False), text
        assert "Traceback" not in project.run(stage, fault=partial(limit_files_to, 9000))[1]
        if stage in ("ingest", "publish"):
            assert_intact(project, first_run)
        project.ran(stage)
    assert_made_good(project.ran("summary"), undisturbed)


def test_two_processes_take_turns_at_the_studies_and_the_registry(project, first_run, undisturbed):
    """DVC keeps runs in one folder apart. Its experiments share these from other folders."""
    project.reach(NEW_MONTH)
    for stage in WORK:
        copies = 2 if stage in ("tune", "publish") else 1
        runs = [project.start(*project.commands(stage)) for _ in range(copies)]
        for status, text in [run.wait() for run in runs]:
            assert (status, "meritcast:" in text) == (0, False), text
    assert_intact(project, first_run)
    assert_made_good(project, undisturbed)
    assert len(project.runs) == len(undisturbed.runs)


def test_a_moved_project_goes_on_and_a_copy_leaves_its_original_alone(project, first_run, tmp_path):
    project.forecast()
    copy, before = project.copy(tmp_path / "copy"), project.files("**/*")
    copy.reach("2024-04-26").ran(*DAILY)
    assert project.files("**/*") == before
    moved = Project(project.folder.rename(tmp_path / "moved"))
    assert_intact(moved, first_run)
    assert_made_good(moved.reach("2024-04-26").ran(*DAILY), copy)
    for each in (copy, moved):
        assert Path(each.client.get_model_version_download_uri(NAME, "1")).is_relative_to(
            each.folder
        )


def break_trees(but_for_the_default=False):
    fit = BoostedTrees.fit

    def broken(self, *data):
        if but_for_the_default and self.options["learning_rate"] == 0.1:
            return fit(self, *data)
        raise MemoryError("no room for trees")

    BoostedTrees.fit = broken


def break_training_of_trees():
    train = TrainedModel.train
    TrainedModel.train = lambda w, recipe: 1 / 0 if recipe.model == "lightgbm" else train(w, recipe)


def forget(project):
    """Drop the cached forecasts and models, so that trees must be fitted."""
    shutil.rmtree(project.folder / ".meritcast/memory", ignore_errors=True)


def afresh(project):
    """Undo the first run, but for MLflow's database, which is slow to make."""
    project.client.delete_registered_model(NAME)
    for name in ("ledger", "forecasts", "studies", "outputs", ".meritcast"):
        shutil.rmtree(project.folder / name)
    return project


@pytest.mark.parametrize(
    ("stage", "fault", "told"),
    [
        ("tune", partial(break_trees, True), "A trial of lightgbm failed"),
        ("tune", break_trees, "goes on without lightgbm"),
        ("backtest", break_trees, "goes on without lightgbm"),
        ("train", break_training_of_trees, "goes on without lightgbm"),
    ],
)
def test_a_failing_trial_or_model_stops_nothing(project, first_run, stage, fault, told):
    at = WORK.index(stage)
    forget(afresh(project).ran(*WORK[:at]))
    status, text = project.run(stage, fault=fault)
    assert (status, told in text, "Traceback" in text) == (0, True, False), text
    stamp = project.read(f"outputs/scanned/{stage}.json")
    status, text = project.run(*WORK[at + 1 :], "summary")
    assert (status, "ALERT" in text) == (0, "without" in told), text
    assert (project.champion.tags["model"] == "lightgbm") == ("trial" in told)

    assert project.ran("scan").read(f"outputs/scanned/{stage}.json") != stamp
    assert project.ran(*WORK[at:]).latest == first_run.latest
    assert project.ledger["decisions"][-1] == first_run.ledger["decisions"][0]


def test_a_champion_that_cannot_be_refitted_still_issues(project):
    forget(project)
    status, text = project.reach("2024-04-26").run(*DAILY, "summary", fault=break_trees)
    assert (status, "no room for trees" in text) == (2, True)
    assert "2024-04-27T00:00:00+02:00" in project.latest
    assert int(project.champion.version) == 1
    assert int(project.ran(*DAILY, "summary").champion.version) == 2


def break_months():
    def refuse(*_):
        raise InputError("no room for months")

    product_class("mid_term").all_rows = refuse


def test_a_failing_market_or_product_does_not_stop_the_others(project, undisturbed):
    (project.folder / "bad.yaml").write_text(project.read("small.yaml").replace("issue_", "isue_"))
    project.edit("params.yaml", "{small:", "{bad: bad.yaml, small:").reach(NEW_MONTH)
    project.edit("params.yaml", "[day_ahead]", "[mid_term, day_ahead]\njobs: 1")
    status, text = project.run(fault=break_months)
    assert (status, "Traceback" in text) == (2, False), text
    told = text.partition("Everything else has finished")[2]
    assert "bad: bad.yaml, line" in told
    assert "small: no room for months" in told
    assert_made_good(project, undisturbed)
    assert "Did you mean" in project.read("reports/bad.html")
    assert "no room for months" in project.read("reports/small.html")

    project.edit("params.yaml", "mid_term, ", "").edit("bad.yaml", "isue_", "issue_")
    project.ran(*DAILY[:3], *TUNING, "publish", "summary")
    assert "2024-04-26T00" in project.read("forecasts/bad/day_ahead/latest.csv")
