"""What holds a forecast within reason, and that scores still see the published prices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.forecasting.rows import FORECAST_RANGE
from meritcast.market.extremes import Extremes
from meritcast.market.screen import as_scored, screened
from tests.support import day, real, walker_for

QUICK = {"day_ahead.calibration_days": 14, "hour_ahead.calibration_days": 7}


@pytest.fixture(scope="module")
def unlimited(market):
    """A market that states no limits and no thresholds. Its prices are 5 to 150."""
    frame = market.table.loc[:"2023-11-30", ["price"]]
    return meritcast.Market.from_frame(frame, timezone=market.rules.timezone)


def changed(market, first, last, change):
    table = market.table.copy()
    table.loc[first:last, "price"] = change(table["price"][first:last])
    return replace(market, table=table)


def tamed(market):
    return Extremes.of(market).tame(market).table["price"]


def test_usual_prices_stay_as_they_are(unlimited):
    pd.testing.assert_series_equal(tamed(unlimited), unlimited.table["price"])


@pytest.mark.parametrize("date", ["2023-08-16", "2023-11-01"])
@pytest.mark.parametrize("factor", [100, -100])
def test_one_odd_day_is_tamed_even_at_the_start(unlimited, date, factor):
    assert tamed(changed(unlimited, date, date, lambda p: factor * p)).abs().max() < 700


def test_a_lasting_change_of_level_is_believed_from_its_third_day(unlimited):
    dear = changed(unlimited, "2023-11-01", None, lambda p: p + 1000)
    assert tamed(dear)[:"2023-11-02"].max() < 400
    pd.testing.assert_series_equal(tamed(dear)["2023-11-03":], dear.table["price"]["2023-11-03":])


def test_the_range_of_a_forecast_ends_near_the_known_records(unlimited):
    rows = walker_for(unlimited).rows.unanswered(day("2023-11-20"))
    known = unlimited.as_of("2023-11-19 11:00").table["price"]
    low, high = rows[FORECAST_RANGE][0]
    assert known.min() - 10 < low < known.min() < known.max() < high < known.max() + 10


@pytest.mark.parametrize("product", ["day_ahead", "hour_ahead"])
@pytest.mark.parametrize("price", [9_000, 90_000])  # screening doubts only the second
def test_a_first_spike_is_scored_as_it_was_published(unlimited, product, price):
    spike = changed(unlimited, "2023-11-20 18:00", "2023-11-20 18:00", lambda _: price)
    model = "naive" if product == "day_ahead" else "persistence"
    result = meritcast.backtest(
        spike, product, "2023-11-20", "2023-11-27", model=model, params=QUICK
    )
    assert result.table["actual"].max() == price
    assert result.scores["mae"] > price / len(result.table)
    assert result.table["forecast"].max() < 400
    assert screened(spike).suspect["price"].any() == (price == 90_000)


def test_a_placeholder_or_a_price_far_beyond_the_cap_is_not_scored(unlimited):
    hour = "2023-11-20 18:00"
    capped = replace(unlimited, rules=unlimited.rules.changed("price", cap=3000))
    for market, price in ((unlimited, 99_999), (capped, 90_000)):
        wrong = changed(market, hour, hour, lambda _, price=price: price)
        assert np.isnan(as_scored(wrong).table["price"][hour])


def test_a_served_model_tames_a_request_as_the_backtest_does(unlimited):
    odd = changed(unlimited, "2023-11-17", "2023-11-17", lambda p: 100 * p)
    choice = {"model": "moving_average", "params": QUICK}
    expected = meritcast.backtest(odd, "day_ahead", "2023-11-20", "2023-11-20", **choice).table
    then = odd.as_of("2023-11-19 11:00")
    request = then.table["2023-11-03":"2023-11-20"].reset_index().astype({"time": str})
    reply = meritcast.train(then, "day_ahead", **choice)._trained.answer(request)
    columns = ["forecast", "mean", "q05", "q95", "p2"]
    np.testing.assert_allclose(reply[columns], expected[columns], atol=1e-6)


def test_default_classes_do_not_depend_on_the_start_of_a_backtest(unlimited):
    early, late = (
        meritcast.backtest(unlimited, "price_class", start, "2023-11-20", model="yesterday").table
        for start in ("2023-11-01", "2023-11-20")
    )
    pd.testing.assert_frame_equal(early.tail(24).reset_index(drop=True), late)


def test_lear_stays_with_denmarks_half_year():
    market = meritcast.read(real("markets/denmark_half_year.yaml"))
    table = meritcast.train(market, "day_ahead", model="lear", params=QUICK).predict(market)
    assert table["q05"].min() > market.table["price"].min()
    assert 0 < table["forecast"][19] < 100
