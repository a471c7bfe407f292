"""Inputs that are late, always delayed, or many."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.products.day_ahead.columns import choose
from meritcast.products.day_ahead.drivers import from_drivers
from tests.support import only, real, walker_for

SPAN = "2024-01-01", "2024-03-30"
QUICK = {"day_ahead.calibration_days": 56, "day_ahead.settings.lightgbm.trees": 40}
AHEAD = ["load_forecast", "wind_forecast", "supply_cushion", "outages"]


@pytest.fixture(scope="module")
def uncapped(market):
    return replace(market, rules=market.rules.changed("price", floor=None, cap=None))


def blanked(market, names):
    late = market.table.index.day_of_year % 5 == 0
    return replace(
        market, table=market.table.assign(**{n: market.table[n].mask(late) for n in names})
    )


def run(market, model="lightgbm"):
    return meritcast.backtest(market, "day_ahead", *SPAN, model=model, params=QUICK)


def test_late_days_are_named_and_get_wider_bands_that_hold(uncapped):
    whole, result = run(uncapped).table, run(blanked(uncapped, AHEAD))
    table, late = result.table, whole["time"].dt.day_of_year % 5 == 0
    assert "missing" not in whole
    assert list(table["missing"]) == list(np.where(late, ";".join(AHEAD), ""))
    assert "without outages, which is missing on 2024-01-05, 2024-01-10" in " ".join(result.notes)
    width = table["q95"] - table["q05"]
    assert width[late].mean() > 1.3 * width[~late].mean()
    assert 0.82 < table["actual"].between(table["q05"], table["q95"])[late].mean() < 0.98
    errors = [
        (each["actual"] - each["forecast"]).abs()[late].mean()
        for each in (table, run(uncapped, "naive").table)
    ]
    assert errors[0] < 0.9 * errors[1]


def test_the_trees_forecast_a_day_without_any_input_as_in_a_market_of_prices(uncapped):
    markets = only(uncapped, "price"), blanked(only(uncapped, "price", *AHEAD), AHEAD)
    alone, ours = (run(market).table for market in markets)
    late = ours["time"].dt.day_of_year % 5 == 0
    np.testing.assert_allclose(ours["forecast"][late], alone["forecast"][late])
    assert not np.allclose(ours["forecast"][~late], alone["forecast"][~late])


@pytest.mark.parametrize("gone", ["tomorrow", "altogether", "until tomorrow"])
def test_late_inputs_says_whether_a_forecast_reduces_or_refuses(market, gone):
    table = market.table.copy()
    span = {
        "tomorrow": ["2024-04-06", None],
        "altogether": [None],
        "until tomorrow": ["2024-04-05"],
    }
    table.loc[slice(*span[gone]), "wind_forecast"] = np.nan
    late, market = meritcast.Market(market.rules, table), meritcast.Market(**vars(market))
    refusing = {"late_inputs": "refuse"}
    with pytest.raises(meritcast.InputError, match="lacks wind_forecast for 2024-0"):
        meritcast.train(market, "day_ahead", model="naive", params=refusing).predict(late)
    trained = meritcast.train(market, "day_ahead", model="lightgbm", params=QUICK)
    assert "missing" not in trained.predict(market)
    assert set((reply := trained.predict(late))["missing"]) == {"wind_forecast"}
    assert (reply["q95"] - reply["q05"]).mean() > trained.predict(market).eval("q95 - q05").mean()
    assert np.isfinite(reply.filter(regex="forecast|q")).all(axis=None)


def test_the_command_names_the_day_that_lacked_an_input(cli):
    days = "--start", "2024-04-05", "--end", "2024-04-07"
    status, out, err = cli(
        "backtest", real("field/late_load.yaml"), "--product", "day_ahead", *days
    )
    assert (status, out.count(",load_forecast,")) == (0, 24)
    assert "without load_forecast, which is missing on 2024-04-07." in err


def test_an_ensemble_that_loses_a_member_says_so(market):
    alone = meritcast.Market.from_frame(market.table[["price"]], timezone="Europe/Amsterdam")
    params = {"hour_ahead.settings.ensemble.members": ["operator", "persistence"]}
    result = meritcast.backtest(alone, "hour_ahead", "2024-03-01", "2024-03-01", params=params)
    assert "Skipped ensemble's member operator: it needs the column" in result.notes[-1]
    catalog = walker_for(
        alone, "hour_ahead.settings.ensemble.members=[operator, mars]", product="hour_ahead"
    ).catalog
    assert list(catalog.default_recipes(["ensemble"])[1]) == ["ensemble's member operator"]


def test_a_delayed_forecast_is_estimated_from_the_weather_that_drives_it():
    random = np.random.default_rng(0)
    weather = random.normal(size=(15 * 24, 3)).cumsum(axis=0).reshape(15, 24, 3)[::-1]
    wanted = np.dstack([500 + 10 * weather[..., 1], random.normal(size=(15, 24))])
    estimates, explained = from_drivers(wanted[1:], weather)
    assert list(explained) == [True, False]
    assert (
        np.abs(estimates - wanted[0])[:, 0].mean()
        < 0.2 * np.abs(wanted[1] - wanted[0])[:, 0].mean()
    )


def test_of_many_columns_the_telling_ones_stay_and_the_rest_are_summed(market):
    noise = np.random.default_rng(0).normal(size=(len(market.table), 10))
    table = market.table[["price", "wind_forecast"]].join(
        pd.DataFrame(noise, market.table.index).add_prefix("noise_")
    )
    known = dict.fromkeys(table.columns[1:], "day_ahead")
    wide = meritcast.Market.from_frame(table, timezone="Europe/Amsterdam", known=known)
    columns = choose(walker_for(wide).rows, wide.rules)
    assert (len(columns), columns["wind_forecast"]) == (5, {"wind_forecast": 1})
    assert len(columns["others_ahead"]) == 7
    params = {"day_ahead.calibration_days": 7, "day_ahead.settings.neural.epochs": 4}
    runs = [
        meritcast.backtest(wide, "day_ahead", start, "2024-03-05", params=params).table
        for start in ("2024-03-01", "2024-03-05")
    ]
    np.testing.assert_allclose(runs[0]["forecast"][-24:], runs[1]["forecast"], atol=1e-6)
