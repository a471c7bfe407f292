"""A table of powers, charges and money, in longer or shorter intervals."""

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock

_HIGHEST = ("peak_mw", "unplanned_peak_mw", "grid_limit_mw")


def by_interval(steps: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return a table of short steps by the intervals that those steps fill."""
    columns = {}
    for name, values in steps.items():
        by_step = values.to_numpy(float).reshape(len(times), -1)
        if name in _HIGHEST:
            columns[name] = np.fmax.reduce(by_step, axis=1)
        elif _is_a_rate(name):
            columns[name] = by_step.mean(axis=1)
        elif _is_a_level(name):
            columns[name] = by_step[:, -1]
        else:
            columns[name] = by_step.sum(axis=1)
    return pd.DataFrame(columns, times)


def in_steps_of(clock: Clock, table: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    """Return a table whose rows last for ``step`` in the intervals of a clock."""
    if step == clock.step:
        return table
    if step < clock.step:
        starts = clock.floor(table.index, clock.step)
        is_whole = starts.map(starts.value_counts()) == clock.step // step
        return (
            by_interval(table[is_whole], starts[is_whole].unique()) if is_whole.any() else table[:0]
        )
    parts = step // clock.step
    place = np.tile(np.arange(parts), len(table))
    finer = table.loc[table.index.repeat(parts)]
    finer.index += place * clock.step
    for name in finer:
        if _is_a_level(name):
            finer[name] = finer[name].where(place == parts - 1)
        elif not _is_a_rate(name):
            finer[name] /= parts
    return finer


def _is_a_rate(name: str) -> bool:
    return name.endswith(("_mw", "_limit")) or name in ("price", "actual", "self_use")


def _is_a_level(name: str) -> bool:
    """Say whether a column holds a value at the end of each interval."""
    return name == "stored_mwh" or name.endswith("_owed_mwh")
