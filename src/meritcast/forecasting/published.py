"""A forecast after the auction: published prices replace it, and the later days follow from them.

Tables here are a product's, indexed by time.
"""

import numpy as np
import pandas as pd

from meritcast.forecasting.distribution import class_columns
from meritcast.market.clock import DAY, HOUR
from meritcast.market.rules import Terms

# How much of the last price's error and of the last day's mean error carries on, and the hours
# in which each fades. They were fitted on Germany in 2023 and Finland in 2024.
_OF_THE_LAST, _LAST_HOURS = 0.9, 20
_OF_THE_DAY, _DAY_HOURS = 0.3, 96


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
    """Return the ``mean``, with published prices where they are out."""
    forecast = table["mean"]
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


def updated_prices(table: pd.DataFrame, published: pd.Series, terms: Terms) -> pd.DataFrame:
    """Return a table of prices with the published ones in each column, and later days moved."""
    actual, table = published.reindex(table.index), table.copy()
    shift = corrections(table["mean"], published)
    if terms.thresholds and f"p{len(terms.thresholds)}" in table:
        unmoved = np.subtract.outer(terms.thresholds, shift.to_numpy()).T
        reaches = 1 - chance_below(table, terms.thresholds, unmoved)
        table = updated_classes(table.assign(**class_columns(reaches)), published, terms)
    for name in table.filter(regex=r"^(forecast|mean|q[\d.]+)$"):
        table[name] = actual.fillna((table[name] + shift).clip(*terms.limits))
    return table


def updated_classes(table: pd.DataFrame, published: pd.Series, terms: Terms) -> pd.DataFrame:
    """Return a table of classes in which each published price has its own for certain."""
    actual, table = published.reindex(table.index).dropna(), table.copy()
    reaches = actual.to_numpy()[:, None] >= np.array(terms.thresholds or ())
    certain = class_columns(reaches * 1.0) | {"class": reaches.sum(axis=1)}
    for name in certain.keys() & {*table}:
        table.loc[actual.index, name] = certain[name]
    return table
