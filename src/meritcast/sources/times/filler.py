"""The hour that some operators invent on a short day, so that every day has 24."""

import numpy as np
import pandas as pd

from meritcast.sources.times.timeline import Timeline


def without_filler(timeline: Timeline, values: np.ndarray) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Return the rows' starts, and a mask of the rows that are no filler.

    A filler is empty, zero, a copy of a neighbour or the line between the two neighbours. Any other
    value at a time that does not exist shows that the file is on another clock, and so it stays.

    Args:
        timeline: Has at least one time that the clock skips.
        values: Has a row for every row of the timeline, and a column for every value header.
    """
    starts = pd.Series(timeline.starts)
    is_real = np.ones(len(values), dtype=bool)
    order = np.argsort(timeline.wall, kind="stable")
    skipped = np.flatnonzero(timeline.starts.isna()[order])
    for run in np.split(skipped, np.flatnonzero(np.diff(skipped) > 1) + 1):
        if np.isnan(values[order[run]]).all() and not timeline.ends:
            continue
        run_before = run - len(run)
        if _is_filler(values[order], run):
            is_real[order[run]] = False
        elif timeline.ends and _is_filler(values[order], run_before):
            # Some operators say that the one real hour ends at 2, and others that it ends at 3.
            starts.iloc[order[run]] = starts.iloc[order[run_before]].array
            is_real[order[run_before]] = False
    return pd.DatetimeIndex(starts), is_real


def _is_filler(values: np.ndarray, run: np.ndarray) -> bool:
    """Say whether a run of sorted rows is empty, or made up from the rows around the run."""
    suspects = values[run]
    if np.isnan(suspects).all():
        return True
    if run[0] < len(run) or run[-1] + len(run) >= len(values):
        return False
    before, after = values[run[0] - 1], values[run[-1] + 1]
    line = before + (after - before) * np.arange(1, len(run) + 1)[:, None] / (len(run) + 1)
    copies = [before, after, values[run - len(run)], values[run + len(run)]]
    # Large whole values, such as loads, were rounded to units, and other values to cents.
    rounding = np.where((suspects == np.round(suspects)) & (np.abs(suspects) > 500), 0.51, 0.011)
    fits = np.zeros(values.shape[1], dtype=bool)
    for guess in [0, (before + after) / 2, line, *copies]:
        fits |= (np.abs(suspects - guess) <= rounding).all(axis=0)
    # A column that is flat or empty here proves nothing either way.
    is_flat = (before == after) & (suspects == before).all(axis=0)
    is_silent = is_flat | np.isnan(suspects).all(axis=0)
    return bool((fits | is_silent).all() and not is_silent.all())
