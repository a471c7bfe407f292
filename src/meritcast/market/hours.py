"""An hourly market, seen from the start of each hour."""

import numpy as np
import pandas as pd

from meritcast.market.clock import HOUR, utc
from meritcast.market.table import MarketData

# A gap is filled from at most this many hours before it.
FILL_HOURS = 24


class HourView:
    """What was known at each of some issue times.

    Features are built from this view alone, so none can hold a value from after its issue time.

    Args:
        market: An hourly market.
        issues: The issue times, which are ascending starts of hours.
        reach: How many hours before an issue time the view reaches back.
        ahead: How many hours after its issue time the hour to forecast starts.
    """

    def __init__(
        self, market: MarketData, issues: pd.DatetimeIndex, reach: int, ahead: int = 0
    ) -> None:
        self._market = market
        self._issued = utc(issues)
        self._grid = pd.date_range(
            issues[0] - reach * HOUR, issues[-1] + ahead * HOUR, freq=HOUR, unit="us"
        )
        # The position in the grid of each issue's hour to forecast.
        self._target = np.searchsorted(utc(self._grid), self._issued) + ahead

    def lags(self, column: str, lags: np.ndarray, fill: bool = True) -> np.ndarray:
        """Return a column's values some hours before the hour to forecast, shaped (issues, lags).

        A lag that was not yet known takes the latest known hour, and the lags after it take the
        hours before that one, in order.

        Args:
            column: The market's column.
            lags: The hours to go back, ascending.
            fill: Whether a gap takes the last value of the ``FILL_HOURS`` before it.
        """
        newest = self._newest(column)
        hours = np.minimum(self._target[:, None] - lags, newest[:, None] - np.arange(len(lags)))
        issued = np.broadcast_to(self._issued[:, None], hours.shape)
        values = np.full(hours.shape, np.nan)
        farthest = FILL_HOURS if fill else 0
        for back in range(farthest + 1):
            gaps = np.isnan(values) & (hours >= back)
            if not gaps.any():
                break
            values[gaps] = self._market.values_at(
                column, self._grid, hours[gaps] - back, issued[gaps]
            )
        return values

    def closing(self) -> np.ndarray:
        """Return for each issue the closing price of the latest known earlier hour, or NaN."""
        if self._market.closing is None:
            return np.full(len(self._target), np.nan)
        target = self._market.rules.target
        hours = np.minimum(self._newest(target), self._target - 1)
        prices = self._market.values_at(target, self._grid, hours, self._issued)
        closing = self._market.closing.reindex(self._grid).to_numpy()[hours]
        return np.where(np.isnan(prices), np.nan, closing)

    def _newest(self, column: str) -> np.ndarray:
        """Return for each issue the position of the column's latest hour that may be known."""
        rules = self._market.rules
        series = rules.series[column]
        if column != rules.target and series.is_revised and series.is_forecast:
            return self._target  # The vintages of a forecast can reach any hour.
        known = rules.known_at(column, self._grid)
        return np.minimum(np.searchsorted(known, self._issued, side="right") - 1, self._target)
