"""The one forecast object: as it is stored, and as the auction's results update it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from meritcast.common.errors import InputError
from meritcast.forecasting.distribution import quantile_levels
from meritcast.forecasting.forecast import Forecast
from meritcast.market.screen import screened
from meritcast.market.table import MarketData
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.request import as_known
from tests.support import day, only, walker_for

DAY = "2024-03-29"
ISSUED, RESULTS = pd.Timestamp("2024-03-28T11:00+01:00"), pd.Timestamp("2024-03-28T11:01+01:00")


@pytest.fixture(scope="module")
def auction(market):
    keys = {"known": "after_auction", "gate_closure": "11:00", "results": "11:00"}
    rules = only(market, "price").rules.changed("price", **keys)
    return MarketData(rules, market.table.loc["2024-02-01":, ["price"]])


def walker_of(market, product="week_ahead", *settings):
    settings = (f"{product}.calibration_days=21", "mid_term.months=1", *settings)
    return walker_for(market, *settings, product=product, last=day(DAY))


def issue(market, product="week_ahead"):
    walker = walker_of(market, product)
    model = TrainedModel.train(walker, walker.catalog.recipe(walker.product.baseline))
    request = as_known(model.request, market, {"issued": model.trained_at.isoformat()})
    table, data = model.issue(request["table"], **request["params"])
    pd.testing.assert_frame_equal(model.respond(request).table, table)
    assert model.respond(request).to_bytes() == data
    times = pd.to_datetime(table.pop("time"), utc=True).dt.tz_convert(market.rules.timezone)
    forecast = Forecast.stored(table.set_index(times), request["thresholds"], data)
    return forecast, data, lambda **options: model.answer(request["table"], **options)


@pytest.fixture(scope="module")
def week(auction):
    return issue(auction)


def second_issues(market, **options):
    walker = walker_of(market)
    recipes = [walker.catalog.recipe("naive")]
    return backtest(walker, recipes, day(DAY) - 1, day(DAY), after_auction=True, **options)[0]


def test_the_stored_distribution_gives_the_tables_columns_and_the_same_paths(week):
    forecast, data, answer = week
    table = forecast.table
    levels = quantile_levels(table)
    assert levels == [0.05, 0.25, 0.5, 0.75, 0.95]
    quantiles = forecast.distribution.quantiles(levels)
    np.testing.assert_allclose(quantiles, table.filter(like="q"), atol=0.002)
    by_classes = np.column_stack([table["p1"] + table["p2"], table["p2"]])
    np.testing.assert_allclose(forecast.chance_to_reach([60, 120]), by_classes, atol=1e-12)
    np.testing.assert_allclose(
        forecast.chance_to_reach([60.0001])[:, 0], by_classes[:, 0], atol=1e-3
    )
    paths = answer(issued=ISSUED.isoformat(), paths=200)["price"].to_numpy().reshape(200, -1).T
    np.testing.assert_allclose(forecast.paths(), paths, atol=0.002)
    assert forecast.to_bytes() == data


def test_damaged_bytes_are_refused(week):
    forecast, data, _ = week
    flipped = data[:900] + bytes([data[900] ^ 255]) + data[901:]
    for table, damaged in [
        *((forecast.table, bad) for bad in (b"", b"text", data[:-30], flipped)),
        (forecast.table[1:], data),
    ]:
        with pytest.raises(ValueError, match="cannot be read"):
            Forecast.stored(table, None, damaged)


def test_an_issue_without_bytes_has_a_distribution_from_its_quantiles(week):
    table = week[0].table
    forecast = Forecast.stored(table, (60, 120), None)
    np.testing.assert_allclose(
        forecast.distribution.quantiles([0.25, 0.95]), table[["q25", "q95"]], atol=1e-6
    )
    assert forecast.paths() is None


def test_published_prices_fill_every_column_and_move_the_later_days(week, auction):
    first, market = week[0], screened(auction)
    assert first.after_auction(market.as_of(ISSUED)) is None
    second = first.after_auction(market.as_of(RESULTS))
    assert second.results_at(market.rules) == RESULTS
    published, prices = second.take(second.is_published), market.table.loc[DAY, "price"]
    for name in ("forecast", "mean", "q05", "q95"):
        np.testing.assert_array_equal(published.table[name], prices)
    np.testing.assert_array_equal(published.table["p0"], prices < 60)
    np.testing.assert_allclose(published.paths(), np.tile(prices, (200, 1)).T)
    np.testing.assert_allclose(second.table["mean"], first.expected_prices(market.as_of(RESULTS)))
    moves = (second.table["mean"] - first.table["mean"]).abs()[~second.is_published]
    assert moves.iloc[0] > 3 * moves.iloc[-1] > 0


def test_a_doubted_spike_is_shown_and_moves_no_later_day(week, auction):
    table = auction.table.copy()
    table.loc[f"{DAY} 23:00", "price"] = 1e6
    rules = auction.rules.changed("price", cap=None)
    second = week[0].after_auction(screened(MarketData(rules, table)).as_of(RESULTS))
    assert second.table.loc[f"{DAY} 23:00", "q05"] == 1e6
    assert second.table["mean"][~second.is_published].max() < 300


def test_classes_become_certain_and_months_wait_for_their_next_issue(auction, long_market):
    classes, data, _ = issue(auction, "price_class")
    assert data is None
    second = classes.after_auction(screened(auction).as_of(RESULTS))
    prices = auction.table.loc[DAY, "price"].to_numpy()
    np.testing.assert_array_equal(second.chance_to_reach([60])[:, 0], prices >= 60)
    np.testing.assert_array_equal(second.table["class"], np.digitize(prices, [60, 120]))

    longer = MarketData(auction.rules, long_market.table.loc["2023-02-01":"2024-03-28", ["price"]])
    months, data, _ = issue(longer, "mid_term")
    assert len(data) < 130 * len(months.table)
    np.testing.assert_allclose(months.distribution.mean, months.table["mean"], atol=0.002)
    assert months.paths() is None
    assert months.after_auction(screened(longer)) is None


def test_the_backtests_second_issue_is_the_live_one(week, auction):
    live = week[0].after_auction(screened(auction).as_of(RESULTS))
    live = live.take(~live.is_published)
    result = second_issues(auction, paths=200)
    rows = result.rows.between(day(DAY), day(DAY))
    assert set(rows["issued"]) == {RESULTS.to_datetime64()}
    for name in live.table:
        np.testing.assert_allclose(rows[name], live.table[name], atol=1e-3, err_msg=name)
    np.testing.assert_allclose(rows["paths"], live.paths(), atol=0.002)
    assert "mae_lead_1" not in result.scores
    assert np.isfinite([result.scores[name] for name in ("mae_lead_2", "pinball", "energy")]).all()


def test_a_second_issue_sees_its_auction_and_no_later_price(auction):
    def forecasts(changed_from):
        table = auction.table.copy()
        table.loc[changed_from:, "price"] += 20
        return second_issues(replace(auction, table=table)).table().drop(columns="actual")

    unchanged = forecasts("2030-01-01")
    pd.testing.assert_frame_equal(forecasts("2024-03-30"), unchanged, check_exact=True)
    assert not forecasts(f"{DAY} 23:00").equals(unchanged)


def test_a_second_issue_needs_an_auction_and_later_days(market, auction):
    for walker, message in [
        (walker_of(market, "day_ahead"), "needs an auction"),
        (walker_of(auction, "day_ahead"), "day_ahead has no such days"),
    ]:
        with pytest.raises(InputError, match=message):
            backtest(
                walker, [walker.catalog.recipe("naive")], day(DAY), day(DAY), after_auction=True
            )
