import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.forecasting.presentation import presentation_of
from meritcast.market.table import MarketData
from meritcast.products.hour_ahead.charts import in_high_region
from meritcast.report.plots import draw
from meritcast.scoring import fit
from meritcast.scoring.point import rmse
from meritcast.sources.assemble import read_market
from meritcast.walk import request
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel
from tests.support import counting_market, day, only, real, walker_for

LEARNERS = ["mars", "regime_arx", "lightgbm", "neural"]


def walker(market, *settings, last=None):
    short = "hour_ahead.calibration_days=7"
    return walker_for(market, short, *settings, product="hour_ahead", last=last and day(last))


def run(market, model, *settings, first="2023-11-20", last="2023-11-26", **chosen):
    made = walker(market, *settings, last=last)
    return backtest(made, [made.catalog.recipe(model, chosen)], day(first), day(last))[0]


@pytest.mark.parametrize(("delays", "age"), [({}, 1), ({"price": "10min"}, 2)])
def test_persistence_is_the_latest_known_price(delays, age):
    table = run(
        counting_market(delays=delays), "persistence", first="2024-03-31", last="2024-03-31"
    ).table()
    assert list(table["actual"] - table["forecast"]) == [age] * 23
    assert table["issued"].equals(table["time"])


def test_it_is_skipped_where_the_auction_has_set_the_price():
    with pytest.raises(InputError, match="the auction has set the price"):
        walker(counting_market(known={"price": "after_auction"}))


@pytest.mark.parametrize("model", LEARNERS)
def test_the_operators_forecast_helps_but_is_not_needed(market, model):
    alone = only(market, "price")
    gappy = market.table.copy()
    gappy.loc[gappy.index.hour % 5 == 0, ["operator_price", "load_forecast"]] = np.nan
    errors = [run(m, model).headline for m in (market, MarketData(market.rules, gappy), alone)]
    assert errors[0] < errors[1] < 1.1 * errors[2] < 1.6 * run(alone, "persistence").headline
    assert "operator_price" in walker(alone).catalog.skip_reason("operator")


def test_a_request_may_leave_out_the_operators_forecasts(market):
    made = walker(market)
    served = TrainedModel.train(made, made.catalog.recipe("regime_arx"))
    body = request.to_frame(market).drop(columns=["operator_price", "load_forecast"]).tail(24 * 18)
    (reply,) = served.answer(body).to_dict("records")
    assert reply["time"] == "2024-04-06T00:00:00+02:00"
    assert reply["regime_calm"] + reply["regime_up"] + reply["regime_down"] == pytest.approx(1)


@pytest.mark.parametrize("model", LEARNERS)
def test_the_loss_chooses_between_the_median_and_the_mean(model):
    market = counting_market("2024-01-01", "2024-04-10")
    spiky = 20 + 200.0 * (np.random.default_rng(0).random(len(market.table)) < 0.1)
    market = MarketData(market.rules, market.table.assign(price=spiky))
    dates = {"first": "2024-04-04", "last": "2024-04-10"}
    median, mean = (
        run(market, model, f"hour_ahead.loss={loss}", **dates) for loss in ("mae", "rmse")
    )
    assert np.median(median.rows["forecast"]) < 24 < 30 < mean.rows["forecast"].mean()
    assert mean.headline == pytest.approx(mean.scores["rmse"])


def test_a_year_old_month_without_spikes_is_widened():
    market = counting_market("2023-01-01", "2024-04-10")
    price = np.where(
        market.table.index.month == 2, np.resize([20.0] * 23 + [900], len(market.table)), 20
    )
    made = walker(MarketData(market.rules, market.table.assign(price=price)))
    model = made.catalog.model(
        made.catalog.recipe("regime_arx", {"window": "year_earlier", "edges": [30, 100, 300, 500]}),
        0,
    )
    for date, months in (("2024-02-01", [2]), ("2024-03-01", [2, 3, 4])):
        history = made.rows.history(day(date))
        times = made.product.clock.local(model.fit(history)._window(history, day(date))["time"])
        assert (list(times.month.unique()), list(times.year.unique())) == (months, [2023])


def test_the_band_widens_where_the_operators_price_is_missing(market):
    table = market.table.copy()
    table.loc["2023-11-20":, "operator_price"] = np.nan
    usual, blind = (
        run(m, "mars", last="2023-11-21").rows for m in (market, MarketData(market.rules, table))
    )
    assert np.mean(blind["q95"] - blind["q05"]) > 1.5 * np.mean(usual["q95"] - usual["q05"])


def test_a_delay_leaves_the_daily_lag_exact():
    rows = walker(counting_market(delays={"price": "10min"})).rows.recent(3).scored()
    assert set(rows["actual"] - rows["price.h24"]) == {24}


def test_an_issue_inside_a_long_gap_is_refused(market):
    made = walker(market)
    table = market.table.copy()
    table.loc["2024-04-01":"2024-04-03", "price"] = np.nan
    served = TrainedModel.train(made, made.catalog.recipe("persistence"))
    with pytest.raises(InputError, match="lacks price"):
        served.answer(request.to_frame(MarketData(market.rules, table)), "2024-04-03T10:00")


def test_an_ensemble_without_a_member_that_can_run_is_skipped():
    made = walker(counting_market(), "hour_ahead.settings.ensemble.members=[operator]")
    assert "none of its members" in made.catalog.skip_reason("ensemble")


def test_mars_gives_its_equation(market):
    made = walker(market, last="2023-11-01")
    assert "max(operator_price[t] - " in made.equation(made.catalog.recipe("mars"))
    assert "operator" not in made.equation(made.catalog.recipe("mars", {"inputs": "price"}))
    assert made.equation(made.catalog.recipe("persistence")) is None


def test_the_report_has_each_exhibit(market):
    results = {model: run(market, model) for model in ("regime_arx", "operator")}
    shown = {
        e.key: e
        for e in presentation_of(results["operator"].product).charts(
            {m: r.rows for m, r in results.items()}, market.rules
        )
    }
    assert (
        shown["weekly_mape"].frame.loc["2023-11-20", "operator"]
        == results["operator"].scores["mape"]
    )
    assert shown["fit"].frame.loc["operator", "All: RMSE"] == results["operator"].scores["rmse"]
    assert all(
        draw(shown[k], "test").startswith(b"\x89PNG")
        for k in ("autocorrelation", "normal_plot", "regimes")
    )


def test_the_operators_scores_are_the_papers():
    table = read_market(real("markets/alberta.yaml")).table.loc["2014-06"]
    actual, forecast = table["price"].to_numpy(), table["operator_price"].to_numpy()
    high = in_high_region(actual, forecast, 100)
    scores = [f(actual[high], forecast[high]) for f in (rmse, fit.correlation, fit.fitting_rate)]
    assert scores == pytest.approx([268.46, 63.42, 1.84], abs=0.02)


def test_autocorrelation_matches_pandas_on_a_long_series():
    series = np.cumsum(np.random.default_rng(0).normal(size=20_000)) % 10
    assert fit.autocorrelation(series, 3)[2] == pytest.approx(
        pd.Series(series).autocorr(3), abs=1e-3
    )
