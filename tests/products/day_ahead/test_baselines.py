import numpy as np
import pytest

from meritcast.market.table import MarketData
from meritcast.walk.evaluate import backtest
from tests.support import counting_market, day, walker_for


def run(market, model, first, last=None):
    walker = walker_for(market, "day_ahead.calibration_days=14")
    return backtest(walker, [walker.catalog.recipe(model)], day(first), day(last or first))[0]


@pytest.mark.parametrize(("resolution", "per_day"), [("1h", 24), ("15min", 96)])
@pytest.mark.parametrize(("model", "days_back"), [("naive", 7), ("moving_average", 4)])
def test_baselines_follow_their_definitions(model, days_back, resolution, per_day):
    market = counting_market(issue_time="24:00", resolution=resolution)
    rows = run(market, model, "2024-03-25").rows
    np.testing.assert_allclose(
        rows["actual"] - rows["forecast"], np.full(per_day, days_back * per_day)
    )


def test_a_week_earlier_goes_by_the_wall_clock():
    market = counting_market()
    table = run(market, "naive", "2024-04-02").table().set_index("time")
    assert table["forecast"]["2024-04-02 18:00"] == market.table["price"]["2024-03-26 18:00"]


def test_gaps_are_forecast_but_never_scored(market):
    table = market.table.copy()
    table.loc["2024-01-10":"2024-01-12"] = np.nan
    result = run(MarketData(market.rules, table), "lightgbm", "2024-01-09", "2024-01-14")
    assert np.isfinite(result.rows["forecast"]).all()
    assert result.daily_loss.isna().tolist() == [False, True, True, True, False, False]


def test_lightgbm_beats_the_baseline_and_its_band_holds(market):
    trees, naive = (
        run(market, model, "2024-01-01", "2024-03-31") for model in ("lightgbm", "naive")
    )
    assert trees.scores["rmae"] < 0.6
    assert naive.scores["rmae"] == 1
    assert 87 < trees.scores["coverage_90"] < 93
