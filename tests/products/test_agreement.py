"""Two products never give different answers to the same question."""

import numpy as np
import pandas as pd
import pytest

import meritcast

pytestmark = pytest.mark.xdist_group("agreement")
DAYS = "2024-03-29", "2024-04-01"
SHORT = {"day_ahead.models": ["lightgbm"], "day_ahead.settings.lightgbm.trees": 20}
SHORT |= {f"{p}.calibration_days": 14 for p in ("day_ahead", "week_ahead", "price_class")}
MONTHS = {"mid_term.calibration_days": 92}
MONTHS |= {"mid_term.issue": "weekly", "mid_term.models": ["fuel_lssvm"]}
MONDAY = "2024-03-18"


@pytest.fixture(scope="module")
def tomorrow(market):
    return meritcast.backtest(market, "day_ahead", *DAYS, model="lightgbm", params=SHORT).table


def test_the_week_starts_with_the_day_and_goes_on_without_a_jump(market, tomorrow):
    week = meritcast.backtest(market, "week_ahead", *DAYS, model="lightgbm", params=SHORT).table
    first = week[week["lead"] == 1].drop(columns="lead").reset_index(drop=True)
    pd.testing.assert_frame_equal(first, tomorrow, atol=1e-9)
    steps = week["forecast"].diff().abs()
    prices = market.table["price"].diff().abs()
    assert (
        steps[week["lead"].diff().eq(1) & week["lead"].eq(2)].max() < prices.at_time("00:00").mean()
    )


def test_price_class_stays_near_the_days_classes(market, tomorrow):
    classes = meritcast.backtest(market, "price_class", *DAYS, params=SHORT).table
    gaps = (classes.filter(regex=r"p\d") - tomorrow.filter(regex=r"p\d")).abs()
    assert gaps.mean(axis=None) < 0.06


@pytest.fixture(scope="module")
def planner(long_market):
    frame = long_market.table[["price", "load", "gas_price"]]
    market = meritcast.Market.from_frame(frame, timezone="Europe/Amsterdam", thresholds=[60, 120])
    then = market.as_of("2024-03-20T00:00")
    months = meritcast.train(then, "mid_term", model="fuel_lssvm", params=MONTHS)
    return market, then, months, meritcast.train(then, "scenarios", params=MONTHS)


def by_month(table, column):
    return table.groupby(table["time"].dt.strftime("%Y-%m"))[column].mean()


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"quotes": pd.DataFrame({"period": ["2024-04"], "base": [140]})},
        {"assume": pd.DataFrame({"time": ["2024-04", "2024-05"], "gas_price": [80, 90]})},
    ],
    ids=["plain", "quotes", "gas"],
)
def test_next_months_have_one_price(planner, asked, tmp_path):
    _, then, months, scenarios = planner
    scenarios.save(tmp_path / "saved")
    paths = meritcast.load(tmp_path / "saved").predict(then, count=9, seed=3, **asked)
    expected = by_month(months.predict(then, **asked), "mean")[["2024-04", "2024-05"]]
    np.testing.assert_allclose(by_month(paths, "price")[expected.index], expected, rtol=0.003)


def test_four_weeks_of_history_still_get_paths(planner):
    _, then, _, scenarios = planner
    short = meritcast.Market.from_frame(then.table["2024-02-20":], timezone="Europe/Amsterdam")
    assert scenarios.predict(short, count=2, output="daily")["price"].notna().sum() == 2 * 91


def test_a_reissue_counts_the_prices_of_its_month_and_equals_the_backtest(planner):
    market, then, months, _ = planner
    table, monthly = months.predict(then), months.predict(then, output="monthly")
    known = table[table["inputs"] == "known"].set_index("time")
    prices = market.table["price"]["2024-03-01":"2024-03-17"]
    for column in ("forecast", "q05", "q95", "mean"):
        np.testing.assert_allclose(known[column], prices)
    np.testing.assert_allclose(known["p0"], prices < 60)
    np.testing.assert_allclose(monthly["base"], by_month(table, "mean"))
    assert ((monthly["base_q05"] < monthly["base"]) & (monthly["base"] < monthly["base_q95"])).all()
    width = monthly["base_q95"] - monthly["base_q05"]
    assert width[0] < 0.6 * width[1]

    params = MONTHS | {"mid_term.inputs": "projected"}
    result = meritcast.backtest(
        market, "mid_term", "2024-03-04", "2024-03-31", model="fuel_lssvm", params=params
    )
    assert [*result.table["issued"].dt.day.unique()] == [4, 11, 18, 25]
    again = result.table[result.table["issued"].dt.day == 18].reset_index(drop=True)
    pd.testing.assert_frame_equal(again[list(table)], table[: len(again)], atol=1e-6)
    open_hours = result.table[result.table["inputs"] != "known"]
    assert result.scores["mae"] == pytest.approx(
        (open_hours["forecast"] - open_hours["actual"]).abs().mean()
    )


def test_a_quote_of_the_running_month_counts_the_prices_known_when_it_was_published(planner):
    _, then, months, _ = planner

    def march(published):
        quotes = pd.DataFrame({"period": ["2024-03"], "base": [95], "published": [published]})
        return months.predict(then, quotes=quotes).set_index("time")["mean"]["2024-03"]

    assert march("2024-03-17").mean() == pytest.approx(95, abs=0.01)
    assert march("2024-02-28")[MONDAY:].mean() == pytest.approx(95, abs=12)
