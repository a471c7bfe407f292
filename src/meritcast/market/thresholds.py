"""The class boundaries of a market whose file states no ``thresholds``."""

import numpy as np

from meritcast.market.extremes import Extremes
from meritcast.market.screen import screened
from meritcast.market.table import MarketData

_YEAR_DAYS, _WEEK_DAYS = 365, 7


def default_thresholds(market: MarketData) -> tuple[float, ...]:
    """Return the mean of the latest year of prices, and twice that. A project saves them once."""
    return _from_means(_daily_means(screened(market))[-_YEAR_DAYS:])


def earliest_thresholds(market: MarketData) -> tuple[float, ...]:
    """Return the same from the first week of a screened market, for use without a project.

    Only that week is known before every forecast. So the classes of a backtest neither look ahead
    nor depend on the day on which the backtest starts.
    """
    return _from_means(_daily_means(market)[:_WEEK_DAYS])


def _daily_means(market: MarketData) -> np.ndarray:
    market = market.hourly()
    return Extremes.of(Extremes.of(market).tame(market)).means


def _from_means(means: np.ndarray) -> tuple[float, ...]:
    """Prices that are all zero have no scale, and get the boundaries 1 and 2."""
    size = float(f"{np.abs(means).mean():.3g}") if means.any() else 1.0
    return size, 2 * size
