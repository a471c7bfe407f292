"""A forecast after the auction: published prices replace it, and the later days follow from them.

Tables here are a product's, indexed by time.
"""

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY, HOUR

# How much of the last price's error and of the last day's mean error carries on, and the hours
# in which each fades. They were fitted on Germany in 2023 and Finland in 2024.
_OF_THE_LAST, _LAST_HOURS = 1.0, 15
_OF_THE_DAY, _DAY_HOURS = 0.0, 72


def corrections(forecast: pd.Series, published: pd.Series) -> pd.Series:
    """Return what to add to a forecast: its error where the price is out, and then less and less.

    A jump where the published prices end would look like a chance to trade.
    """
    errors = published.reindex(forecast.index) - forecast
    if (last := errors.last_valid_index()) is None:
        return 0 * forecast
    hours, day = ((forecast.index - last) / HOUR).to_numpy().clip(0), errors[last - DAY : last]
    lasting = _OF_THE_DAY * day.iloc[1:].mean() if len(day) > 1 else 0.0
    brief = _OF_THE_LAST * (errors[last] - lasting) * np.exp(-hours / _LAST_HOURS)
    carried = brief + lasting * np.exp(-hours / _DAY_HOURS)
    return errors.fillna(pd.Series(carried * (hours > 0), forecast.index))


def expected_prices(
    table: pd.DataFrame, published: pd.Series, limits: tuple[float, float]
) -> pd.Series:
    """Return the ``mean``, or else the ``forecast``, with published prices where they are out."""
    forecast = table["mean" if "mean" in table else "forecast"]
    moved = (forecast + corrections(forecast, published)).clip(*limits)
    return published.reindex(table.index).fillna(moved)


def chance_below(
    table: pd.DataFrame, thresholds: tuple[float, ...] | None, prices: np.ndarray
) -> np.ndarray:
    """Return each row's chance of a price under each of its ``prices``, which are (rows, any).

    It is exact at the quantiles and at any classes' ``thresholds``, and straight between them.
    """
    names = [*table.filter(regex=r"^q[\d.]+$")] or ["forecast"]
    known = table[names].to_numpy()
    levels = 0 * known + [float(name[1:]) / 100 if name[0] == "q" else 0.5 for name in names]
    if thresholds and f"p{len(thresholds)}" in table:
        below = table[[f"p{k}" for k in range(len(thresholds))]].cumsum(axis=1).to_numpy()
        known, levels = np.hstack([known, 0 * below + thresholds]), np.hstack([levels, below])
    known, levels = np.sort(known), np.sort(levels)
    reach = np.ptp(table[names].to_numpy(), axis=1, keepdims=True) / 4 + 1e-9
    known = np.hstack([known[:, :1] - reach, known, known[:, -1:] + reach])
    rows = zip(prices, known, levels, strict=True)
    return np.array([np.interp(at, own, [0, *share, 1]) for at, own, share in rows])
