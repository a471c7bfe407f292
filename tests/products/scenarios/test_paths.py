import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from meritcast.common.errors import InputError
from meritcast.estimators.arma import Arma
from meritcast.forecasting.presentation import presentation_of
from meritcast.market.table import MarketData
from meritcast.report.plots import draw
from meritcast.scoring.paths import crps, risk, statistics
from meritcast.sources.assemble import read_market
from meritcast.walk import request
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel
from tests.support import day, real, walker_for

pytestmark = pytest.mark.xdist_group("scenarios")
LIKE = ("--like", "2023-09-01", "2023-11-30")


@pytest.fixture(scope="module")
def walker(long_market):
    return walker_for(long_market, product="scenarios")


@pytest.fixture(scope="module")
def served(walker):
    return TrainedModel.train(walker, walker.catalog.recipe("copula"))


@pytest.fixture(scope="module")
def body(long_market):
    return request.to_frame(long_market).tail(24 * 40)


def test_statistics_and_crps_follow_their_definitions():
    rng = np.random.default_rng(0)
    path, samples = rng.gamma(2, size=200), rng.normal(size=(1, 50))
    expected = [path.mean(), path.std(), stats.skew(path), stats.kurtosis(path, fisher=False)]
    np.testing.assert_allclose(statistics(path)[:4], expected)
    slow = np.abs(samples - 0.3).mean() - np.abs(samples - samples.T).mean() / 2
    assert crps(np.array([0.3]), samples) == pytest.approx(slow)
    assert risk(np.arange(1.0, 101))["expected_shortfall"] == 98


def test_the_white_noise_check_rejects_too_small_an_order():
    true = Arma([1, 7], [])
    true.mean_, true.ar_, true.ma_, true.deviation_ = 5, np.array([0.4, 0.4]), np.empty(0), 1
    series = true.simulate(np.random.default_rng(0), 1, 600)[0]
    (small_aic, small_p), (aic, p) = (
        Arma(lags, []).fit(series).diagnose(series, 7) for lags in ([1], [1, 7])
    )
    assert small_p < 0.001 < 0.05 < p
    assert aic < small_aic


@pytest.mark.parametrize("season", [("2018-03-15", "2018-05-24"), ("2018-05-25", "2018-09-24")])
def test_new_paths_have_the_real_seasons_statistics(cli, season):
    file = real("markets/pjm_outages.yaml")
    table = pd.read_csv(
        io.StringIO(cli("scenarios", file, "--like", *season, "--output", "daily")[1])
    )
    paths = table["price"].to_numpy().reshape(100, -1)
    actual = read_market(file).table["price"][slice(*season)].resample("D").mean().to_numpy()
    wanted = statistics(actual)
    allowed = [0.01 * wanted[0], 0.1 * wanted[1], 0.25, 0.75, 0.15]
    assert (np.abs(statistics(paths).mean(axis=0) - wanted) < allowed).all()
    assert np.corrcoef(actual, paths)[0, 1:].mean() < 0.4  # not the real path with jitter


@pytest.mark.parametrize("model", ["bootstrap", "arma_moments", "copula"])
def test_hours_average_to_the_daily_path_and_read_back(cli, market_file, model):
    words = ("scenarios", market_file, *LIKE, "--count", 5, "--model", model)
    assert cli(*words, "--out", "paths.csv")[0] == 0
    daily = pd.read_csv(io.StringIO(cli(*words, "--output", "daily")[1])).query("scenario == 3")
    Path("path.yaml").write_text(
        "timezone: Europe/Amsterdam\n"
        "sources: [{files: paths.csv, where: {scenario: 3}, columns: {price: price, load: demand}}]"
    )
    table = read_market(Path("path.yaml")).table
    assert len(table) == 91 * 24 + 1
    np.testing.assert_allclose(table.resample("D").mean(), daily[["price", "demand"]])
    assert table["price"].groupby(table.index.hour).mean().std() > 2
    assert cli(*words, "--seed", 1)[1] != Path("paths.csv").read_text() == cli(*words)[1]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            (*LIKE, "--set", "scenarios.settings.copula.kurtosis_tolerance=1e-6"),
            "`kurtosis_tolerance`",
        ),
        ((*LIKE, "--count", 10**7), "would not fit in memory"),
        (("--like", "2023-09-01", "2023-09-10"), "28 days or more"),
        (("--like", "2023-09-10", "2023-09-01"), "must run forwards"),
    ],
)
def test_impossible_wishes_are_refused(cli, market_file, more, message):
    status, _, error = cli("scenarios", market_file, *more)
    assert (status, message in error) == (2, True), error


def test_count_seed_and_period_are_parameters(served, body):
    ask = {"start": "2024-06-01", "end": "2024-06-10", "count": 4, "output": "daily"}
    table = served.answer(body, **ask)
    assert (len(table), table["time"][0]) == (40, "2024-06-01T00:00:00+02:00")
    assert not table.equals(served.answer(body, **ask, seed=5))
    assert served.answer(body, count=1)["time"][0] == "2024-04-06T00:00:00+02:00"
    for bad, message in (
        ({"count": 5000}, "limit is 500,000"),
        ({"start": "2020-01-01"}, "run forwards"),
    ):
        with pytest.raises(InputError, match=message):
            served.answer(body, **bad)


def test_risk_summarises_the_hourly_paths(served, body):
    paths, table = (
        served.answer(body, count=40),
        served.answer(body, count=40, output="risk").set_index("measure"),
    )
    cost = paths.groupby("scenario")["price"].sum()
    assert list(table.index) == ["average_price", "hours_from_60", "hours_from_120", "cost_of_1_mw"]
    assert table.loc["cost_of_1_mw", "expected_shortfall"] == pytest.approx(cost.nlargest(2).mean())
    assert table.loc["hours_from_60", "mean"] == pytest.approx((paths["price"] >= 60).sum() / 40)


def test_the_level_follows_recent_prices_and_a_gas_assumption(served, body):
    def level(table):
        return served.answer(table, output="daily")["price"].mean()

    dear_gas = pd.DataFrame(
        {"time": ["2024-04-07T00:00:00+02:00"], "gas_price": [3 * body["gas_price"].mean()]}
    )
    assert level(body.assign(price=2 * body["price"])) > 1.2 * level(body)
    assert level(pd.concat([body, dear_gas])) > 1.4 * level(body)


def test_spikes_cluster_and_prices_go_negative(long_market):
    free = MarketData(
        long_market.rules.changed("price", floor=None, cap=None),
        long_market.table,
    )
    table = free.table.assign(price=free.table["price"] - 35)
    made = walker_for(MarketData(free.rules, table), product="scenarios")
    paths = made.records([made.catalog.recipe("copula")], *[made.rows.days[-1]] * 2)[0]["forecast"]
    high = paths > np.quantile(paths, 0.9)
    assert high[1:][high[:-1]].mean() > 0.25
    assert (paths < 0).any()


def test_the_report_has_each_exhibit(walker):
    recipes = [walker.catalog.recipe(model) for model in ("copula", "bootstrap")]
    results = backtest(walker, recipes, day("2023-11-01"), day("2024-01-01"))
    shown = {
        e.key: e
        for e in presentation_of(walker.product).charts(
            {r.recipe.model: r.rows for r in results}, walker.product.rules
        )
    }
    assert list(shown["moments"].frame.index) == ["actual", "copula", "bootstrap"]
    assert shown["coverage"].frame.loc["copula", "90% band"] == results[0].scores["coverage_90"]
    assert all(
        draw(shown[k], "test").startswith(b"\x89PNG")
        for k in ("fan", "autocorrelation", "duration")
    )
