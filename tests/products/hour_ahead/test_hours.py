"""Several hours ahead, and prices that are finer than the market."""

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.market.table import MarketData

DAYS = "2024-03-30", "2024-03-31"
QUICK = {"hour_ahead.calibration_days": 7, "hour_ahead.settings.lightgbm.trees": 30}


def run(market, model, hours):
    params = {"hour_ahead.hours": hours, **QUICK}
    return meritcast.backtest(market, "hour_ahead", *DAYS, model=model, params=params)


@pytest.mark.parametrize("model", ["lightgbm", "regime_arx", "mars"])
def test_further_leads_leave_the_first_as_it_was(market, model):
    one, three = run(market, model, 1).table, run(market, model, 3).table
    assert "lead" not in one
    assert list(three["time"] - three["issued"]) == list(pd.to_timedelta(three["lead"] - 1, "h"))
    first = three[three["lead"] == 1].drop(columns="lead").reset_index(drop=True)
    pd.testing.assert_frame_equal(first, one)


def test_persistence_holds_the_last_known_hour_and_its_bands_widen(market):
    result = run(market, "persistence", 12)
    table = result.table
    known = market.table["price"][table["issued"] - pd.Timedelta(hours=1)]
    np.testing.assert_array_equal(table["forecast"], known)
    widths = (table["q95"] - table["q05"]).groupby(table["lead"]).mean()
    assert widths[6] > 1.5 * widths[1]
    assert result.scores["mae_lead_6"] > result.scores["mae_lead_1"]


@pytest.mark.parametrize("resolution", ["1h", "15min"])
def test_the_last_five_minutes_are_kept_and_used(resolution, tmp_path):
    times = pd.date_range("2024-02-01", "2024-04-02", freq="5min", tz="UTC", inclusive="left")
    prices = pd.DataFrame(
        {"price": np.random.default_rng(0).normal(size=len(times)).cumsum()}, times
    )
    fine = meritcast.Market.from_frame(prices, timezone="UTC", resolution=resolution)
    assert list(fine.table) == ["price"]
    fine.save(tmp_path / "table")
    closing = MarketData.load(tmp_path / "table").hourly().closing
    np.testing.assert_array_equal(closing, prices["price"][11::12])
    means = meritcast.Market.from_frame(fine.hourly().table, timezone="UTC")
    assert run(fine, "lightgbm", 1).scores["mae"] < 0.85 * run(means, "lightgbm", 1).scores["mae"]
