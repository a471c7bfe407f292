"""What every model of every product promises. A new model's file is picked up by itself."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from meritcast.backtest import request
from meritcast.backtest.evaluate import backtest
from meritcast.backtest.forecaster import Forecaster
from meritcast.market.table import Market
from meritcast.products.catalog import product_class, product_names
from meritcast.products.model import Search
from tests.support import day, walker_for

LONG_DAY, SHORT_DAY = "2023-10-29", "2024-03-31"


def models_of(product):
    """Return a name per file: where many names share one, the name that wraps the most."""
    modules = product_class(product).model_modules()
    names = sorted(modules, key=lambda name: name.endswith("ensemble"))
    return {modules[name]: name for name in names}.values()


MODELS = [
    pytest.param((product, model), id=f"{product}-{model}", marks=pytest.mark.xdist_group(model))
    for product in product_names()
    for model in models_of(product)
]


@dataclass
class Case:
    product: str
    model: str

    @property
    def overrides(self):
        return [f"{self.product}.calibration_days=7"]

    def walker(self, market, last, *more):
        return walker_for(market, *self.overrides, *more, product=self.product, last=day(last))

    def backtest(self, market, first, last, *more):
        walker = self.walker(market, last, *more)
        (result,) = backtest(walker, [walker.product.recipe(self.model)], day(first), day(last))
        return result.table()


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    return Case(*request.param)


@pytest.fixture(scope="module")
def long_day(case, market):
    return case.backtest(market, LONG_DAY, LONG_DAY)


def answers(table):
    return table.drop(columns=["time", "issued", "actual"], errors="ignore").to_numpy(float)


def test_nothing_unknown_at_the_issue_time_moves_a_forecast(case, market, long_day):
    issued = long_day["issued"].iloc[len(long_day) // 2]
    known = market.as_of(issued).table
    noise = np.random.default_rng(0).uniform(-500, 5000, known.shape)
    changed = Market(market.rules, known.where(known.notna(), noise))
    again = case.backtest(changed, LONG_DAY, LONG_DAY)
    so_far = long_day["issued"] <= issued
    np.testing.assert_array_equal(answers(again[so_far]), answers(long_day[so_far]))


def test_the_saved_model_serves_what_the_backtest_gave(case, market, long_day, tmp_path):
    issued = long_day["issued"].iloc[len(long_day) // 2]
    then = market.as_of(issued)
    walker = case.walker(then, LONG_DAY)
    Forecaster.train(walker, walker.product.recipe(case.model)).save(tmp_path / "model")
    body = request.to_frame(request.cut(walker.product, then, issued))
    served, expected = Forecaster.load(tmp_path / "model"), long_day[long_day["issued"] == issued]
    reply = served.answer(body)
    assert list(reply["time"]) == [time.isoformat() for time in expected["time"]]
    np.testing.assert_allclose(answers(reply), answers(expected), rtol=0, atol=1e-6)
    pd.testing.assert_frame_equal(served.answer(body), reply)  # serving never learns


def test_the_command_agrees_from_another_start_on_one_core(case, market_file, long_day, cli):
    sets = [word for setting in [*case.overrides, "jobs=1"] for word in ("--set", setting)]
    choice = ["--product", case.product, "--model", case.model]
    status, out, _ = cli(
        "backtest", market_file, *choice, "--start", "2023-10-25", "--end", LONG_DAY, *sets
    )
    assert status == 0
    printed = pd.read_csv(io.StringIO(out)).tail(len(long_day))
    assert list(printed) == list(long_day)
    np.testing.assert_allclose(answers(printed), answers(long_day), rtol=0, atol=1e-6)


def test_forecasts_are_sound_on_both_clock_changes(case, market, long_day):
    spring = Market(market.rules, market.table["2024-01-20":])
    for table, hours in ((long_day, 25), (case.backtest(spring, SHORT_DAY, SHORT_DAY), 23)):
        assert len(table) == table["time"].nunique() == hours
        assert np.isfinite(answers(table)).all()
        prices = table.filter(regex=r"^(forecast|q\d)")
        floor, cap = market.rules.limits
        assert ((prices >= floor) & (prices <= cap)).all(axis=None)
        if not (chances := table.filter(regex=r"^p\d")).empty:
            assert (chances >= 0).all(axis=None)
            np.testing.assert_allclose(chances.sum(axis=1), 1)
        assert (np.diff(table.filter(regex=r"^q\d"), axis=1) >= 0).all()


def test_each_default_lies_in_its_search_range(case):
    fields = product_class(case.product).model_class(case.model).Settings.model_fields
    for name, field in fields.items():
        for search in (mark for mark in field.metadata if isinstance(mark, Search)):
            if field.annotation in (int, float):
                assert search.low <= field.default <= search.high, name
