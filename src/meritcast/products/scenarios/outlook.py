"""The issued paths in the report: their fan, and the range of the period's average."""

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Fact, Issued, View, day_name

_LEVELS = {"q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}


def view(issued: Issued) -> View:
    paths, unit = issued.table.pivot(columns="scenario", values="price"), issued.terms.price_unit
    fan = {"mean of the paths": paths.mean(axis=1), "one path": paths.iloc[:, 0]}
    fan |= {name: paths.quantile(level, axis=1) for name, level in _LEVELS.items()}
    low, high = map(issued.price, paths.mean().quantile([0.05, 0.95]))
    end = day_name(paths.index[-1])
    facts = [
        Fact(f"Average to {end}", issued.price(paths.mean(axis=None)), unit),
        Fact("Its range", f"{low} to {high}", f"to {end}, in 90% of {paths.shape[1]:,} paths"),
    ]
    bands = ("q05", "q95", "90% of paths"), ("q25", "q75", "50% of paths")
    chart = Chart("outlook", "Daily means of the paths", pd.DataFrame(fan), "lines", unit, *bands)
    return View("What the season could look like", facts, [chart])
