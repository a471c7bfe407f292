"""An hourly market, seen from the start of each hour."""

import numpy as np
import pandas as pd

from meritcast.market.clock import HOUR, utc
from meritcast.market.table import MarketData

FILL_HOURS = 24


class HourView:
    """What was known at each of some ``issues``, which are starts of hours.

    Features are built from this view alone, so none can hold a value from after its issue time.
    It reaches back to the hour ``reach`` before each issue. The hour to forecast starts
    ``ahead`` hours after it.
    """

    def __init__(
        self, market: MarketData, issues: pd.DatetimeIndex, reach: int, ahead: int = 0
    ) -> None:
        self._market, self._issued = market, utc(issues)
        self._grid = pd.date_range(
            issues[0] - reach * HOUR, issues[-1] + ahead * HOUR, freq=HOUR, unit="us"
        )
        self._now = np.searchsorted(utc(self._grid), self._issued) + ahead

    def lags(self, column: str, lags: np.ndarray, fill: bool = True) -> np.ndarray:
        """Return (issues, lags): the column that many hours before the hour to forecast.

        Where a lag was not yet known, it is the latest known hour, and the lags after it follow
        in order. With ``fill``, a gap takes the last value of the ``FILL_HOURS`` before it.
        """
        newest = self._newest(column)
        hours = np.minimum(self._now[:, None] - lags, newest[:, None] - np.arange(len(lags)))
        issued = np.broadcast_to(self._issued[:, None], hours.shape)
        values = np.full(hours.shape, np.nan)
        for back in range(1 + FILL_HOURS * fill):
            if not (gaps := np.isnan(values) & (hours >= back)).any():
                break
            values[gaps] = self._market.values_at(
                column, self._grid, hours[gaps] - back, issued[gaps]
            )
        return values

    def closing(self) -> np.ndarray:
        """Return (issues,): the closing price of the latest known hour before, or NaN."""
        if self._market.closing is None:
            return np.full(len(self._now), np.nan)
        hours = np.minimum(self._newest("price"), self._now - 1)
        priced = self._market.values_at("price", self._grid, hours, self._issued)
        return self._market.closing.reindex(self._grid).to_numpy()[hours] + 0 * priced

    def _newest(self, column: str) -> np.ndarray:
        """Return the latest hour that may be known. Vintages of a forecast can reach any."""
        rules = self._market.rules
        if column != "price" and column in rules.revised and rules.is_forecast(column):
            return self._now
        known = rules.known_at(column, self._grid)
        return np.minimum(np.searchsorted(known, self._issued, side="right") - 1, self._now)
