"""How a model had lately erred, as each past day could know it."""

import numpy as np

from meritcast.forecasting.rows import Rows


def recent_sums(values: np.ndarray, rows: Rows, half_life_days: float) -> np.ndarray:
    """Return (series, days + 1): weighted sums of (series, rows) before each day, and after all.

    A day counts only the rows whose prices were known at that day's first issue. For a lead of a
    week, this leaves out the last six issues. The weights halve with every ``half_life_days``
    before the newest issue that counts.
    """
    count = len(rows.days)
    cell = rows.first_learnt * count + np.searchsorted(rows.days, rows["day"])

    def known_by_day(weights: np.ndarray | None) -> np.ndarray:
        """Return (days + 1, issue days): the sum of an issue day's rows that each day knew."""
        return np.bincount(cell, weights, (count + 1) * count).reshape(-1, count).cumsum(axis=0)

    issue = np.arange(count)
    newest = np.where(known_by_day(None) > 0, issue, 0).max(axis=1, keepdims=True)
    weight = 0.5 ** (np.maximum(newest + 1 - issue, 0) / half_life_days)
    return np.array([(weight * known_by_day(series)).sum(axis=1) for series in values])
