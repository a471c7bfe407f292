"""Paths of a price as users get them, and their scores."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock
from meritcast.scoring.paths import energy

_MOST_PATHS = 5000


def require_count(count: object, intervals: int, most_rows: int) -> None:
    if isinstance(count, bool) or not (isinstance(count, int) and 1 <= count <= _MOST_PATHS):
        raise InputError(f"`paths` is {count!r}. Ask for 1 to {_MOST_PATHS:,}.")
    if count * intervals > most_rows:
        raise InputError(
            f"`paths`: the table would have {count * intervals:,} rows, and the limit is "
            f"{most_rows:,}. Ask for {most_rows // intervals:,} paths or fewer, or for fewer days."
        )


def long_table(series: Mapping[str, np.ndarray], times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return ``scenario``, ``time`` and a column for each series of (paths, intervals)."""
    count, steps = series["price"].shape
    columns = {
        "scenario": np.repeat(np.arange(count), steps),
        "time": times[np.tile(np.arange(steps), count)],
    }
    return pd.DataFrame(
        columns | {name: values.ravel() for name, values in series.items()}, copy=False
    )


def path_table(rows: Rows, clock: Clock, *more: str) -> pd.DataFrame:
    """Return the rows' ``paths``, by issue, scenario and time, with ``more`` of their columns."""
    count = rows["paths"].shape[1]
    spans = [issue["row"] for issue in rows.plus({"row": np.arange(len(rows))}).issues()]
    row = np.concatenate([np.tile(span, count) for span in spans])
    scenario = np.concatenate([np.repeat(np.arange(count), len(span)) for span in spans])
    columns = {
        name: clock.local(rows[name])[row] if name in ("time", "issued") else rows[name][row]
        for name in ("time", *more)
    }
    first = {
        "scenario": scenario,
        "time": columns.pop("time"),
        "price": rows["paths"][row, scenario],
    }
    return pd.DataFrame(first | columns, copy=False)


def path_scores(rows: Rows) -> dict[str, float]:
    """Score each issue's paths as wholes, on the intervals that have a price.

    The two shares say how often the middle 90% of the paths held the horizon's average price, and
    its highest less its lowest.
    """
    scores = []
    rows = rows.only("day", "issued", "actual", "paths").scored()
    for issue in rows.issues() if len(rows) else ():
        actual, paths = issue["actual"], issue["paths"]
        bands = [
            (np.quantile(f(paths, axis=0), [0.05, 0.95]), f(actual)) for f in (np.mean, np.ptp)
        ]
        scores.append([energy(actual, paths), *(100 * (b[0] <= x <= b[1]) for b, x in bands)])
    means = np.mean(scores, axis=0) if scores else np.full(3, np.nan)
    return dict(zip(("energy", "averages_held", "ranges_held"), means, strict=True))
