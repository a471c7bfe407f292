"""Medians of the last year's prices, as inputs: their levels, and their shapes over the week.

An hour's ``kind`` is one number for its day type and its time of day.
"""

import numpy as np
import pandas as pd

from meritcast.forecasting.drivers import smooth

# The slow level of the price is a running median over this many days.
SLOW_DAYS = 45
# The numbers of days that `level.<days>` and `profile.<days>` are taken over.
_LEVEL_DAYS = (14, 28, 91, 365)
_PROFILE_DAYS = (91, 365)
_YEAR = 365
_KINDS = 3 * 24
# The season is described at twelve times of the year, each from this many days to either side.
_NODES = np.arange(12) * _YEAR / 12
_SEASON_DAYS = 45


def medians(past: pd.DataFrame, wanted: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return columns with a value for each of the wanted hours.

    ``level.<days>`` is the median of the last days' median prices, and ``profile.<days>`` is the
    median price of the hour's kind. ``season.level`` is the level at this time of last year, and
    ``season.shape`` is how far this kind of hour then lay above the level.

    Args:
        past: The last year's hours, with the columns ``day``, ``kind`` and ``price``.
        wanted: The hours to forecast, with the columns ``day`` and ``kind``.
    """
    past = past.dropna()
    daily = past.groupby("day")["price"].median()
    columns = {}
    for days in _LEVEL_DAYS:
        columns[f"level.{days}"] = np.full(len(wanted), daily.tail(days).median())
    for days in _PROFILE_DAYS:
        recent = past[past["day"].isin(daily.index[-days:])]
        profile = recent.groupby("kind")["price"].median().reindex(wanted["kind"])
        columns[f"profile.{days}"] = profile.fillna(recent["price"].median()).to_numpy()

    levels, shapes = _seasons(past, daily)
    # Each wanted hour is interpolated between the two nodes around its time of year.
    node_before, share = np.divmod(wanted["day"].to_numpy() % _YEAR / _NODES[1], 1)
    nodes = np.array([node_before, node_before + 1], int) % len(_NODES)
    weights = np.array([1 - share, share])
    columns["season.level"] = (weights * levels[nodes]).sum(axis=0)
    columns["season.shape"] = (weights * shapes[nodes, wanted["kind"].to_numpy()]).sum(axis=0)
    return columns


def _seasons(past: pd.DataFrame, daily: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return the slow level's mean size at each node, and how far each kind of hour lay above it.

    The second result is shaped (nodes, kinds). ``daily`` holds the median price of each day.
    """
    level = smooth(daily.to_numpy(), SLOW_DAYS)[np.searchsorted(daily.index, past["day"])]
    days_apart = np.abs((past["day"].to_numpy() - _NODES[:, None] + _YEAR / 2) % _YEAR - _YEAR / 2)
    node, hour = np.nonzero(days_apart <= _SEASON_DAYS)
    levels = pd.Series(np.abs(level[hour])).groupby(node).mean().reindex(range(len(_NODES)))
    above_level = pd.Series((past["price"].to_numpy() - level)[hour])
    cell = node * _KINDS + past["kind"].to_numpy()[hour]
    shapes = above_level.groupby(cell).median().reindex(range(len(_NODES) * _KINDS))
    return levels.to_numpy(), shapes.to_numpy().reshape(-1, _KINDS)
