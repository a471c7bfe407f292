"""The price-class tables of docs/benchmarks.md: `python -m benchmarks.price_class`.

The paper is Zareipour et al., "Classification of Future Electricity Market Prices" (2011).
"""

import calendar
import time

import numpy as np
import pandas as pd

from benchmarks.harness import data, day, show, walker_for
from meritcast.scoring.classes import classify, mpce
from meritcast.sources.assemble import read_market
from meritcast.walk.evaluate import Backtest, backtest

_MODELS = {
    "M1, price": ("svm_m1", {"inputs": "price"}),
    "M1, load": ("svm_m1", {"inputs": "load"}),
    "M2, price": ("svm_m2", {"inputs": "price"}),
    "M2, load": ("svm_m2", {"inputs": "load"}),
    **{
        name: (name, {})
        for name in (
            "moving_average",
            "similar_day",
            "yesterday",
            "majority",
            "lightgbm",
            "ensemble",
        )
    },
}
_TABLE_I = {  # the paper's averages, in the order of the models above
    "ontario": [14.3, 14.2, 9.0, 8.9, 31.9, 31.6],
    "alberta": [20.4, 20.3, 10.8, 10.4, 32.5],
}
FORTNIGHTS = ["2004-04-26", "2004-07-26", "2004-12-13"]
_PAPER_2004 = {
    "arima": 21.52,
    "transfer_function": 17.85,
    "dynamic_regression": 17.26,
    "svm_m2": 6.84,
}


def _table_one(name: str) -> dict[str, dict[str, str]]:
    walker, columns = (
        walker_for(read_market(data(f"markets/{name}.yaml")), "price_class", "2008-12-31"),
        {},
    )
    published = dict(zip(_MODELS, _TABLE_I[name], strict=False))
    for title, (model, settings) in _MODELS.items():
        began, recipe = time.process_time(), walker.catalog.recipe(model, settings)
        (result,) = backtest(walker, [recipe], day("2008-01-01"), day("2008-12-31"), title)
        seconds = (time.process_time() - began) / (366 + walker.product.params.calibration_days)
        months = walker.product.clock.local(result.rows["time"]).month
        by_month = pd.Series(result.rows["loss"]).groupby(months).mean()
        columns[title] = {
            **{calendar.month_abbr[month]: f"{error:.1f}" for month, error in by_month.items()},
            "**2008**": f"**{result.headline:.1f}**",
            "The paper": str(published.get(title, "")),
            "Brier score": f"{result.scores['brier']:.3f}",
            "CPU seconds a day": f"{seconds:.2f}" if model.startswith("svm") else "",
        }
    return columns


def _six_weeks() -> dict[str, dict[str, str]]:
    market = read_market(data("markets/ontario.yaml"))
    walker, ours = walker_for(market, "price_class", "2004-12-26"), {}
    for model in (*_PAPER_2004, "svm_m1", "moving_average", "ensemble"):
        recipe = walker.catalog.recipe(model)
        results: list[Backtest] = [
            backtest(walker, [recipe], day(first), day(first) + 13, model)[0]
            for first in FORTNIGHTS
        ]
        ours[f"`{model}`"] = f"{np.mean([result.headline for result in results]):.2f}"
    hours = market.table.loc[np.concatenate([result.table()["time"] for result in results])]
    actual, operator = (
        classify(hours[c].to_numpy(), market.rules.thresholds)
        for c in ("price", "operator_price_3h")
    )
    label = "The operator's pre-dispatch price"
    paper = {f"`{model}`": f"{error:.2f}" for model, error in _PAPER_2004.items()}
    return {
        "Ours": ours | {label: f"{mpce(actual, operator):.2f}"},
        "The paper": paper | {label: "26.39"},
    }


def main() -> None:
    for name in _TABLE_I:
        show(f"MPCE in %, {name}, 2008", _table_one(name))
    show("MPCE in %, Ontario, 42 days of 2004", _six_weeks())


if __name__ == "__main__":
    main()
