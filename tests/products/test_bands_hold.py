"""The bands of the months ahead, on eight quarters of each of two simulated markets."""

import numpy as np
import pandas as pd
import pytest

from meritcast.market.table import MarketData
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import backtest
from tests.support import day, simulated_file, walker_for

pytestmark = pytest.mark.xdist_group("bands")
ISSUES = [day(str(each.date())) for each in pd.date_range("2022-01", periods=8, freq="QS")]


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    file, made = simulated_file(tmp_path_factory.mktemp("bands"), "2020-01-01", "2023-12-31"), []
    for seed in (1, 2):
        other = file.with_name(f"{seed}.yaml")
        other.write_text(file.read_text().replace("seed: 7", f"seed: {seed}"))
        market = read_market(other)
        free = market.rules.changed("price", floor=None, cap=None)
        made.append(MarketData(free, market.table))
    return made


def issues(markets, product, model, *settings):
    for market in markets:
        walker = walker_for(market, *settings, product=product)
        for issue in ISSUES:
            yield backtest(walker, [walker.catalog.recipe(model)], issue, issue)[0].rows.scored()


def held(each):
    return np.mean([np.mean((r["q05"] <= r["actual"]) & (r["actual"] <= r["q95"])) for r in each])


def test_the_paths_hold_the_days_and_the_quarters_averages(markets):
    each = list(issues(markets, "scenarios", "copula"))
    ranks = np.array([np.mean(r["forecast"].mean(axis=0) < r["actual"].mean()) for r in each])
    assert 0.85 <= held(each) <= 0.96
    assert np.mean((ranks >= 0.05) & (ranks <= 0.95)) >= 0.8


def test_the_band_holds_the_hours_with_projected_inputs(markets):
    assert 0.85 <= held(issues(markets[:1], "mid_term", "fuel_lssvm", "mid_term.months=3")) <= 0.96
