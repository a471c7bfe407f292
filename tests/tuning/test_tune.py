import numpy as np
import pytest

from meritcast.common.errors import InputError
from meritcast.estimators.trees import BoostedTrees
from meritcast.market.table import MarketData
from meritcast.tuning.storage import Journals
from meritcast.tuning.study import Study
from meritcast.tuning.tune import tune
from tests.support import day, walker_for

NOW = day("2023-11-17")
SMALL = (
    "day_ahead.tuning={folds: 2, fold_days: 5}",
    "day_ahead.holdout_days=7",
    "day_ahead.compare_days=30",
    "day_ahead.settings.lightgbm={trees: 8, num_leaves: 6}",
)


def run(market, trials, journals=None, *more):
    walker, storage = walker_for(market, *SMALL, *more), journals and Journals(journals)
    plan = walker.product.params.budget.with_trials(trials)
    return tune(walker, ["naive", "lightgbm"], NOW, plan, storage)


def trials_of(ranking):
    return ranking.candidate(ranking.recipe("lightgbm")).trials


@pytest.fixture(scope="module")
def ranking(market):
    return run(market, 9)


def test_the_defaults_go_first_and_fixed_settings_stay(ranking, market):
    default = walker_for(market, *SMALL).catalog.recipe("lightgbm").settings
    trials = trials_of(ranking)
    assert trials[0].params.items() < default.items()
    assert "lags" in trials[0].params
    assert "num_leaves" not in trials[0].params
    assert ranking.recipe("lightgbm").settings["num_leaves"] == 6


def test_poor_trials_are_pruned_on_folds_before_the_held_out_days(ranking):
    trials = trials_of(ranking)
    assert {trial.state for trial in trials} == {"complete", "pruned"}
    assert ranking.held_out == ("2023-11-10", "2023-11-16")
    assert ranking.folds == (("2023-10-31", "2023-11-04"), ("2023-11-05", "2023-11-09"))


def test_tuning_sees_nothing_from_after_its_issue_time(ranking, market):
    known = market.as_of(market.rules.issue_times(np.array([NOW]))[0]).table
    assert run(MarketData(market.rules, known.fillna(77.0)), 9) == ranking


def test_a_resumed_study_ends_like_an_undisturbed_one(ranking, market, tmp_path, monkeypatch):
    run(market, 3, tmp_path)
    for journal in tmp_path.glob("*.log"):  # as a kill leaves them
        journal.write_bytes(journal.read_bytes()[:-20])
        journal.with_suffix(".log.lock").touch()
    assert run(market, 9, tmp_path) == ranking
    monkeypatch.delattr(Study, "_run_batch")  # a finished study tries nothing
    assert run(market, 9, tmp_path) == ranking


def test_another_seed_tries_other_settings(ranking, market):
    assert trials_of(run(market, 2, None, "seed=1"))[1].params != trials_of(ranking)[1].params


def test_a_failing_trial_ends_nothing_and_gets_another_chance(
    ranking, market, monkeypatch, tmp_path, capsys
):
    fit, doomed = BoostedTrees.fit, trials_of(ranking)[1].params["learning_rate"]

    def flaky(self, *data):
        if self.options["learning_rate"] == doomed:
            raise FloatingPointError("diverged")
        return fit(self, *data)

    monkeypatch.setattr(BoostedTrees, "fit", flaky)
    failing = run(market, 3, tmp_path)
    assert [trial.state for trial in trials_of(failing)][:2] == ["complete", "fail"]
    assert "diverged" in capsys.readouterr().err
    assert run(market, 3, tmp_path) == failing
    monkeypatch.setattr(BoostedTrees, "fit", fit)
    assert run(market, 9, tmp_path) == ranking


def test_windows_shrink_to_the_history_and_too_little_gives_the_days_needed(market):
    shrunk = run(market, 1, None, "day_ahead.tuning.fold_days=40")
    assert "2023-08-15" < shrunk.folds[0][0] < shrunk.held_out[1] < "2023-11-17"
    walker = walker_for(market, *SMALL)
    with pytest.raises(InputError, match=r"\d+ days of prices are needed before 2023-08-23, and 8"):
        tune(walker, ["naive"], day("2023-08-23"), walker.product.params.budget)
