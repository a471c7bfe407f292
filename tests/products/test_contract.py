"""What every model of every product promises. A new model's file is picked up by itself."""

import io
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from meritcast.cli.output import overrides
from meritcast.forecasting.catalog import model_class, model_origins
from meritcast.forecasting.model import Search
from meritcast.forecasting.rows import PUBLISHED
from meritcast.market.table import MarketData
from meritcast.products import product_class, product_names
from meritcast.products.mid_term.conditional import view
from meritcast.project.params import load_params
from meritcast.walk import request
from meritcast.walk.evaluate import backtest
from meritcast.walk.forecaster import TrainedModel
from meritcast.walk.walker import Walker
from tests.support import day, simulated_file

LONG_DAY, SHORT_DAY = "2023-10-29", "2024-03-31"


def models_of(product):
    """Return a name per file: where many names share one, the name that wraps the most."""
    modules = model_origins(product_class(product))
    names = sorted(modules, key=lambda name: name.endswith("ensemble"))
    # The models of a coupled group keep these promises in test_coupled.py.
    alone = [
        name for name in names if not model_class(product_class(product), name).needs_neighbours
    ]
    return {modules[name]: name for name in alone}.values()


def smaller(product):
    """Yield settings that make the product's models quick, and leave their logic as it is."""
    for model in model_origins(product_class(product)):
        for name in model_class(product_class(product), model).Settings.model_fields.keys() & SIZES:
            yield f"{product}.settings.{model}.{name}={SIZES[name]}"


SIZES = {"trees": 20, "epochs": 4, "most_rows": 300, "rank": 60}
MODELS = [
    pytest.param((product, model), id=f"{product}-{model}", marks=pytest.mark.xdist_group(model))
    for product in product_names()
    for model in models_of(product)
]


ROWS = {}  # by product and table, since they are the same for every model


@cache
def params_with(*settings):
    return load_params(Path("no such project"), overrides(settings))


@dataclass
class Case:
    """A model, and a market with enough history for its product."""

    product: str
    model: str
    market: MarketData
    weights: Path | None = None

    @property
    def monthly(self):
        return product_class(self.product).Schedule.days_per_issue > 1

    @property
    def overrides(self):
        own = ["mid_term.issue=monthly", "mid_term.months=1"]
        own += ["scenarios.horizon_days=31", "scenarios.count=3"]
        if self.model == "vendor":  # any forecast will do
            own.append(f"{self.product}.vendor=wind_forecast")
        if self.weights:
            own.append(f"{self.product}.settings.pretrained.weights={self.weights}")
            for product in {self.product, "day_ahead"}:
                own.append(f"{product}.settings.ensemble_pretrained.memory_days=2")
                own.append(f"{product}.settings.ensemble.memory_days=2")
        return [f"{self.product}.calibration_days=7", *own, *self.sizes]

    @property
    def sizes(self):
        base = product_class(self.product).builds_on
        quick = ["day_ahead.models=[moving_average]", "mid_term.models=[recent]"]
        return [*smaller(self.product), *(smaller(base.name) if base else ()), *quick]

    def issue_day(self, date):
        return f"{date[:8]}01" if self.monthly else date

    def walker(self, market, date):
        params = params_with(*self.overrides)
        catalog = params.catalog(self.product, market.rules)
        if (key := (self.product, market.table.to_numpy().tobytes())) not in ROWS:
            ROWS[key] = catalog.product.all_rows(market)
        return Walker(catalog, ROWS[key].until(day(date)), params.seed)

    def backtest(self, market, date):
        """Return the forecasts of the issues that cover a day."""
        walker, issue = self.walker(market, date), day(self.issue_day(date))
        (result,) = backtest(walker, [walker.catalog.recipe(self.model)], issue, issue)
        return result.as_served(walker, market)


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    long = "long_" if product_class(request.param[0]).Schedule.days_per_issue > 1 else ""
    weights = request.getfixturevalue("weights") if "pretrained" in request.param[1] else None
    return Case(*request.param, request.getfixturevalue(f"{long}market"), weights)


@pytest.fixture(scope="module")
def long_day(case):
    return case.backtest(case.market, LONG_DAY)


def answers(table):
    assert not any(table.get("missing", ()))
    others = ["time", "issued", "actual", "inputs", "missing"]
    return table.drop(columns=others, errors="ignore").to_numpy(float)


def test_nothing_unknown_at_the_issue_time_moves_a_forecast(case, long_day):
    issued = long_day["issued"].iloc[len(long_day) // 2]
    known = case.market.as_of(issued).table
    noise = np.random.default_rng(0).uniform(-500, 5000, known.shape)
    again = case.backtest(
        MarketData(case.market.rules, known.where(known.notna(), noise)), LONG_DAY
    )
    so_far = long_day["issued"] <= issued
    np.testing.assert_array_equal(answers(again[so_far]), answers(long_day[so_far]))


@pytest.mark.parametrize("product", product_names())
def test_no_column_that_a_model_is_handed_holds_a_later_value(product, long_market):
    """That is every column of a history, and of the rows to forecast, for any model."""
    params = params_with("mid_term.issue=daily", "hour_ahead.hours=3")
    kind = params.catalog(product, long_market.rules).product
    issued = kind.schedule.latest_issue(pd.Timestamp("2023-10-20T00:30", tz="Europe/Amsterdam"))
    then = long_market.as_of(issued)
    noise = np.random.default_rng(0).uniform(-500, 5000, then.table.shape)
    later = {
        name: replace(own, value=np.where(own.published > issued.to_datetime64(), -77.0, own.value))
        for name, own in long_market.vintages.items()
    }
    spoilt = replace(long_market, table=then.table.where(then.table.notna(), noise), vintages=later)

    def handed(market):
        issues = kind.schedule.issues(market)
        issues = issues[issues < issued][-60:].append(pd.DatetimeIndex([issued]))
        rows = kind.rows(market, issues, with_base=False)
        both = rows.history(rows.days[-1]), rows.unanswered(rows.days[-1])
        assert not any(part.base or part.market for part in both)
        # Given inputs are the one stated exception to the rule on leakage.
        return [view(part, "projected") if product == "mid_term" else part for part in both]

    for ours, theirs in zip(handed(long_market), handed(spoilt), strict=True):
        assert not [name for name in ours.inputs if name.startswith("actual")]
        for name, values in ours.columns.items():
            if name == PUBLISHED:  # The last bit of pandas' means depends on gaps in other days.
                np.testing.assert_allclose(values, theirs[name], rtol=1e-14)
            else:
                np.testing.assert_array_equal(values, theirs[name], err_msg=name)


def test_the_saved_model_serves_what_the_backtest_gave(case, long_day, tmp_path):
    issued = long_day["issued"].iloc[len(long_day) // 2]
    then = case.market.as_of(issued)
    walker = case.walker(then, LONG_DAY)
    TrainedModel.train(walker, walker.catalog.recipe(case.model)).save(tmp_path / "model")
    served, expected = TrainedModel.load(tmp_path / "model"), long_day[long_day["issued"] == issued]
    reply = served.answer(body := request.to_frame(served.cut(walker.product, then, issued)))
    assert list(reply["time"]) == [time.isoformat() for time in expected["time"]]
    np.testing.assert_allclose(answers(reply), answers(expected), rtol=0, atol=1e-6)
    pd.testing.assert_frame_equal(served.answer(body), reply)  # serving never learns


def test_the_command_agrees_from_another_start_on_one_core(case, long_day, cli, tmp_path):
    sets = [word for setting in [*case.overrides, "jobs=1"] for word in ("--set", setting)]
    choice = ["--product", case.product, "--model", case.model]
    start, end = ("2023-09-01", "2023-10-31") if case.monthly else ("2023-10-27", LONG_DAY)
    if case.product == "scenarios":  # one issue covers the whole backtest
        start = case.issue_day(LONG_DAY)
    file = simulated_file(tmp_path, case.market.table.index[0].date(), "2023-11-01")
    status, out, _ = cli("backtest", file, *choice, "--start", start, "--end", end, *sets)
    assert status == 0
    printed = pd.read_csv(io.StringIO(out)).tail(len(long_day))
    assert list(printed) == list(long_day)
    np.testing.assert_allclose(answers(printed), answers(long_day), rtol=0, atol=1e-6)


def test_forecasts_are_sound_on_both_clock_changes(case, long_day):
    market = case.market
    spring = market if case.monthly else MarketData(market.rules, market.table["2024-02-15":])
    short_day = case.backtest(spring, SHORT_DAY)
    for whole, date, hours in ((long_day, LONG_DAY, 25), (short_day, SHORT_DAY, 23)):
        table = whole[whole["time"].dt.strftime("%Y-%m-%d") == date]
        assert len(table) / whole.get("scenario", pd.Series([0])).nunique() == hours
        assert table["time"].nunique() == hours
        assert np.isfinite(answers(whole)).all()
        prices = table.filter(regex=r"^(forecast|price|q\d)")
        floor, cap = market.rules.limits
        assert ((prices >= floor) & (prices <= cap)).all(axis=None)
        if not (chances := table.filter(regex=r"^p\d")).empty:
            assert (chances >= 0).all(axis=None)
            np.testing.assert_allclose(chances.sum(axis=1), 1)
        assert (np.diff(table.filter(regex=r"^q\d"), axis=1) >= 0).all()


def test_a_day_of_100_times_the_price_takes_no_forecast_outside_reason(case):
    """The market's prices are 5 to 150. It states no limits, and its history is short."""
    if case.model == "vendor":
        pytest.skip("it passes on a column, which here is the wind")
    rules = case.market.rules.changed("price", floor=None, cap=None)
    first, odd = ("2022-09-01", "2023-09-29") if case.monthly else ("2023-09-10", "2023-10-27")
    table = case.market.table[first:"2023-11-01"].copy()
    table.loc[odd:odd, "price"] *= 100
    forecast = case.backtest(MarketData(rules, table), LONG_DAY)
    assert np.isfinite(answers(forecast)).all()
    point = forecast.filter(["forecast"])
    assert ((point > -20) & (point < 400)).all(axis=None)
    prices = forecast.filter(regex=r"^(mean|price|q\d)")
    assert ((prices > -400) & (prices < 1000)).all(axis=None)


def test_each_default_lies_in_its_search_range(case):
    fields = model_class(product_class(case.product), case.model).Settings.model_fields
    for name, field in fields.items():
        for search in (mark for mark in field.metadata if isinstance(mark, Search)):
            if field.annotation in (int, float):
                assert search.low <= field.default <= search.high, name
