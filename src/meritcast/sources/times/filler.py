"""The hour that some operators invent on a short day, so that every day has 24."""

import numpy as np
import pandas as pd

from meritcast.sources.times.timeline import Timeline

_HOUR = 3600


def without_filler(timeline: Timeline, values: np.ndarray) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """Return the rows' starts, and which rows are no filler. ``values`` is (rows, columns).

    A filler is empty, zero, a copy of a neighbour or the line between the two. Any other value
    at a time that does not exist shows that the file is on another clock, and so it stays.
    """
    starts, real = pd.Series(timeline.starts), np.ones(len(values), dtype=bool)
    order = np.argsort(timeline.wall, kind="stable")
    skipped = np.flatnonzero(timeline.starts.isna()[order])
    for run in np.split(skipped, np.flatnonzero(np.diff(skipped) > 1) + 1):
        if np.isnan(values[order[run]]).all() and not timeline.ends:
            continue
        earlier = run - len(run)
        if len(run) and _is_filler(values[order], run):
            real[order[run]] = False
        # By its end, the one real hour is named 2 by some and 3 by others.
        elif len(run) and timeline.ends and _is_filler(values[order], earlier):
            starts.iloc[order[run]] = starts.iloc[order[earlier]].array
            real[order[earlier]] = False
    return pd.DatetimeIndex(starts), real


def _is_filler(values: np.ndarray, run: np.ndarray) -> bool:
    if np.isnan(values[run]).all():
        return True
    if run[0] < len(run) or run[-1] + len(run) >= len(values):
        return False
    own, before, after = values[run], values[run[0] - 1], values[run[-1] + 1]
    line = before + (after - before) * np.arange(1, len(run) + 1)[:, None] / (len(run) + 1)
    guesses = [
        0,
        before,
        after,
        (before + after) / 2,
        line,
        values[run - len(run)],
        values[run + len(run)],
    ]
    rounding = np.where((own == np.round(own)) & (np.abs(own) > 500), 0.51, 0.011)
    fits = np.any([(np.abs(own - guess) <= rounding).all(axis=0) for guess in guesses], axis=0)
    is_flat = ((before == after) & (own == before).all(axis=0)) | np.isnan(own).all(axis=0)
    return bool((fits | is_flat).all() and not is_flat.all())
