import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.forecasting.drivers import projected_gas
from meritcast.forecasting.presentation import presentation_of
from meritcast.market.table import MarketData
from meritcast.report.plots import draw
from meritcast.sources.assemble import read_market
from meritcast.sources.assumptions import read_assumptions
from meritcast.tuning.comparison import Judge
from meritcast.walk import request
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel
from tests.support import day, only, real, walker_for

pytestmark = pytest.mark.xdist_group("mid_term")


def walker(market, *settings):
    return walker_for(market, "mid_term.calibration_days=61", *settings, product="mid_term")


def run(made, model, issue="2023-10-01", **chosen):
    return backtest(made, [made.catalog.recipe(model, chosen)], day(issue), day(issue))[0]


@pytest.fixture(scope="module")
def made(long_market):
    free = long_market.rules.changed("price", floor=None, cap=None)
    return walker(MarketData(free, long_market.table))


@pytest.fixture(scope="module")
def served(made):
    return TrainedModel.train(made, made.catalog.recipe("fuel_lssvm"), day("2023-10-01"))


@pytest.fixture
def ask(served, long_market):
    """Forecast from October 2023, with the assumptions in a file of this text."""

    def forecast(text=None, **options):
        product, values = served.product, pd.DataFrame()
        if text:
            Path("plan.csv").write_text(text)
            values = read_assumptions(Path("plan.csv"), product.inputs.assumed, product.rules)
        market = request.assuming(product, long_market, served.trained_at, values)
        body = request.to_frame(request.cut(product, market, served.trained_at))
        return served.answer(body, **options)

    return forecast


@pytest.mark.parametrize(("settings", "error"), [([], 17.63), (["mid_term.inputs=given"], 11.83)])
def test_the_naive_reproduces_the_reference_figures(settings, error):
    new_england = walker(read_market(real("markets/new_england.yaml")), *settings)
    errors = [run(new_england, "naive", f"{year}-01-01").headline for year in (2006, 2007, 2008)]
    assert np.mean(errors) == pytest.approx(error, abs=0.01)


def test_a_backtest_and_its_tuning_see_no_future_load_or_gas(made, long_market):
    table = long_market.table.copy()
    table.loc["2023-10-01":, ["load", "gas_price"]] *= 1.5
    other = walker(MarketData(made.product.rules, table))
    ours, theirs = (run(each, "fuel_lssvm") for each in (made, other))
    pd.testing.assert_frame_equal(ours.table(), theirs.table())
    issue, now = day("2023-10-01"), made.rows.days[-1]
    scores = [Judge(each, (issue, issue), now).score(ours.recipe) for each in (made, other)]
    assert scores[0] == scores[1] > 0


def test_the_backtest_issues_again_when_its_horizon_runs_out(cli, long_market_file):
    words = (
        "backtest",
        long_market_file,
        "--product",
        "mid_term",
        "--model",
        "naive",
        "--end",
        "2024-01-15",
        "--set",
        "mid_term.issue=monthly",
    )
    table = pd.read_csv(
        io.StringIO(cli(*words, "--start", "2023-09-01", "--set", "mid_term.months=2")[1])
    )
    assert list(table["issued"].str[:10].unique()) == ["2023-09-01", "2023-11-01", "2024-01-01"]
    assert table["time"].is_unique
    assert (table["time"].iloc[-1][:13], set(table["inputs"])) == ("2024-01-15T23", {"projected"})
    assert "first of a month" in cli(*words, "--start", "2023-09-02")[2]


def test_each_output_says_which_inputs_it_had(ask):
    default, planned = ask(), ask("time,load,gas_price\n2023-10,9000,30\n2023-11,9500,35\n")
    assert set(default["inputs"]) == {"projected"}
    assert (
        planned.groupby(planned["time"].str[:7])["inputs"].max().tolist()
        == ["given"] * 2 + ["projected"] * 4
    )
    pd.testing.assert_frame_equal(planned.tail(2000), default.tail(2000))


def test_actual_values_as_assumptions_give_the_backtest(ask, made, long_market):
    actual = long_market.table.loc["2023-10-01":, ["load", "gas_price"]].to_csv()
    given = walker(MarketData(made.product.rules, long_market.table), "mid_term.inputs=given")
    np.testing.assert_allclose(ask(actual)["q95"], run(given, "fuel_lssvm").rows["q95"], atol=1e-6)


def test_a_daily_load_keeps_its_shape_and_gets_that_mean(served, long_market):
    product, issued = served.product, served.trained_at
    plan = pd.DataFrame({"load": [8000.0, 9000.0]}, product.schedule.horizon(issued)[[0, 24]])
    load = product.inputs.features(
        request.assuming(product, long_market, issued, plan), pd.DatetimeIndex([issued])
    )["given.load"]
    assert [load[:24].mean(), load[24:48].mean()] == pytest.approx([8000, 9000])
    assert np.ptp(load[24:48]) > 1000


def test_the_price_follows_gas_beyond_its_training_range(ask):
    low, high, higher = (
        ask(f"time,gas_price\n2023-10-01,{gas}\n", months=1)["forecast"].mean()
        for gas in (20, 80, 160)
    )
    assert higher > 1.3 * high > 2.2 * low


def test_monthly_output_averages_the_hours(ask):
    hours, months = ask(months=2), ask(months=2, output="monthly")
    assert list(months) == ["time", "base", "peak", "off_peak", "base_q05", "base_q95", "inputs"]
    assert list(months["time"]) == ["2023-10-01T00:00:00+02:00", "2023-11-01T00:00:00+01:00"]
    assert months["base"][0] == pytest.approx(hours["mean"][:745].mean())
    assert (months["peak"] > months["off_peak"]).all()


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,gas\n2023-10-01,3\n", {}, "cannot assume 'gas'.*gas_price"),
        ("time,load\n2020-01-01,3\n", {}, "no value for 2023-10-01"),
        ("time,load\n2023-10-01,lots\n", {}, "plan.csv, line 2"),
        (None, {"months": 37}, "1 to 36"),
        (None, {"output": "weekly"}, "hourly or monthly"),
    ],
)
def test_bad_assumptions_and_options_are_named(ask, text, options, message):
    with pytest.raises(InputError, match=message):
        ask(text, **options)


@pytest.mark.parametrize("columns", [["price"], ["price", "load_forecast"]])
def test_gas_is_optional_and_a_forecast_stands_in_for_load(long_market, columns):
    bare = walker(only(long_market, *columns), "mid_term.months=1")
    errors = {model: run(bare, model).headline for model in ("naive", "multi_lssvm", "ensemble")}
    assert max(errors.values()) < 1.5 * errors["naive"]
    assert bare.product.inputs.assumed == columns[1:]


@pytest.mark.parametrize(
    "chosen", [{"zones": 2}, {"zones": 5, "top": 50}, {"zones": 3, "low": -50}]
)
def test_empty_and_tiny_zones_are_ordinary(made, chosen):
    result = run(made, "multi_lssvm", **chosen)
    assert np.isfinite(result.rows["forecast"]).all()
    assert set(result.rows["predicted"][:, 2]) <= set(range(chosen["zones"]))


def test_without_gas_the_forecast_follows_a_new_level(long_market):
    rules = only(long_market, "price").rules.changed("price", cap=None)
    prices = long_market.table[["price"]].copy()
    prices[:"2023-05-31"] *= 4
    fallen = walker(MarketData(rules, prices), "mid_term.months=3")
    errors = {model: run(fallen, model).headline for model in ("naive", "recent", "ensemble")}
    assert max(errors["recent"], errors["ensemble"]) < 0.3 * errors["naive"]


def test_a_gas_spike_is_projected_to_fade():
    gas = projected_gas(np.append(np.full(360, 30.0), np.full(5, 90.0)), np.arange(180))
    assert gas[0] > 80
    assert gas[-1] == pytest.approx(30, rel=0.1)


def test_dearer_gas_leaves_negative_prices_negative(made, long_market):
    table = long_market.table.assign(price=long_market.table["price"] - 90)
    assert (table["price"] < 0).mean() > 0.7
    table.loc["2023-10-01":, "gas_price"] *= 3
    settings = "mid_term.months=2", "mid_term.inputs=given"
    negative = walker(MarketData(made.product.rules, table), *settings)
    for model in ("naive", "fuel_lssvm"):
        assert -70 < np.median(run(negative, model).rows["forecast"]) < -10


def test_the_report_has_each_exhibit(made):
    results = {model: run(made, model) for model in ("multi_lssvm", "naive")}
    shown = {
        e.key: e
        for e in presentation_of(made.product).charts(
            {m: r.rows for m, r in results.items()}, made.product.rules
        )
    }
    assert shown["prim"].frame.loc["naive", "PRIM of MAE"] == 0
    assert shown["zones_multi_lssvm"].frame["SCA"][0] > 25
    assert (len(shown["by_zone"].frame), list(shown["by_lead"].frame.index)) == (
        8,
        [1, 2, 3, 4, 5, 6],
    )
    assert results["naive"].scores["mae"] == results["naive"].scores["mae_projected"]
    contracts, rows = shown["contracts"].frame, results["multi_lssvm"].rows
    assert contracts["mean base"].iloc[0] == pytest.approx(rows["mean"][:745].mean())
    assert all(draw(shown[key], "test").startswith(b"\x89PNG") for key in ("forecast", "by_lead"))
