import numpy as np
import pytest

from meritcast.market.table import MarketData
from meritcast.products import product_names
from meritcast.walk.forecaster import TrainedModel
from tests.support import day, walker_for


@pytest.mark.parametrize("product", product_names())
def test_a_days_hash_holds_exactly_what_it_knew(long_market, product):
    market = MarketData(long_market.rules, long_market.table["2023-09-01":])
    issue = day("2024-03-01")
    rows = walker_for(market, "mid_term.months=1", product=product).rows
    issued = market.rules.clock.local(rows.between(issue, issue)["issued"])[-1]
    known = market.as_of(issued).table["price"].notna()

    def hash_with(changed):
        table = market.table.assign(price=market.table["price"] + changed)
        rows = walker_for(
            MarketData(market.rules, table), "mid_term.months=1", product=product
        ).rows
        return rows.day_hashes[issue]

    assert hash_with(~known) == rows.day_hashes[issue]
    assert hash_with(known.index == known[known].index[-1]) != rows.day_hashes[issue]


@pytest.mark.parametrize("model", ["lear", "lightgbm"])
def test_cache_changes_no_forecast_after_a_correction(market, tmp_path, model):
    def forecast(table, cache):
        market_now = MarketData(market.rules, table[:"2023-11-01"])
        walker = walker_for(market_now, "day_ahead.calibration_days=7", cache=cache)
        reply = TrainedModel.train(walker, walker.catalog.recipe(model)).reply(walker.rows)
        return reply.drop(columns="time")

    first, corrected = forecast(market.table, tmp_path), market.table.copy()
    np.testing.assert_array_equal(forecast(market.table, tmp_path), first)
    corrected.loc["2023-10-28", "price"] += 30
    np.testing.assert_allclose(forecast(corrected, tmp_path), forecast(corrected, None), atol=1e-6)
    for file in tmp_path.glob("*.npz"):
        file.write_bytes(file.read_bytes()[:100])
    np.testing.assert_allclose(forecast(market.table, tmp_path), first, atol=1e-6)


@pytest.mark.parametrize(("model", "fits"), [("lightgbm", 1), ("neural", 2)])
def test_a_new_day_fits_again_only_if_the_model_learns(market, tmp_path, monkeypatch, model, fits):
    def forecast(last, cache):
        small = "day_ahead.settings={lightgbm: {trees: 9}, neural: {epochs: 1, width: 8}}"
        walker = walker_for(market, "day_ahead.calibration_days=7", small, last=last, cache=cache)
        return TrainedModel.train(walker, walker.catalog.recipe(model)).reply(walker.rows)

    days = range(day("2024-03-20"), day("2024-03-25"))
    expected = [forecast(last, None) for last in days]
    kind, fitted = walker_for(market).catalog.model_class(model), set()
    fit = kind.fit
    monkeypatch.setattr(kind, "fit", lambda *arguments: fitted.add(last) or fit(*arguments))
    for last, table in zip(days, expected, strict=True):
        assert forecast(last, tmp_path).equals(table)
    assert len(fitted) == fits
