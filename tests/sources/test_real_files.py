import pandas as pd
import pytest

from meritcast.sources.assemble import read_market
from tests.support import real

NAMES = [f"markets/{name}" for name in ("ontario", "alberta", "germany")] + [
    f"exports/{name}"
    for name in (
        *("aemo", "aeso_actual_forecast", "aeso_pool_price", "entsoe_2022", "entsoe_2025", "ercot"),
        *("ieso_day_ahead", "ieso_real_time", "miso", "nyiso", "pjm_data_miner", "smard"),
    )
]


@pytest.mark.parametrize("name", NAMES)
def test_a_market_reads_as_expected(name):
    expected = pd.read_csv(real("expected.csv"), index_col="market").loc[f"{name}.yaml"]
    prices = read_market(real(expected.name)).table["price"].dropna()
    assert len(prices) == expected["prices"]
    assert prices.index[0].isoformat() == expected["first_time"]
    assert prices.iloc[0] == pytest.approx(expected["first_price"], abs=1e-3)
    assert prices.mean() == pytest.approx(expected["mean_price"], abs=1e-3)


@pytest.mark.parametrize(
    "name", ["epf_de", "epf_np", "epf_pjm", "gefcom2014", "new_england", "pjm", "pjm_outages"]
)
def test_a_benchmark_market_has_no_gap_in_its_prices(name):
    table = read_market(real(f"markets/{name}.yaml")).table
    assert table["price"].notna().all()
    assert table.notna().mean().min() > 0.99
