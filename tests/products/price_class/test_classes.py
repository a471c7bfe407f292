from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.presentation import presentation_of
from meritcast.forecasting.scoring import scoring_of
from meritcast.market.table import MarketData
from meritcast.report.plots import draw
from meritcast.scoring.classes import classify
from meritcast.sources.assemble import read_market
from meritcast.tuning.space import search_space
from meritcast.tuning.tune import tune
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel
from tests.support import counting_market, day, real, walker_for

COST = "price_class.cost=[[0, 1, 2], [5, 0, 1], [30, 10, 0]]"


def walker(market, *settings, last=None):
    short = "price_class.calibration_days=14"
    return walker_for(market, short, *settings, product="price_class", last=last and day(last))


def run(market, model, *settings, first="2023-11-20", last="2023-12-03", **chosen):
    made = walker(market, *settings, last=last)
    return backtest(made, [made.catalog.recipe(model, chosen)], day(first), day(last))[0]


def with_rules(market, **changes):
    return MarketData(market.rules.changed("price", **changes), market.table)


@pytest.mark.parametrize(
    ("name", "moving_average", "yesterday", "majority"),
    [("ontario", 31.9, 30.6, 35.7), ("alberta", 32.5, 24.5, 19.9)],
)
def test_the_baselines_reproduce_the_reference_figures(name, moving_average, yesterday, majority):
    made = walker(read_market(real(f"markets/{name}.yaml")), last="2008-12-31")
    recipes = [made.catalog.recipe(model) for model in ("moving_average", "yesterday", "majority")]
    errors = [
        r.scores["mpce"] for r in backtest(made, recipes, day("2008-01-01"), day("2008-12-31"))
    ]
    assert errors == pytest.approx([moving_average, yesterday, majority], abs=0.07)


def test_a_cut_model_gives_the_class_of_its_price(market):
    prices = walker_for(market, last=day("2023-12-03"))
    (record,) = prices.records(
        [prices.catalog.recipe("moving_average")], day("2023-11-20"), day("2023-12-03")
    )
    expected = classify(record["forecast"], market.rules.thresholds)
    np.testing.assert_array_equal(run(market, "moving_average").rows["class"], expected)


def test_a_cost_matrix_sets_the_decisions_and_the_headline(market):
    plain, costed = run(market, "svm_m2"), run(market, "svm_m2", COST)
    chances = costed.rows.matrix(["p0", "p1", "p2"])
    np.testing.assert_array_equal(
        costed.rows["class"], (chances @ costed.product.params.cost).argmin(axis=1)
    )
    assert costed.rows["class"].mean() > plain.rows["class"].mean()
    assert (
        costed.headline
        == costed.scores["cost"]
        < scoring_of(costed.product).loss(plain.rows).mean()
    )
    assert "first_decision" not in search_space(Catalog(costed.product), "svm_m2")
    with pytest.raises(InputError, match="3 rows of 3 costs"):
        walker(market, "price_class.cost=[[0, 1], [1, 0]]")


def test_a_lower_decision_threshold_calls_more_high_hours(market):
    eager, wary = (
        run(market, "svm_m2", first_decision=share).rows["class"] for share in (0.2, 0.8)
    )
    assert (eager >= wary).all()
    assert eager.sum() > wary.sum()


@pytest.mark.parametrize("model", ["svm_m1", "svm_m2", "majority", "lightgbm", "naive"])
@pytest.mark.parametrize("thresholds", [(900.0,), (-50.0, 30.0, 60.0, 900.0)])
def test_any_number_of_thresholds_even_with_unseen_classes(market, model, thresholds):
    table = run(with_rules(market, thresholds=thresholds), model, last="2023-11-21").table()
    chances = table.filter(regex=r"^p\d")
    assert chances.shape[1] == len(thresholds) + 1
    assert table["class"].max() < len(thresholds)
    assert chances.iloc[:, -1].max() < 0.05


@pytest.mark.parametrize("model", ["svm_m1", "svm_m2"])
def test_the_inputs_help_and_the_other_settings_work(market, model):
    alone = run(market, model, inputs="price").scores["brier"]
    for more in ({}, {"kernel": "polynomial"}, {"multiclass": "one_against_one"}):
        assert run(market, model, inputs="cushion", **more).scores["brier"] < alone


def test_input_sets_follow_the_market():
    catalog = walker(counting_market(columns=("price", "load"))).catalog
    assert search_space(catalog, "svm_m1")["inputs"].choices == ("price", "load")
    assert "supply_cushion" in catalog.skip_reason("svm_m1", {"inputs": "cushion"})


def test_the_cushion_is_computed_from_its_parts():
    parts = {"available_supply": 150.0, "load_forecast": 100.0, "reserve": 20.0}
    market = counting_market(columns=("price", *parts), known=dict.fromkeys(parts, "day_ahead"))
    rows = walker(MarketData(market.rules, market.table.assign(**parts))).rows
    np.testing.assert_allclose(rows["next:cushion"], 25)


def test_default_thresholds_come_from_the_first_week_and_are_served(market, tmp_path):
    open_ended = with_rules(market, thresholds=None)
    result = run(open_ended, "yesterday", last="2023-11-20")
    mean = market.table["price"][:"2023-08-21"].mean()
    assert result.product.thresholds == pytest.approx((mean, 2 * mean), rel=0.01)
    TrainedModel.train(walker(open_ended), result.recipe, day("2023-11-20")).save(tmp_path / "m")
    served = TrainedModel.load(tmp_path / "m").forecast(open_ended, result.table()["issued"][0])
    np.testing.assert_allclose(served["p1"], result.rows["p1"])


def test_a_quarter_hourly_market_is_classified_by_hourly_means():
    market = counting_market("2024-02-01", resolution="15min", thresholds=[100], issue_time="24:00")
    prices = pd.DataFrame(
        {"price": np.resize([0.0, 0, 0, 500], len(market.table))}, market.table.index
    )
    table = run(
        MarketData(market.rules, prices), "naive", first="2024-03-31", last="2024-03-31"
    ).table()
    assert table[["class", "actual"]].to_numpy().tolist() == [[1, 125]] * 23


def test_tuning_moves_the_decisions_but_never_the_thresholds(market):
    made = walker(market, "price_class.tuning={folds: 1, fold_days: 4}")
    plan = replace(made.product.params.budget, holdout_days=3, compare_days=3)
    (candidate,) = tune(made, ["svm_m2"], day("2023-11-01"), plan).candidates
    tuned = {
        "width",
        "penalty",
        "depth",
        "training_days",
        "inputs",
        "first_decision",
        "upper_decision",
    }
    assert candidate.trials[1].params.keys() == tuned


def test_the_report_has_each_exhibit(market):
    results = {model: run(market, model) for model in ("svm_m2", "yesterday", "moving_average")}
    product = results["svm_m2"].product
    shown = {
        e.key: e
        for e in presentation_of(product).charts(
            {m: r.rows for m, r in results.items()}, market.rules
        )
    }
    assert shown["by_month"].frame.loc["All", "yesterday"] == pytest.approx(
        results["yesterday"].headline
    )
    assert shown["confusion"].frame.iloc[:, :3].sum(axis=None) == 14 * 24
    assert shown["savings"].frame.iloc[:, 0].idxmax() == "Perfect foresight"
    sweep, rows = shown["sweep"].frame["yesterday"], results["yesterday"].rows
    cut = sweep.index[20]
    assert sweep[cut] == pytest.approx(
        100 * np.mean((rows["price.d1"] >= cut) != (rows["actual"] >= cut))
    )
    assert all(draw(shown[key], "test").startswith(b"\x89PNG") for key in ("reliability", "sweep"))
