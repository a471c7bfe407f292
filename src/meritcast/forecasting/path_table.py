"""Paths of a price in the table that users get: a row for each path and interval."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import Clock

_MOST_PATHS = 5000


def require_count(count: object, intervals: int, most_rows: int) -> None:
    """Refuse a number of paths that is none, or that would make too long a table."""
    if isinstance(count, bool) or not (isinstance(count, int) and 1 <= count <= _MOST_PATHS):
        raise InputError(f"`paths` is {count!r}. Ask for 1 to {_MOST_PATHS:,}.")
    if count * intervals > most_rows:
        raise InputError(
            f"`paths`: the table would have {count * intervals:,} rows, and the limit is "
            f"{most_rows:,}. Ask for {most_rows // intervals:,} paths or fewer, or for fewer days."
        )


def long_table(series: Mapping[str, np.ndarray], times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return ``scenario``, ``time`` and a column for each series of (paths, intervals)."""
    count, intervals = series["price"].shape
    columns = {
        "scenario": np.repeat(np.arange(count), intervals),
        "time": times[np.tile(np.arange(intervals), count)],
    }
    columns |= {name: values.ravel() for name, values in series.items()}
    return pd.DataFrame(columns, copy=False)


def path_table(rows: Rows, clock: Clock, *further_columns: str) -> pd.DataFrame:
    """Return the rows' ``paths`` by issue, scenario and time, with further columns of the rows."""
    count = rows["paths"].shape[1]
    numbered = rows.only("day", "issued").plus({"row": np.arange(len(rows))})
    issues = [issue["row"] for issue in numbered.issues()]
    row = np.concatenate([np.tile(issue, count) for issue in issues])
    scenario = np.concatenate([np.repeat(np.arange(count), len(issue)) for issue in issues])
    columns = {
        "scenario": scenario,
        "time": clock.local(rows["time"])[row],
        "price": rows["paths"][row, scenario],
    }
    for name in further_columns:
        values = clock.local(rows[name]) if name == "issued" else rows[name]
        columns[name] = values[row]
    return pd.DataFrame(columns, copy=False)
