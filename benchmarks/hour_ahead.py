"""The hour-ahead tables of docs/benchmarks.md: `python -m benchmarks.hour_ahead`."""

import numpy as np
import pandas as pd

from benchmarks import mars_speed
from benchmarks.harness import backtest, data, day, show, walker_for
from meritcast.forecasting.rows import PUBLISHED
from meritcast.market.clock import month_of
from meritcast.products.hour_ahead.charts import in_high_region
from meritcast.products.hour_ahead.features import SEASONAL_LAGS
from meritcast.scoring.point import mape, rmse
from meritcast.sources.assemble import read_market

_WEEKS = ["2004-04-26", "2004-05-03", "2004-07-26", "2004-08-02", "2004-12-13", "2004-12-20"]
_MONTHS = ["2013-10", "2013-11", "2013-12", *(f"2014-0{n}" for n in (1, 2, 3, 5, 6, 7, 8))]
_AS_PUBLISHED = {"window": "year_earlier", "edges": [30, 100, 300, 500], "knee_mw": 9000}


def _ontario() -> None:
    walker = walker_for(read_market(data("markets/ontario.yaml")), "hour_ahead", "2004-12-26")
    models = {name: (name, {}) for name in ("persistence", "regime_arx", "lightgbm", "ensemble")}
    models |= {f"mars, {inputs}": ("mars", {"inputs": inputs}) for inputs in ("price", "operator")}
    columns = {}
    for title, choice in models.items():
        recipe = walker.catalog.recipe(*choice)
        weeks = [walker.records([recipe], day(first), day(first) + 6)[0] for first in _WEEKS]
        errors = [mape(week[PUBLISHED], week["forecast"]) for week in weeks]
        columns[title] = {
            first: f"{error:.1f}" for first, error in zip(_WEEKS, errors, strict=True)
        }
        columns[title]["**Mean**"] = f"**{np.mean(errors):.2f}**"
    show("Weekly MAPE in %, Ontario", columns)

    names = [f"price.h{lag}" for lag in (1, 2, 3, *SEASONAL_LAGS[:-2])]
    names += [f"operator_price.h{lag}" for lag in (0, 1, 24, 25)]
    speeds = {}
    for days in (56, 560):
        rows = walker.rows.between(0, day(_WEEKS[-1]) - 1).recent(days)
        for title, tolerance in (("usual stop", 1e-3), ("all 45 terms", 0)):
            speeds[f"{len(rows):,} rows, {title}"] = mars_speed.compare(
                rows.matrix(names), rows["actual"], tolerance
            )
    show("MARS's fit time", speeds)


def _alberta() -> None:
    market = read_market(data("markets/alberta.yaml"))
    walker = walker_for(market, "hour_ahead", "2014-09-30", "hour_ahead.loss=rmse")
    models = {name: (name, {}) for name in ("operator", "regime_arx", "lightgbm", "ensemble")}
    models["regime_arx, the paper's settings"] = ("regime_arx", _AS_PUBLISHED)
    columns = {}
    for title, choice in models.items():
        (rows,) = walker.records(
            [walker.catalog.recipe(*choice)], day("2013-10-01"), day("2014-09-30")
        )
        high = rows.take(in_high_region(rows[PUBLISHED], rows["operator_price.h0"], 100))
        months = (high.take(month_of(high["day"]) == month_of(day(month))) for month in _MONTHS)
        errors = [rmse(month[PUBLISHED], month["forecast"]) for month in months]
        columns[title] = {
            "High prices, mean of 10 months": f"{np.mean(errors):.1f}",
            "All hours": f"{rmse(rows[PUBLISHED], rows['forecast']):.1f}",
        }
    show("RMSE, Alberta, October 2013 to September 2014", columns)


def _cost() -> None:
    run = backtest("alberta", "hour_ahead", "ensemble", "2013-10-01", "2014-09-30")
    inside = pd.Series(run.table["actual"]).between(run.table["q05"], run.table["q95"]).mean()
    column = {
        "A year's backtest, seconds": f"{run.seconds:.0f}",
        "Coverage of the 90% band": f"{inside:.1%}",
    }
    show("The ensemble on Alberta", {"`ensemble`": column})


def _new_south_wales() -> None:
    year = "2025-07-01", "2026-06-30", "hour_ahead.hours=6"
    last, ours = (
        backtest("new_south_wales", "hour_ahead", m, *year).table
        for m in ("persistence", "ensemble")
    )
    errors = pd.DataFrame({"last": last["forecast"], "ours": ours["forecast"]}).sub(
        ours["actual"], axis=0
    )
    errors = errors.abs().assign(inside=ours["actual"].between(ours["q05"], ours["q95"]))
    columns = {
        f"Lead {lead}": {
            "`persistence`, MAE": f"{own['last']:.1f}",
            "`ensemble`, MAE": f"{own['ours']:.1f}",
            "Ratio": f"{own['ours'] / own['last']:.3f}",
            "Coverage of the 90% band": f"{own['inside']:.1%}",
        }
        for lead, own in errors.groupby(ours["lead"]).mean().iterrows()
    }
    show("New South Wales, July 2025 to June 2026", columns)


if __name__ == "__main__":
    _new_south_wales()
    _ontario()
    _alberta()
    _cost()
