"""What `effort` asks for, and which settings are kept. The models' errors are known by design."""

from pathlib import Path

import pytest

from meritcast.cli.output import overrides
from meritcast.project.params import load_params
from meritcast.tuning.ranking import days
from meritcast.tuning.space import search_space
from meritcast.tuning.tune import tune
from meritcast.walk.walker import Walker
from tests.support import ROOT, day, walker_for

# Its best setting is far from the default on the days from FROM until UNTIL, and else the default.
MODEL = """
from typing import Annotated
import numpy as np
from meritcast import Model, ModelSettings, Search

class Settings(ModelSettings):
    shift: Annotated[float, Search(0, 80)] = 0.0

class Shifted(Model):
    Settings = Settings

    def predict(self, rows):
        off = (rows["day"] >= FROM) & (rows["day"] < UNTIL)
        return np.nan_to_num(rows["price.week"]) + 60 * off - self.settings.shift

MODEL = Shifted
"""
NOW = day("2024-04-01")
FOLDS = NOW - 56, NOW - 28


def tuned(market, off, models=("naive", "shifted"), now=NOW, earlier=None, *more):
    Path("models/day_ahead").mkdir(parents=True, exist_ok=True)
    text = MODEL.replace("FROM", str(off[0])).replace("UNTIL", str(off[1]))
    Path("models/day_ahead/shifted.py").write_text(text)
    params = load_params(Path(), overrides(["effort=quick", "day_ahead.calibration_days=7", *more]))
    catalog = params.catalog("day_ahead", market.rules)
    walker = Walker(catalog, catalog.product.all_rows(market), 0)
    return tune(walker, models, now, catalog.product.params.budget, None, earlier)


def test_a_gain_that_holds_on_unseen_days_is_kept(market):
    found = tuned(market, (0, 10**6)).of("shifted")
    assert (len(found.trials), found.recipe.settings["shift"] > 40) == (10, True)
    assert found.verdict.startswith("Tuned settings are kept")


def test_a_gain_on_the_folds_alone_is_dropped(market):
    ranking = tuned(market, FOLDS)
    assert (days(ranking.folds[0])[0], ranking.held_out_days[0]) == FOLDS
    found = ranking.of("shifted")
    assert (found.best.params["shift"] > 40, found.recipe.settings["shift"]) == (True, 0)
    assert found.verdict.startswith("The defaults stay")


def test_a_retuning_starts_from_the_earlier_best_and_draws_anew(market):
    first = tuned(market, (0, 10**6), now=NOW - 30)
    before, after = first.of("shifted"), tuned(market, (0, 10**6), earlier=first).of("shifted")
    assert after.trials[1].params == before.best.params
    assert after.trials[2].params != before.trials[2].params


def test_members_are_tuned_without_being_listed(market):
    members = "day_ahead.settings.ensemble.members=[shifted, moving_average]"
    ranking = tuned(market, (0, 10**6), ("naive", "ensemble"), NOW, None, members)
    (member,) = (m for m in ranking.members if m.recipe.model == "shifted")
    assert member.recipe.settings["shift"] > 40


def test_the_recommended_model_stays_while_history_is_short(long_market):
    walker = walker_for(long_market, "effort=quick", "scenarios.count=20", product="scenarios")
    plan = walker.product.params.budget.with_trials(1)
    ranking = tune(walker, ["bootstrap", "copula"], day("2023-04-01"), plan)
    assert ranking.recipes[0].model == "copula"
    assert "too little history" in ranking.reason


@pytest.mark.parametrize(
    ("product", "model", "settings"),
    [
        ("price_class", "svm_m2", {"width", "first_decision"}),
        ("mid_term", "lssvm", {"width"}),
        ("mid_term", "multi_lssvm", {"low", "high", "peak"}),
        ("hour_ahead", "regime_arx", {"low_edge", "high_edge"}),
        ("hour_ahead", "mars", {"lags"}),
        ("day_ahead", "lear", {"lags"}),
    ],
)
def test_the_demo_gives_each_kind_of_setting_ten_trials(market, product, model, settings):
    catalog = load_params(ROOT).catalog(product, market.rules)
    assert model in catalog.candidates
    assert catalog.product.params.budget.trials[catalog.model_class(model).is_slow] >= 10
    assert settings <= search_space(catalog, model).keys()


def test_a_key_that_is_set_wins_over_the_effort_which_is_standard_by_default():
    def plan(*settings):
        return load_params(Path(), overrides(settings)).day_ahead.budget

    own = plan("effort=standard", "day_ahead.tuning.folds=2", "day_ahead.holdout_days=28")
    assert (own.folds, own.holdout_days, own.trials) == (2, 28, plan("effort=standard").trials)
    assert plan() == plan("effort=standard")
