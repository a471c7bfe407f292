"""A market's values as means over longer intervals."""

import numpy as np
import pandas as pd

from meritcast.market.clock import HOUR, Clock, utc
from meritcast.market.vintages import Vintages


def of_table(table: pd.DataFrame, finer: Clock, longer: Clock, whole: str) -> pd.DataFrame:
    """Return the means of a table. The column ``whole`` has none where it lacks any part."""
    intervals = table.groupby(longer.floor(table.index, longer.step))
    highest = intervals.max()
    means = intervals.mean().mask(intervals.min() == highest, highest)  # A held value stays exact.
    parts = _parts_of(means.index, finer, longer)
    means[whole] = means[whole].where(intervals[whole].count() == parts)
    return means


def of_vintages(vintages: Vintages, finer: Clock, longer: Clock, is_whole: bool) -> Vintages:
    """Return the vintages of the means. With ``is_whole``, a mean waits for all of its parts."""
    starts = longer.floor(finer.local(vintages.time), longer.step)
    longest = longer.step + HOUR if longer.has_blocks else longer.step
    offsets = np.arange(longest // finer.step) * finer.step.as_unit("us").to_timedelta64()
    needed = _parts_of(starts, finer, longer) if is_whole else 1
    return vintages.averaged(utc(starts), offsets, needed, utc(longer.ends(starts)))


def _parts_of(starts: pd.DatetimeIndex, finer: Clock, longer: Clock) -> np.ndarray:
    """Return how many of the finer intervals each longer one has."""
    return np.round(longer.hours(starts) * (HOUR / finer.step)).astype(int)
