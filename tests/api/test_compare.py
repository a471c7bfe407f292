"""Comparing models on a market, and comparing backtests that exist."""

import io
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.products.day_ahead.models.moving_average import MODEL as MOVING_AVERAGE
from meritcast.report.figures import Figure
from meritcast.scoring.significance import two_sided_p

DAYS = ("2024-03-20", "2024-04-02")  # The clock changes on one of these days.
FLAGS = ("--start", DAYS[0], "--end", DAYS[1])
MODELS = ("naive", "moving_average")
QUICK = {"day_ahead.calibration_days": 7, "week_ahead.calibration_days": 7, "jobs": 1}


@pytest.fixture(scope="module")
def results(market):
    return [meritcast.backtest(market, "day_ahead", *DAYS, model=m, params=QUICK) for m in MODELS]


def daily_errors(table):
    return (table["actual"] - table["forecast"]).abs().groupby(table["issued"]).mean().to_numpy()


def scores(comparison, model):
    return comparison.table.set_index("model").loc[model].drop("p").to_dict()


def table(errors, start="2024-01-01", zone="Europe/Berlin"):
    """Return someone's table of whole days, whose forecasts miss each day by its error."""
    time = pd.date_range(start, periods=24 * len(errors), freq="h", tz=zone)
    return pd.DataFrame({"time": time, "forecast": 50 + np.repeat(errors, 24), "actual": 50.0})


def test_the_scores_are_the_backtests_and_p_is_against_the_first(market, results):
    comparison = meritcast.compare(market, "day_ahead", *DAYS, models=MODELS, params=QUICK)
    assert list(comparison.table) == ["model", *results[0].scores, "p"]
    assert comparison.table["mae"].is_monotonic_increasing
    for result in results:
        np.testing.assert_equal(scores(comparison, result.model), result.scores)
    p = comparison.table.set_index("model")["p"]
    assert np.isnan(p["naive"])
    assert p["moving_average"] == pytest.approx(
        two_sided_p(*(daily_errors(r.table) for r in results))
    )
    pd.testing.assert_frame_equal(meritcast.compare(results).table, comparison.table)
    assert comparison.notes == results[0].notes


def test_a_member_of_an_ensemble_is_not_forecast_twice(market, monkeypatch):
    calls, predict = Counter(), MOVING_AVERAGE.predict

    def counted(self, rows):
        calls.update(rows.days.tolist())
        return predict(self, rows)

    monkeypatch.setattr(MOVING_AVERAGE, "predict", counted)
    params = QUICK | {"day_ahead.settings.ensemble.members": list(MODELS)}
    meritcast.compare(market, None, *DAYS, models="ensemble,moving_average", params=params)
    assert set(calls.values()) == {1}


def test_tuned_models_score_as_their_backtests_do(market):
    options = {"trials": 2, "params": QUICK | {"effort": "quick"}}
    models = ["naive", "similar_day"]
    comparison = meritcast.compare(market, "day_ahead", *DAYS, models=models, **options)
    alone = meritcast.backtest(market, "day_ahead", *DAYS, model="similar_day", **options)
    np.testing.assert_equal(scores(comparison, "similar_day"), alone.scores)
    assert set(alone.notes) <= set(comparison.notes)


def test_results_of_other_days_are_scored_on_the_days_that_all_have(market, results):
    shorter = meritcast.backtest(
        market, "day_ahead", "2024-03-27", DAYS[1], model="naive", params=QUICK
    )
    comparison = meritcast.compare({"long": results[0], "short": shorter})
    assert scores(comparison, "long") == pytest.approx(shorter.scores, nan_ok=True)
    assert "Only the 167 rows" in comparison.notes[-1]
    assert "leaves out 168 of long" in comparison.notes[-1]
    assert comparison.table["p"][1] == 1


def test_the_test_allows_for_overlapping_horizons(market):
    naive = meritcast.backtest(
        market, "week_ahead", "2024-03-01", "2024-03-20", model="naive", params=QUICK
    )
    other = naive.table.assign(forecast=naive.table["mean"])
    comparison = meritcast.compare({"naive": naive, "mean": other.sample(frac=1, random_state=0)})
    errors = daily_errors(naive.table), daily_errors(other)
    assert comparison.table["p"].max() == pytest.approx(two_sided_p(*errors, overlap=7))
    assert two_sided_p(*errors) != pytest.approx(two_sided_p(*errors, overlap=7))
    with pytest.raises(meritcast.InputError, match="naive has several forecasts of one time"):
        meritcast.compare({"naive": naive, "bare": other[["time", "forecast", "actual"]]})


@pytest.mark.parametrize(
    ("product", "models", "metric"),
    [
        ("price_class", "yesterday,naive", "mpce"),
        ("hour_ahead", "persistence,operator", "mae"),
        ("scenarios", "bootstrap,arma_moments", "crps"),
    ],
)
def test_other_products_are_ranked_by_their_own_score(long_market, product, models, metric):
    params = {f"{product}.calibration_days": 7, "scenarios.count": 5, "jobs": 1}
    days = "2024-03-01", "2024-03-10"
    comparison = meritcast.compare(long_market, product, *days, models=models, params=params)
    assert (comparison.metric, comparison.table[metric].is_monotonic_increasing) == (metric, True)
    has_one_issue = product == "scenarios"
    assert comparison.table["p"].count() == (0 if has_one_issue else 1)
    assert comparison.chart.kind == ("bars" if has_one_issue else "lines")


def test_the_chart_sums_the_loss_saved_and_verdicts_tell_luck():
    reference = np.array([4.0, 6, 5, 7, 3, 5, 6, 4])
    swings = np.array([1, -1, 2, -2, 0, 1, -1, -0.4])
    tables = {"old": reference, "close": reference + swings, "new": reference - 2 + swings / 10}
    comparison = meritcast.compare({name: table(errors) for name, errors in tables.items()})
    np.testing.assert_allclose(comparison.chart.frame["close"], -swings.cumsum(), atol=1e-9)
    assert Figure.of(comparison.chart).series["old"] == (0,) * 8
    assert comparison.verdicts[0] == (
        "new's MAE is 40.1% lower than old's, which is unlikely to be luck (p <0.001)."
    )
    assert "close's MAE is 1.0% lower than old's, which may be luck" in comparison.verdicts[1]


def test_a_price_that_an_issue_knew_is_no_forecast():
    inputs = np.repeat(["known", "projected"], 24)
    tables = {"a": table([0, 2]).assign(inputs=inputs), "b": table([0, 4]).assign(inputs=inputs)}
    assert meritcast.compare(tables).table["mae"].tolist() == [2, 4]


def test_two_days_are_too_few_for_a_test():
    comparison = meritcast.compare({"a": table([1, 2], zone=None), "b": table([3, 5], zone=None)})
    assert comparison.table["p"].isna().all()
    assert comparison.notes == (
        "There is no p-value, as the issues of 2 days are too few for a test.",
    )


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (table([1, 2]).assign(actual=51), "differ in 48 of 48 rows"),
        (table([1, 2], "2024-02-01"), "b has 2024-02-01 to 2024-02-02"),
        (table([1, 2], zone=None), "The times of b have no offset"),
        (table([1, 2]).drop(columns="actual"), "b has no column `actual`"),
        (table([1, 2]).assign(forecast="dear"), "forecast 'dear' in row 1 is no number"),
        (table([1, 2]).assign(time="01/02/2024"), "time '01/02/2024' in row 1 is no time"),
        (table([1, 2]).assign(forecast=np.nan), "no row with both"),
        (table([1, 2]).rename(columns={"forecast": "class"}), "holds classes or paths"),
        (3, "b is no backtest"),
    ],
)
def test_tables_that_do_not_compare_are_refused(other, message):
    with pytest.raises(meritcast.InputError, match=message):
        meritcast.compare({"a": table([1, 2]), "b": other})


def test_a_list_needs_two_backtests_with_different_names(results):
    with pytest.raises(meritcast.InputError, match="Two backtests are named naive"):
        meritcast.compare([results[0], results[0]])
    with pytest.raises(meritcast.InputError, match="two or more backtests"):
        meritcast.compare(results[:1])


def test_the_command_compares_models_and_the_files_of_their_backtests(cli, market_file):
    flags = (*FLAGS, "--set", "day_ahead.calibration_days=7")
    models = ("--models", ",".join(MODELS))
    status, out, error = cli("compare", market_file, *models, *flags, "--plot", "saved.png")
    assert (status, "than naive's" in error, "(simulated)" in error) == (0, True, True), error
    assert next(line for line in out.splitlines() if line.startswith("naive")).endswith(",")
    assert Path("saved.png").read_bytes().startswith(b"\x89PNG")

    for model in MODELS:
        words = ("--product", "day_ahead", "--model", model, "--out", f"{model}.csv")
        cli("backtest", market_file, *words, *flags)
    assert cli("compare", "naive.csv", "moving_average.csv", "--out", "both.csv")[:2] == (0, "")
    of_files = pd.read_csv("both.csv")
    assert list(of_files) == [
        "model",
        "mae",
        "rmse",
        "mape",
        "smape",
        "pinball",
        "coverage_90",
        "p",
    ]
    pd.testing.assert_frame_equal(of_files, pd.read_csv(io.StringIO(out))[of_files.columns])

    theirs = pd.read_csv("naive.csv")[["time", "forecast", "actual"]].round(2)[24:]
    theirs.assign(time=pd.to_datetime(theirs["time"], utc=True)).to_csv("vendor.csv", index=False)
    status, out, error = cli("compare", "vendor.csv", "moving_average.csv")
    assert (status, out.splitlines()[0]) == (0, "model,mae,rmse,mape,smape,p")
    assert "leaves out 24 of moving_average" in error


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("MARKET", "--models", "naive,lera", *FLAGS), "Did you mean 'lear'?"),
        (("MARKET", "--models", "naive,naive", *FLAGS), "--models names naive twice"),
        (("MARKET", "--models", "naive", *FLAGS), "--models needs two or more names"),
        (("MARKET", *FLAGS), "--models is required"),
        (("MARKET", "--models", "naive,lear"), "--start is required"),
        (("MARKET", "a.csv"), "one market file"),
        (("a.csv", "b.csv", "--plot", "saved.pdf"), "ends in .png"),
        (("a.csv", "b.csv", *FLAGS), "--start does not go with backtests that exist"),
        (("a.csv", "b.csv"), "a.csv: No such file"),
        (("a.csv", "a.csv"), "a.csv is given twice"),
    ],
)
def test_bad_input_gets_one_message(cli, market_file, words, message):
    words = [market_file if word == "MARKET" else word for word in words]
    status, out, error = cli("compare", *words)
    assert (status, out, len(error.splitlines())) == (2, "", 1), error
    assert message in error
