"""A glitch in a feed counts as missing, and a real extreme does not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.common.zones import zones_of
from meritcast.market.screen import findings, from_their_start, new_suspects, screened
from meritcast.market.terms import Terms
from tests.support import ROOT, real

GLITCHES = {
    "times 1000": lambda day, before: day * 1000,
    "over 1000": lambda day, before: day / 1000,
    "zero": lambda day, before: day * 0,
    "-999": lambda day, before: day * 0 - 999,
    "repeated": lambda day, before: before,
    "last 999999": lambda day, before: np.r_[day[:-1], 999_999],
}
PRICES = {"9999": lambda day, _: day * 0 + 9999, "last 9999": lambda day, _: np.r_[day[:-1], 9999]}
INPUTS = ("load_forecast", "wind_onshore_forecast")
CASES = [(name, kind) for name in ("price", *INPUTS) for kind in GLITCHES]
CASES += [("price", kind) for kind in PRICES]


@pytest.fixture(scope="module")
def germany():
    whole = meritcast.read(real("markets/germany.yaml"))
    return replace(whole, table=whole.table["2024-01-01":"2024-06-13"]).as_of("2024-06-12 11:00")


@pytest.fixture(scope="module")
def forecaster(germany):
    return meritcast.train(germany, "day_ahead", model="lear", params={"late_inputs": "reduce"})


def spoilt(market, name, change, date):
    table = market.table.copy()
    before = table[name].shift(24)[date:date].to_numpy()
    table.loc[date:date, name] = change(table[name][date:date].to_numpy(), before)
    return replace(market, table=table)


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_a_glitch_gives_the_forecast_without_those_values(germany, forecaster, name, kind):
    date = "2024-06-12" if name == "price" else "2024-06-13"
    bad = spoilt(germany, name, (GLITCHES | PRICES)[kind], date)
    is_changed = bad.table[name].fillna(0) != germany.table[name].fillna(0)
    assert screened(bad).table[name][is_changed].isna().all()
    assert name in findings(screened(bad).suspect, bad.rules)[name]
    forecast, clean = forecaster.predict(bad), forecaster.predict(germany)
    assert set(forecast["missing"]) == {name}
    assert forecast["time"].equals(clean["time"])
    assert (forecast["forecast"] - clean["forecast"]).abs().mean() < 25
    raw = bad.table["2024-05-25":].reset_index().astype({"time": str})  # as a served model gets it
    np.testing.assert_allclose(forecaster._trained.answer(raw)["forecast"], forecast["forecast"])


def test_a_glitch_is_kept_out_of_training_and_named_in_a_backtest(germany):
    bad = spoilt(germany, "price", PRICES["9999"], "2024-05-27")
    absent = spoilt(germany, "price", lambda day, _: day * np.nan, "2024-05-27")
    ours, theirs = (
        meritcast.backtest(each, "day_ahead", "2024-05-28", "2024-06-11", model="lear")
        for each in (bad, absent)
    )
    np.testing.assert_allclose(ours.table["forecast"], theirs.table["forecast"])
    assert list(ours.table["missing"][::24]) == ["price"] + [""] * 14
    assert "2024-05-27T00:00" in ours.notes[0]


def test_few_days_of_any_real_market_are_flagged():
    for file in sorted(real("markets").glob("*.yaml")):
        if zones_of(file):  # It stands for many markets.
            continue
        marks = screened(meritcast.read(file)).suspect
        assert marks.groupby(marks.index.date).max().any(axis=1).mean() < 0.005, file
        assert not marks["price"].any(), file


def test_nothing_in_the_demo_is_suspect():
    assert not screened(meritcast.read(ROOT / "markets/demo.yaml")).suspect.any(axis=None)


def test_a_lasting_change_of_unit_stays_suspect_and_names_scale(market):
    for factor in (1000, 1 / 1000):
        table = market.table.copy()
        table.loc["2023-12-01":, ["wind_forecast", "gas_price"]] *= factor
        found = screened(replace(market, table=table))
        assert (
            found.table.loc["2023-12-01 06:00":, ["wind_forecast", "gas_price"]]
            .isna()
            .all(axis=None)
        )
        marks = from_their_start(found, new_suspects(found, found.priced[-1]))
        alert = findings(marks, market.rules)["wind_forecast"]
        assert "`scale`" in alert and "for 2023-12-01T00:00" in alert


def test_a_verdict_rests_on_no_later_value(market):
    market = replace(market, rules=market.rules.model_copy(update={"simulated": False}))
    bad = spoilt(market, "load", GLITCHES["repeated"], "2024-02-01")
    whole = screened(bad).suspect
    for time in ("2024-02-01 05:00", "2024-02-01 15:00"):
        then = screened(bad.as_of(pd.Timestamp(time, tz=market.rules.timezone))).suspect
        assert then["load"][:time][:-1].equals(whole["load"][:time][:-1])
    assert whole["load"].any()


def test_screen_limits_it_to_some_columns(market):
    bad = spoilt(market, "load", GLITCHES["zero"], "2024-02-01")
    for screen, count in ((False, 0), (("price",), 0), (("load",), 24)):
        is_screened = Terms(timezone="UTC", screen=screen).record("load").is_screened
        own = replace(bad, rules=bad.rules.changed("load", is_screened=is_screened))
        assert (screened(own).suspect["load"] > 0).sum() == count


def test_an_assumption_out_of_all_proportion_is_refused(long_market):
    forecaster = meritcast.train(long_market, "mid_term", model="recent")
    usual = long_market.table["load_forecast"].mean()
    assert len(
        forecaster.predict(
            long_market, assume=pd.DataFrame({"time": ["2024-05", "2024-06"], "load": usual})
        )
    )
    with pytest.raises(meritcast.InputError, match="assumed load is 3 at 2024-05-01"):
        forecaster.predict(
            long_market, assume=pd.DataFrame({"time": ["2024-05", "2024-06"], "load": 3})
        )


def test_an_auction_day_that_ends_at_2300_does_not_block_tomorrow():
    market = meritcast.read(real("layouts/day_ends_at_2300.yaml"))
    result = meritcast.backtest(market, "day_ahead", "2025-06-19", "2025-06-19", model="lear")
    assert len(result.table) == 24
    assert np.isnan(market.as_of("2025-06-10 11:00").table["price"]["2025-06-10 23:00"])


def test_a_price_that_cannot_be_known_yet_is_set_aside():
    for end in (pd.Timestamp.now("UTC").floor("h"), pd.Timestamp("2024-05-01", tz="UTC")):
        times = pd.date_range(end=end, periods=1000, freq="h").append(
            pd.Index([end + pd.Timedelta("30D")])
        )
        market = meritcast.Market.from_frame(
            pd.DataFrame({"price": np.arange(1001.0)}, times), timezone="UTC"
        )
        assert market.table.index[-1] == end
        assert times[-1].isoformat() in market.notes[0]


@pytest.mark.parametrize(
    ("zone", "ends"), [("Europe/Lisbon", "23:00"), ("America/Chicago", "24:00")]
)
def test_one_missing_last_hour_moves_the_auctions_day_only_west_of_central_europe(zone, ends):
    times = pd.date_range(end="2024-05-01 22:00", periods=100, freq="h", tz=zone)
    frame, known = pd.DataFrame({"price": np.arange(100.0)}, times), {"price": "after_auction"}
    market = meritcast.Market.from_frame(frame, timezone=zone, known=known)
    assert (market.rules.of_target.auction_day_ends, "auction_day_ends" in market.notes[0]) == (
        ends,
        True,
    )


@pytest.mark.parametrize(
    ("product", "model"),
    [("price_class", "yesterday"), ("mid_term", "recent"), ("scenarios", "bootstrap")],
)
def test_an_hourly_product_screens_a_request_of_quarter_hours(long_market, product, model):
    frame = long_market.table[["price"]].dropna().resample("15min").ffill()[:-1]
    market = meritcast.Market.from_frame(
        frame, timezone=long_market.rules.timezone, resolution="15min"
    )
    answer = meritcast.train(market, product, model=model).predict(market)
    assert len(answer) >= 24 and "missing" not in answer


def test_a_change_of_unit_is_caught_on_the_dearest_days_too():
    whole = meritcast.read(real("markets/germany.yaml"))
    for first in ("2024-11-06", "2024-12-12"):
        table = whole.table["2023-07-01":].copy()
        table.loc[first:, "price"] /= 1000
        assert screened(replace(whole, table=table)).table["price"][first:].isna().all()
