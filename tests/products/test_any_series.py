"""Products and models on a reserve in blocks, on a later auction, and on a load."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.common.errors import InputError
from meritcast.forecasting.catalog import model_origins
from meritcast.products import product_class
from meritcast.walk.forecaster import TrainedModel
from tests.products.test_contract import params_with, smaller
from tests.support import simulated_file, walker_for

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.xdist_group("series")]
LONG_DAY = "2023-10-29"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = simulated_file(tmp_path_factory.mktemp("series"), "2022-08-01", "2023-11-05", True)
    path.write_text(path.read_text().replace("series:", "series:\n  load: {kind: power}\n "))
    return path


@pytest.fixture(scope="module")
def whole(file):
    return meritcast.read(file)


@pytest.fixture(scope="module")
def short(whole):
    return since(whole, "2023-08-25")


def since(market, first):
    return replace(
        market, table=market.table[first:], finest=market.finest and since(market.finest, first)
    )


def run(market, series, product="day_ahead", model=None, days=(LONG_DAY, LONG_DAY), **options):
    params = {f"{product}.calibration_days": 7, "mid_term.months": 1, "scenarios.count": 5}
    for setting in [*smaller(product), *smaller("day_ahead")]:
        key, _, value = setting.partition("=")
        params[key] = int(value)
    return meritcast.backtest(
        market, product, *days, model=model, series=series, params=params, **options
    )


def test_several_gates_keep_every_later_value_from_every_model(whole):
    """The future is filled with noise at each series' own issue time, in the finest table."""
    for series in ("fcr", "price", "intraday", "load"):
        seen = whole.with_target(series)
        for product in ("day_ahead", "week_ahead", "price_class", "hour_ahead"):
            if product_class(product).skip_reason(seen.rules):
                continue
            kind = params_with("hour_ahead.hours=12").catalog(product, seen.rules).product
            issued = kind.schedule.latest_issue(pd.Timestamp("2023-10-28T14:30+02:00"))
            known = whole.finest.as_of(issued).table
            noise = np.random.default_rng(0).uniform(0, 5000, known.shape)
            spoilt = replace(whole.finest, table=known.where(known.notna(), noise))
            issues = kind.schedule.issues(seen)
            issues = issues[issues <= issued][-30:]
            ours, theirs = (
                kind.rows(market, issues, with_base=False)
                for market in (seen, spoilt.with_target(series))
            )
            last = ours.days[-1]
            for part in ("history", "unanswered"):
                handed = [getattr(rows, part)(last) for rows in (ours, theirs)]
                for name, values in handed[0].columns.items():
                    where = f"{series}, {product}, {name}"
                    if values.dtype.kind == "f":
                        np.testing.assert_allclose(values, handed[1][name], 1e-12, err_msg=where)
                    else:
                        np.testing.assert_array_equal(values, handed[1][name], err_msg=where)


MODELS = [
    (product, model)
    for product in ("day_ahead", "week_ahead", "price_class")
    for model, origin in model_origins(product_class(product)).items()
    if not re.search("pretrained|vendor|coupled|base_model", origin)
]


@pytest.mark.parametrize(("product", "model"), MODELS)
def test_every_model_forecasts_the_blocks_of_the_longest_day(short, product, model):
    table = run(short, "fcr", product, model).table
    first_day = table[table["time"].dt.day == 29]
    assert list(first_day["time"].dt.hour) == [0, 4, 8, 12, 16, 20]
    assert first_day["issued"].iloc[0].hour == 7
    numbers = table.drop(columns=["time", "issued", "actual"]).astype(float)
    assert np.isfinite(numbers).all(axis=None)
    assert (numbers >= 0).all(axis=None)


@pytest.mark.parametrize(
    ("series", "product", "model"),
    [
        ("fcr", "mid_term", "ensemble"),
        ("fcr", "mid_term", "lssvm_armax"),
        ("fcr", "scenarios", "copula"),
        ("load", "mid_term", "ensemble"),
        ("load", "scenarios", "bootstrap"),
    ],
)
def test_months_are_forecast_in_the_series_own_intervals(whole, series, product, model):
    result = run(whole, series, product, model, ("2023-10-01", "2023-10-31"))
    table = result.table
    assert table["time"].nunique() == {"fcr": 31 * 6, "load": 31 * 24 + 1}[series]
    values = table["forecast" if product == "mid_term" else "price"]
    assert values.min() >= 0
    assert values.mean() == pytest.approx(table["actual"].mean(), rel=0.5)


def test_hour_ahead_forecasts_a_load_and_is_skipped_where_a_gate_has_closed(short):
    assert run(short, "load", "hour_ahead").scores["rmae"] < 0.7
    with pytest.raises(InputError, match=r"`known\.fcr` is after_auction"):
        run(short, "fcr", "hour_ahead")


@pytest.mark.parametrize("resolution", ["2h", "24h"])
def test_any_block_that_divides_the_day_is_forecast(short, resolution):
    keys = {"series": {"fcr": {"kind": "reserve", "resolution": resolution}}}
    frame = short.table[["fcr", "wind_forecast"]]
    market = meritcast.Market.from_frame(
        frame, timezone="Europe/Amsterdam", known={"wind_forecast": "day_ahead"}, **keys
    )
    table = run(market, "fcr", "week_ahead").table
    assert len(table) == 7 * 24 // int(resolution[:-1])
    assert np.isfinite(table["q95"]).all()


def test_an_earlier_series_of_the_same_hours_is_improved_on(short):
    frame = short.table[["price"]]
    bias = 8 * np.sin(frame.index.hour / 4)
    early = frame["price"] + bias + np.random.default_rng(0).normal(0, 2, len(frame))
    known = {"price": "after_auction", "early_price": "day_ahead"}
    keys = {"timezone": "Europe/Amsterdam", "known": known}
    market = meritcast.Market.from_frame(frame.assign(early_price=early), **keys)
    result = run(market, None, days=("2023-10-20", "2023-11-02"))
    assert "difference" in result.settings["members"]
    assert result.scores["mae"] < 0.6 * (early - frame["price"]).abs().mean()


def test_a_price_without_an_earlier_series_keeps_the_usual_members(market):
    catalog = walker_for(market).catalog
    assert catalog.settings("ensemble").members == ("lear", "neural", "lightgbm")


def test_solar_power_is_never_negative_and_is_zero_at_night():
    times = pd.date_range("2023-08-01", "2023-11-01", freq="h", tz="UTC")
    clouds = np.random.default_rng(0).random(len(times) // 24 + 1).repeat(24)[: len(times)]
    solar = np.sin((times.hour - 6) / 12 * np.pi).to_numpy().clip(0).round(6) * clouds
    keys = {"timezone": "UTC", "series": {"solar": {"kind": "power", "unit": "kW"}}}
    market = meritcast.Market.from_frame(pd.DataFrame({"solar": solar}, times), **keys)
    result = run(market, "solar")
    assert (result.table["q05"] >= 0).all()
    assert (result.table["forecast"][:6] == 0).all()
    assert "battery_share" not in result.scores
    with pytest.raises(InputError, match="Name one of its series with `series`: solar"):
        run(market, None)


def test_paths_of_one_number_go_together_as_the_errors_of_their_series_do():
    times = pd.date_range("2023-06-01", "2023-11-01", freq="h", tz="UTC", inclusive="left")
    shock, other = np.random.default_rng(0).normal(0, 10, (2, len(times) // 24)).repeat(24, axis=1)
    noise = np.random.default_rng(1).normal(0, 1, (4, len(times)))
    columns = {"price": 60 + shock, "same": 60 + shock, "fcr": 60 - shock, "apart": 60 + other}
    series = {"same": {"issue_time": "09:00", "gate_closure": "11:00"}, "apart": {}}
    series["fcr"] = {"kind": "reserve", "resolution": "4h", "gate_closure": "11:00"}
    keys = {"timezone": "UTC", "series": series, "gate_closure": "12:00"}
    market = meritcast.Market.from_frame(pd.DataFrame(columns, times) + noise.T, **keys)
    levels = {}
    for name in columns:
        days = LONG_DAY, LONG_DAY
        options = {"model": "moving_average", "series": name, "paths": 400}
        table = meritcast.backtest(market, "day_ahead", *days, **options).table
        levels[name] = table.groupby("scenario")["price"].mean()
    with_price = pd.DataFrame(levels).corr()["price"]
    assert with_price["same"] > 0.9 and with_price["fcr"] < -0.9
    assert abs(with_price["apart"]) < 0.25


def test_a_request_and_its_answer_use_the_market_files_names(short, tmp_path):
    seen = short.with_target("fcr")
    forecaster = meritcast.train(short, "day_ahead", model="lear", series="fcr")
    forecaster.save(tmp_path / "saved")
    expected = forecaster.predict(short)
    pd.testing.assert_frame_equal(meritcast.load(tmp_path / "saved").predict(short), expected)
    served = TrainedModel.load(tmp_path / "saved")
    body = served.request(seen.flat, {})["table"]
    assert list(body)[:3] == ["time", "fcr", "price"]
    assert body["price"].dropna().iloc[0] == seen.table["price"][body["time"].iloc[0]]
    np.testing.assert_allclose(served.answer(body)["forecast"], expected["forecast"], atol=1e-6)
    assert set(served.answer(body.assign(price=np.nan))["missing"]) == {"price"}
    with pytest.raises(InputError, match="lacks the column fcr"):
        served.answer(body.drop(columns="fcr"))


def test_a_battery_is_not_planned_on_a_reserve(short):
    Path("battery.yaml").write_text("battery: {power_mw: 1, capacity_mwh: 2}")
    with pytest.raises(InputError, match=r"battery\.yaml: market: .* fcr has `kind: reserve`"):
        run(short, "fcr", asset="battery.yaml")
