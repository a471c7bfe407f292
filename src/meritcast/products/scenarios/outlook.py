"""The issued paths in the report: their fan, and the range of the period's average."""

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.distribution import quantile_name
from meritcast.forecasting.outlook import Fact, Issued, View, day_name

_LEVELS = (0.05, 0.25, 0.75, 0.95)


def view(issued: Issued) -> View:
    """Return the facts and the chart of an issue of daily paths."""
    paths = issued.table.pivot(columns="scenario", values="price")
    unit = issued.rules.unit_label
    end = day_name(paths.index[-1])
    low, high = map(issued.price, paths.mean().quantile([0.05, 0.95]))
    facts = [
        Fact(f"Average to {end}", issued.price(paths.mean(axis=None)), unit),
        Fact("Its range", f"{low} to {high}", f"to {end}, in 90% of {paths.shape[1]:,} paths"),
    ]
    fan = {"mean of the paths": paths.mean(axis=1), "one path": paths.iloc[:, 0]}
    fan |= {quantile_name(level): paths.quantile(level, axis=1) for level in _LEVELS}
    chart = Chart(
        "outlook",
        "Daily means of the paths",
        pd.DataFrame(fan),
        unit=unit,
        band=("q05", "q95", "90% of paths"),
        inner_band=("q25", "q75", "50% of paths"),
    )
    return View("What the season could look like", facts, [chart])
