"""No leakage and one road, where there are leads, vintages, late inputs and closing prices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meritcast
from meritcast.market.clock import utc
from meritcast.market.vintages import Vintages
from tests.support import simulated_file

DAY, LATE = "2023-10-28", ("2023-10-22", "2023-10-28")  # a week ahead spans the long day
QUICK = {"calibration_days": 10, "settings.lightgbm.trees": 20}
CASES = {
    "day_ahead": {**QUICK, "settings.neural.epochs": 4},
    "price_class": QUICK,
    "week_ahead": {**QUICK, "days": 9},
    "hour_ahead": {**QUICK, "hours": 3, "settings.neural.epochs": 2},
}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A market with a week of vintages and closing prices, whose outages are late on two days."""
    file = simulated_file(
        tmp_path_factory.mktemp("live"), "2023-08-15", "2023-11-08, forecast_days: 7"
    )
    market = meritcast.read(file)
    table = market.table.copy()
    table.loc[np.isin(table.index.strftime("%Y-%m-%d"), LATE), "outages"] = np.nan
    return replace(market, table=table, closing=(table["price"] + table["price"].shift(-1)) / 2)


@pytest.fixture(
    scope="module", params=[pytest.param(p, marks=pytest.mark.xdist_group(p)) for p in CASES]
)
def case(request, live):
    product = request.param
    params = {f"{product}.{key}": value for key, value in CASES[product].items()}
    params["late_inputs"] = "reduce"
    table = meritcast.backtest(live, product, DAY, DAY, params=params).table
    return product, params, table[table["issued"] == table["issued"].iloc[len(table) // 2]]


def answers(table):
    return table.drop(columns=["issued", "actual"], errors="ignore").reset_index(drop=True)


def test_nothing_unknown_at_the_issue_time_moves_a_forecast(case, live):
    product, params, expected = case
    issued, random = expected["issued"].iloc[0], np.random.default_rng(0)
    known = live.as_of(issued)
    hidden = known.table.isna() & live.table.notna()
    vintages = {}
    for name, own in live.vintages.items():
        is_later = own.published > issued.to_datetime64()
        noise = random.uniform(0, 9000, len(own.value))
        vintages[name] = Vintages(own.time, own.published, np.where(is_later, noise, own.value))
    table = live.table.mask(hidden, random.uniform(-500, 5000, hidden.shape))
    table = table.assign(
        **{n: v.at(utc(table.index), v.published.max()) for n, v in vintages.items()}
    )
    spoilt = replace(live, table=table, vintages=vintages, closing=known.closing.fillna(999))
    again = meritcast.backtest(spoilt, product, DAY, DAY, params=params).table
    pd.testing.assert_frame_equal(answers(again[again["issued"] == issued]), answers(expected))


def test_the_saved_model_serves_what_the_backtest_gave(case, live, tmp_path):
    product, params, expected = case
    then = live.as_of(expected["issued"].iloc[0])
    meritcast.train(then, product, params=params).save(tmp_path / "model")
    reply = meritcast.load(tmp_path / "model").predict(live, expected["issued"].iloc[0])
    pd.testing.assert_frame_equal(reply, answers(expected), rtol=0, atol=1e-6, check_dtype=False)
    assert reply["missing"].iloc[0] == "outages"
