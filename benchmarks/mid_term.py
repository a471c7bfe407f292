"""The mid-term tables of docs/benchmarks.md: `python -m benchmarks.mid_term`."""

import time
import tracemalloc

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import data, day, show, walker_for
from meritcast.estimators.kernel_machines import LeastSquaresMachine
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import PUBLISHED, Rows
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED
from meritcast.scoring.point import mae
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import backtest
from meritcast.walk.walker import Walker

_THESIS = ("svm", "lssvm", "svm_armax", "lssvm_armax", "multi_svm", "multi_lssvm")
_AS_IN_THE_THESIS = "mid_term.inputs=given"  # the true load and gas price, which is hindsight
_MODELS = ("naive", *_THESIS, "ensemble")


def _january(walker: Walker, recipe: Recipe, year: int) -> Rows:
    return walker.records([recipe], day(f"{year}-01-01"), day(f"{year}-01-01"))[0]


def _error(rows: Rows, way: int = GIVEN) -> float:
    return mae(rows[PUBLISHED], rows["forecast"][:, way])


def _new_england(walker: Walker) -> None:
    years, columns = (2006, 2007, 2008), {}
    for model in _MODELS:
        issues = [_january(walker, walker.catalog.recipe(model), year) for year in years]
        column = {
            str(year): f"{_error(rows):.2f}" for year, rows in zip(years, issues, strict=True)
        }
        column["**Mean**"] = f"**{np.mean([_error(rows) for rows in issues]):.2f}**"
        column["Mean, inputs projected"] = f"{np.mean([_error(r, PROJECTED) for r in issues]):.2f}"
        if model in ("lssvm", "ensemble"):
            column["2006 alone, projected"] = f"{_error(issues[0], PROJECTED):.2f}"
            (every,) = walker.records(
                [walker.catalog.recipe(model)], day("2005-07"), day("2008-10")
            )
            column["All 40 monthly issues, projected"] = f"{_error(every, PROJECTED):.2f}"
        columns[model] = column
    recipe = walker.catalog.recipe("ensemble")
    bands = [backtest(walker, [recipe], *[day(f"{year}-01-01")] * 2)[0].scores for year in years]
    columns["ensemble"]["Coverage of the 90% band"] = (
        f"{np.mean([s['coverage_90'] for s in bands]):.1f}%"
    )
    show("MAE, New England, January to June", columns)


def _pjm() -> None:
    walker, columns = (
        walker_for(
            read_market(data("markets/pjm.yaml")), "mid_term", "2018-01-01", _AS_IN_THE_THESIS
        ),
        {},
    )
    for model in _MODELS:
        issues = [
            _january(walker, walker.catalog.recipe(model), year) for year in (2016, 2017, 2018)
        ]
        columns[model] = {
            name: f"{np.mean([_error(r.take(r['lead'] == lead)) for r in issues]):.2f}"
            for name, lead in (("April", 4), ("June", 6))
        }
    show("MAE, PJM, issued on January 1, mean of 2016 to 2018", columns)


def _low_rank(walker: Walker) -> None:
    """Fit on 2005 and score on the first half of 2006, with the model's own width and gamma."""
    settings = walker.catalog.settings("lssvm")
    hours = walker.rows.take(walker.rows["lead"] == 1)
    year, later = (
        hours.between(day(a), day(b)) for a, b in (("2005-01", "2005-12"), ("2006-01", "2006-06"))
    )
    names = ["given.load", "given.peak", "given.month_load", "given.gas", "price.year_zone", "slot"]
    low, span = year.matrix(names).min(axis=0), np.ptp(year.matrix(names), axis=0)
    x, future = (2 * (rows.matrix(names) - low) / span - 1 for rows in (year, later))
    columns = {}
    for title, rank, repeats in (
        ("Exact", None, 1),
        ("Low rank", settings.rank, 1),
        ("Low rank, ten years", settings.rank, 10),
    ):
        inputs, prices = np.tile(x, (repeats, 1)), np.tile(year["actual"], repeats)
        tracemalloc.start()
        with threadpool_limits(1):
            began = time.perf_counter()
            model = LeastSquaresMachine(settings.width, settings.gamma, rank).fit(inputs, prices)
            seconds = time.perf_counter() - began
        columns[title] = {
            "Seconds": f"{seconds:.2f}",
            "Peak MB": f"{tracemalloc.get_traced_memory()[1] / 2**20:.0f}",
        }
        tracemalloc.stop()
        if repeats == 1:
            columns[title]["MAE"] = f"{mae(later['actual'], model.predict(future)):.4f}"
    show("LSSVM's solvers on a year of hours", columns)


if __name__ == "__main__":
    new_england = walker_for(
        read_market(data("markets/new_england.yaml")), "mid_term", "2008-12-01", _AS_IN_THE_THESIS
    )
    _low_rank(new_england)
    _new_england(new_england)
    _pjm()
