import pandas as pd

from meritcast.sources.assemble import read_market
from tests.support import ROOT, simulated_file


def test_the_demo_has_what_real_markets_have():
    market = read_market(ROOT / "markets/demo.yaml")
    table, price = market.table, market.table["price"]
    assert market.rules.simulated
    assert {"operator_price", "load", "load_forecast", "supply_cushion", "gas_price", "outages"} < {
        *table
    }
    assert 0.005 < (price < 0).mean() < 0.1
    assert 0.002 < (price > 5 * price.median()).mean() < 0.05
    assert price.corr(table["wind_forecast"]) < -0.2 < 0.1 < price.corr(table["gas_price"])
    assert table["load"]["2024-12-25"].mean() < table["load"]["2024-12-16":"2024-12-20"].mean()
    assert table.iloc[-24:].notna().all()[["price", "load_forecast"]].tolist() == [False, True]


def test_a_later_end_keeps_the_earlier_days(market, tmp_path):
    shorter = read_market(simulated_file(tmp_path, "2023-08-15", "2023-12-31")).table[:"2023-12-31"]
    pd.testing.assert_frame_equal(shorter, market.table[:"2023-12-31"])
