"""One distribution behind quantiles, mean, classes and paths, through the public API."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.forecasting.distribution import GRID, Distribution
from meritcast.forecasting.rows import Rows
from meritcast.scoring.paths import crps, energy
from tests.support import counting_market, simulated_file, walker_for

pytestmark = pytest.mark.xdist_group("distribution")
LONG_DAY = "2023-10-29"


def quick(product, **more):
    own = {"calibration_days": 28, **more}
    return {f"{product}.{key}": value for key, value in own.items()}


def test_the_views_of_a_uniform_distribution():
    uniform = Distribution(100 * GRID[None])
    assert uniform.mean == pytest.approx([50])
    np.testing.assert_allclose(uniform.quantiles([0.0001, 0.333]), [[0.01, 33.3]])
    np.testing.assert_allclose(uniform.chance_to_reach([-1, 12.5, 101]), [[1, 0.875, 0]])
    np.testing.assert_allclose(uniform.sample(4), [[12.5, 37.5, 62.5, 87.5]])


def test_a_price_at_the_cap_reaches_a_threshold_there():
    assert Distribution(np.minimum(100 * GRID[None], 80)).chance_to_reach([80]) == pytest.approx(
        0.2
    )


def test_the_energy_score_of_one_interval_is_the_crps():
    paths = np.random.default_rng(0).normal(size=(1, 50))
    assert energy(np.array([0.3]), paths) == pytest.approx(crps(np.array([0.3]), paths)[0])


@pytest.mark.parametrize("floor", [0, -np.inf])
def test_bands_go_below_zero_only_where_prices_do(floor):
    random, day = np.random.default_rng(0), np.repeat(np.arange(113), 24)
    level = random.uniform(-20, 100, len(day))
    forecast, actual = np.maximum([level, level + random.laplace(0, 20, len(day))], floor)
    same = dict.fromkeys(["forecast", "price.level", "price.d1", "price.week"], forecast)
    columns = {"day": day, "slot": np.arange(len(day)) % 24, "price.spread": 20 + 0 * level}
    columns |= {"issued": day, "known": day + 1}
    rows, catalog = Rows(columns | same | {"actual": actual}), walker_for(counting_market()).catalog
    table = catalog.calibrator(catalog.recipe("naive")).fit(rows).apply(rows)
    inside = (table["q05"] <= actual) & (actual <= table["q95"])
    assert (table["q05"].min() > -3) == (floor == 0)
    assert all(0.85 < third.mean() < 0.97 for third in np.array_split(inside[level.argsort()], 3))


@pytest.mark.parametrize(
    ("product", "more"), [("day_ahead", {}), ("week_ahead", {}), ("hour_ahead", {"hours": 3})]
)
def test_paths_have_the_quantiles_mean_and_classes_of_the_table(market, product, more):
    asked = {"params": quick(product, **more), "model": "persistence" if more else "naive"}
    table = meritcast.backtest(market, product, LONG_DAY, LONG_DAY, **asked).table
    result = meritcast.backtest(market, product, LONG_DAY, LONG_DAY, paths=400, **asked)
    assert list(result.table) == ["scenario", "time", "price", "issued", "actual"]
    assert result.scores["energy"] > 0
    paths = result.table.pivot(index=["issued", "time"], columns="scenario", values="price")
    np.testing.assert_allclose(paths.mean(axis=1), table["mean"])
    np.testing.assert_allclose((paths < 60).mean(axis=1), table["p0"], atol=0.005)
    np.testing.assert_allclose(table[["p0", "p1", "p2"]].sum(axis=1), 1)
    assert ((paths.to_numpy() < table[["q75"]].to_numpy() - 1e-9).mean(axis=1) < 0.755).all()
    assert ((paths.to_numpy() <= table[["q75"]].to_numpy() + 1e-9).mean(axis=1) > 0.745).all()
    assert paths.iloc[0].corr(paths.iloc[1], "spearman") > 0.4

    issued = table["issued"].iloc[0]
    whole = meritcast.Market(**vars(market))
    meritcast.train(whole.as_of(issued), product, **asked).save("saved")
    served = meritcast.load("saved").predict(whole, issued, paths=400)
    expected = result.table[result.table["issued"] == issued].drop(columns=["issued", "actual"])
    pd.testing.assert_frame_equal(served, expected, atol=1e-6)


def test_paths_of_quarter_hours_on_a_short_day_without_an_input(market):
    frame = market.table[["price", "wind_forecast"]]["2024-01-15":].resample("15min").interpolate()
    frame.loc["2024-03-31", "wind_forecast"] = np.nan
    terms = {"resolution": "15min", "known": {"wind_forecast": "day_ahead"}}
    fine = meritcast.Market.from_frame(frame, timezone="Europe/Amsterdam", **terms)
    params = quick("day_ahead") | {"late_inputs": "reduce"}
    trained = meritcast.train(
        fine.as_of("2024-03-30T11:00"), "day_ahead", model="naive", params=params
    )
    table, paths = trained.predict(fine, "2024-03-30"), trained.predict(fine, "2024-03-30", paths=7)
    assert (len(paths), set(paths["missing"])) == (7 * 92, {"wind_forecast"})
    np.testing.assert_allclose(paths.groupby("time")["price"].mean(), table["mean"])


@pytest.mark.parametrize(
    ("product", "paths", "message"),
    [
        ("day_ahead", 0, "Ask for 1 to"),
        ("day_ahead", 2.5, "Ask for 1"),
        ("price_class", 5, "apply"),
    ],
)
def test_a_wrong_number_of_paths_is_refused(market, product, paths, message):
    with pytest.raises(meritcast.InputError, match=message):
        meritcast.backtest(market, product, LONG_DAY, LONG_DAY, paths=paths)


def test_every_product_takes_the_same_default_thresholds(market):
    unset = replace(market, rules=market.rules.with_thresholds(None))
    notes = {
        meritcast.backtest(unset, p, LONG_DAY, LONG_DAY, model=m, params=quick("day_ahead")).notes
        for p, m in (("day_ahead", "naive"), ("price_class", "yesterday"))
    }
    assert len(notes) == 1
    assert "Class boundaries" in notes.pop()[0]


KNOWS_ITS_NOISE = """import numpy as np
from meritcast import Model, Prediction
class Mine(Model):
    def predict(self, rows):
        point, size = 50 + 0 * rows["slot"], rows["noise.d0"]
        return {}
MODEL = Mine
"""


@pytest.fixture
def noisy():
    """A market whose input tells the size of each hour's noise."""
    times = pd.date_range("2024-01-01", periods=24 * 90, freq="h")
    random = np.random.default_rng(0)
    size = random.choice([1.0, 10.0], len(times))
    frame = pd.DataFrame({"price": 50 + random.normal(0, size), "noise": size}, times)
    return meritcast.Market.from_frame(frame, timezone="UTC", known={"noise": "day_ahead"})


def with_model(market, returned, **asked):
    Path("models/day_ahead").mkdir(parents=True, exist_ok=True)
    Path("models/day_ahead/mine.py").write_text(KNOWS_ITS_NOISE.format(returned))
    asked = {"model": "mine"} | asked
    return meritcast.backtest(market, "day_ahead", "2024-03-01", "2024-03-28", **asked)


def test_a_models_own_quantiles_sharpen_its_bands_and_an_ensembles(noisy):
    too_narrow = "Prediction(point, {0.1: point - size / 4, 0.9: point + size / 4})"
    alone = {"model": "ensemble", "params": {"day_ahead.settings.ensemble.members": ["mine"]}}
    plain = with_model(noisy, "point").scores
    for scores in (with_model(noisy, too_narrow, **asked).scores for asked in ({}, alone)):
        assert scores["mae"] == pytest.approx(plain["mae"], rel=1e-3)  # an ensemble corrects it
        assert scores["pinball"] < 0.93 * plain["pinball"]
        assert 87 < scores["coverage_90"] < 94


@pytest.mark.parametrize(
    ("quantiles", "message"),
    [
        ("{0.5: point}", "two or more"),
        ("{5: point, 95: point}", "between 0 and 1"),
        ("{0.1: point[1:], 0.9: point}", "for the level 0.1"),
        ("{0.1: point, 0.9: np.nan * point}", "NaN or infinity for the level 0.9"),
    ],
)
def test_unsound_quantiles_name_the_file_and_line(noisy, quantiles, message):
    with pytest.raises(meritcast.InputError, match=f"mine.py, line 4: .*{message}"):
        with_model(noisy, f"Prediction(point, {quantiles})")


def test_a_market_file_is_forecast_without_a_project_or_hindsight(cli, tmp_path):
    file = simulated_file(tmp_path, "2024-01-01", "2024-03-20")
    asked = ["--model", "lear", "--set", "day_ahead.calibration_days=7"]
    status, out, said = cli("forecast", file, "--issued", "2024-03-09", *asked)
    assert (status, "hindsight" in said) == (0, False), said
    days = ["--start", "2024-03-10", "--end", "2024-03-10"]
    expected = pd.read_csv(
        io.StringIO(cli("backtest", file, "--product", "day_ahead", *days, *asked)[1])
    )
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected.iloc[:, :-2], atol=1e-6)
    status, out, _ = cli("forecast", file, "--paths", "3", *asked)
    assert (status, len(out.splitlines())) == (0, 1 + 3 * 24)
    assert "go with a market file" in cli("forecast", "small", *asked)[2]
    assert "none.yaml" in cli("forecast", "none.yaml")[2]
