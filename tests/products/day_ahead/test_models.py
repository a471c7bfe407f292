import numpy as np
import pandas as pd
import pytest

from meritcast.forecasting.catalog import model_origins
from meritcast.forecasting.supply_curve import supply_curve
from meritcast.market.table import MarketData
from meritcast.products.day_ahead.product import DayAhead
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import backtest
from tests.support import counting_market, day, real, walker_for

UNTRAINED = {"naive", "moving_average", "vendor", "pretrained"}
# These need neighbours, and tests/products/test_coupled.py has them.
OF_GROUPS = {"coupled", "ensemble_coupled"}
ENSEMBLES = {"ensemble", "ensemble_pretrained"}
LEARNERS = sorted(model_origins(DayAhead).keys() - UNTRAINED - OF_GROUPS - ENSEMBLES)


def run(market, model, first, last):
    walker = walker_for(market, "day_ahead.calibration_days=7", last=day(last))
    return backtest(walker, [walker.catalog.recipe(model)], day(first), day(last))[0]


def load_driven(**terms):
    """The price follows a load forecast. Beside it are a constant column and a late one."""
    columns, known = ("price", "load_forecast", "idle", "late"), {"load_forecast": "day_ahead"}
    market = counting_market("2024-02-01", "2024-04-01", columns, known=known, **terms)
    rng, times = np.random.default_rng(0), market.table.index
    load = rng.normal(0, 10, 366)[times.day_of_year] + 10 * np.sin(times.hour.to_numpy() / 4)
    price = 20 + load + rng.normal(0, 1, len(times))
    late = np.where(times > "2024-03-29", load, np.nan)
    return MarketData(
        market.rules, pd.DataFrame(dict(zip(columns, (price, load, 0.0, late), strict=True)), times)
    )


@pytest.mark.parametrize("model", LEARNERS)
def test_a_model_learns_on_short_quarter_hourly_history(model):
    result = run(
        load_driven(resolution="15min", delays={"price": "1d"}), model, "2024-03-26", "2024-04-01"
    )
    assert len(result.rows) == 7 * 96 - 4
    assert result.scores["rmae"] < (0.9 if model == "arima" else 0.6)  # It reads no load.


@pytest.mark.parametrize("model", LEARNERS)
def test_a_constant_price_without_inputs_is_forecast_as_such(model):
    market = counting_market("2024-02-01", "2024-03-10")
    table = run(
        MarketData(market.rules, market.table * 0 + 30), model, "2024-03-09", "2024-03-09"
    ).table()
    np.testing.assert_allclose(table[["forecast", "q05", "q95"]], 30, atol=0.2)


def test_the_supply_curve_finds_a_bent_merit_order():
    load, wind = np.random.default_rng(0).uniform(0, 1, (2, 15, 24))
    prices = 20 * np.exp(2 * (load - wind))
    inputs = np.dstack([load, wind])
    implied = supply_curve(prices[1:], inputs[1:])(inputs)
    assert np.median(np.abs(implied[0] / prices[0] - 1)) < 0.05


def test_lear_follows_the_published_forecasts():
    table = run(
        read_market(real("markets/epf_np.yaml")), "lear", "2017-03-01", "2017-03-14"
    ).table()
    published = pd.read_csv(real("epf/NP_published_forecasts.csv"), index_col=0)[
        "2017-03-01":"2017-03-15"
    ]
    gap = np.abs(table["forecast"] - published["LEAR Ensemble"].to_numpy()).mean()
    assert gap < 0.25 * np.abs(table["forecast"] - table["actual"]).mean()
