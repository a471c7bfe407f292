"""The report's charts and tables for scenarios, on the first held-out period."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.market.rules import Rules
from meritcast.scoring.fit import autocorrelation
from meritcast.scoring.paths import STATISTICS, statistics
from meritcast.scoring.quantile import coverage

_LAGS = 14


def build(results: Mapping[str, Rows], clock: Clock, rules: Rules) -> list[Chart]:
    """Return the charts for some models' backtests, with the first model in focus."""
    first_issues = {
        model: rows.between(rows.days[0], rows.days[0]).scored() for model, rows in results.items()
    }
    name, focus = next(iter(first_issues.items()))
    unit = f"daily mean, {rules.unit_label}"
    fan = {column: focus[column] for column in ("actual", "mean", "q05", "q95")}
    fan["one path"] = focus["forecast"][:, 0]

    # Each series is (paths, days). The actual prices are one path.
    series = {"actual": focus["actual"][None]}
    series |= {model: rows["forecast"].T for model, rows in first_issues.items()}
    moments, memory, duration = {}, {}, {}
    for label, paths in series.items():
        moments[label] = statistics(paths).mean(axis=0)
        memory[label] = np.mean([autocorrelation(path, _LAGS) for path in paths], axis=0)
        duration[label] = -np.sort(-paths).mean(axis=0)
    lags = pd.RangeIndex(1, _LAGS + 1, name="lag in days")
    days = pd.RangeIndex(1, len(focus) + 1, name="days at or above")
    return [
        Chart(
            "fan",
            f"Fan of {name}",
            pd.DataFrame(fan, clock.local(focus["time"])),
            unit=unit,
            band=("q05", "q95", "90% of paths"),
            reference="actual",
        ),
        Chart(
            "moments",
            "Moments of the daily prices",
            pd.DataFrame(moments, STATISTICS).T,
            "table",
            "Means over the paths. Kurtosis is not the excess.",
        ),
        Chart("autocorrelation", "Autocorrelation", pd.DataFrame(memory, lags), reference="actual"),
        Chart(
            "duration",
            "Duration curves",
            pd.DataFrame(duration, days),
            unit=unit,
            reference="actual",
        ),
        Chart(
            "coverage",
            "Coverage",
            _coverage(results),
            "table",
            "% of daily prices inside each central band, over all scored periods.",
        ),
    ]


def _coverage(results: Mapping[str, Rows]) -> pd.DataFrame:
    def inside(rows: Rows, width: int) -> float:
        lower, upper = np.percentile(rows["forecast"], [50 - width / 2, 50 + width / 2], axis=1)
        return coverage(rows["actual"], lower, upper)

    table = {
        model: {f"{width}% band": inside(rows, width) for width in (50, 80, 90)}
        for model, rows in results.items()
    }
    return pd.DataFrame(table).T.rename_axis("Model")
