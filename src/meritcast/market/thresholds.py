"""The class boundaries of a market whose file states no ``thresholds``."""

import numpy as np

from meritcast.market.extremes import Extremes
from meritcast.market.screen import screened
from meritcast.market.table import MarketData

_YEAR_DAYS = 365
_WEEK_DAYS = 7


def default_thresholds(market: MarketData) -> tuple[float, ...]:
    """Return two thresholds: the mean of the latest year of prices, and twice that mean.

    A project computes them once, and saves them.
    """
    return _from_means(_daily_means(screened(market))[-_YEAR_DAYS:])


def earliest_thresholds(market: MarketData) -> tuple[float, ...]:
    """Return two thresholds: the mean price of a screened market's first week, and twice that.

    Only that week is known before every forecast. So the classes of a backtest that runs without a
    project neither look ahead nor depend on the day on which the backtest starts.
    """
    return _from_means(_daily_means(market)[:_WEEK_DAYS])


def _daily_means(market: MarketData) -> np.ndarray:
    """Return each day's mean price, after any price that is out of reason has been cut down."""
    hourly = market.hourly()
    tamed = Extremes.of(hourly).tame(hourly)
    return Extremes.of(tamed).means


def _from_means(means: np.ndarray) -> tuple[float, ...]:
    """Return the mean size of the daily means, rounded to three digits, and twice that size."""
    if not means.any():  # Prices that are all zero have no scale.
        return 1.0, 2.0
    size = float(f"{np.abs(means).mean():.3g}")
    return size, 2 * size
