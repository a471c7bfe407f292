"""Two studies of the papers, done again: `python -m benchmarks.papers`.

The threshold sweep is Figure 3 of Zareipour et al. (2011). The training months are Tables 1 and 2
of Wu, Liu, Huang and Forbes.
"""

from dataclasses import replace

import numpy as np

from benchmarks.harness import data, day, show, walker_for
from benchmarks.price_class import FORTNIGHTS
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.hour_ahead.models.regime_arx import RegimeArx
from meritcast.scoring.point import rmse
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import backtest
from meritcast.walk.walker import Walker

_THRESHOLDS = range(10, 151, 10)
_SWEPT = ("svm_m2", "moving_average", "dynamic_regression")
_MONTHS = {"January 2014": ("2014-01-01", "2014-01-31"), "June 2014": ("2014-06-01", "2014-06-30")}


def _sweep() -> dict[str, dict[str, str]]:
    """Train each model anew for each threshold, with two classes."""
    market = read_market(data("markets/ontario.yaml"))
    columns = {}
    for threshold in _THRESHOLDS:
        own = replace(market, rules=market.rules.with_thresholds((threshold,)))
        walker = walker_for(own, "price_class", "2004-12-26", "price_class.calibration_days=7")
        recipes = [walker.catalog.recipe(model) for model in _SWEPT]
        each = [backtest(walker, recipes, day(first), day(first) + 13) for first in FORTNIGHTS]
        errors = np.mean([[result.headline for result in results] for results in each], axis=0)
        columns[str(threshold)] = {
            f"`{m}`": f"{e:.1f}" for m, e in zip(_SWEPT, errors, strict=True)
        }
    return columns


class _OnOneMonth(RegimeArx):
    """Trains on the month that lies ``months`` before the forecast's."""

    def _window(self, rows: Rows, day: int) -> Rows:
        return rows.take(month_of(day) - month_of(rows["day"]) == self.settings.months)


def _training_months(walker: Walker, first: int, last: int) -> dict[str, str]:
    scored, errors = walker.rows.between(first, last), {}
    for months in range(1, 13):
        settings = RegimeArx.Settings(months=months, edges=(30, 100, 300, 500), knee_mw=9000)
        model = _OnOneMonth(settings, walker.product, 0).fit(walker.rows.history(first))
        forecast = model.columns(model.predict(scored), scored)["forecast"]
        errors[str(months)] = rmse(scored["actual"], forecast)
    errors["The operator"] = rmse(scored["actual"], scored["operator"])
    return {name: f"{error:.1f}" for name, error in errors.items()}


def main() -> None:
    alberta = read_market(data("markets/alberta.yaml"))
    walker = walker_for(alberta, "hour_ahead", "2014-06-30", "hour_ahead.loss=rmse")
    rows = {name: _training_months(walker, *map(day, days)) for name, days in _MONTHS.items()}
    columns = {key: {name: own[key] for name, own in rows.items()} for key in rows["June 2014"]}
    show("RMSE in Alberta, by how many months earlier the training month is", columns)
    show("MPCE in %, by threshold, on Ontario's 42 days of 2004", _sweep())


if __name__ == "__main__":
    main()
