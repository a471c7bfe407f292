"""An hourly market, seen from the start of each hour."""

import numpy as np
import pandas as pd

from meritcast.market.clock import HOUR, utc
from meritcast.market.table import Market

FILL_HOURS = 24


class HourView:
    """What was known at each of some ``issues``, which are starts of hours.

    Features are built from this view alone, so none can hold a value from after its issue time.
    It reaches back to the hour ``reach`` before each issue.
    """

    def __init__(self, market: Market, issues: pd.DatetimeIndex, reach: int) -> None:
        self._market, self._issued = market, utc(issues)
        self._grid = pd.date_range(issues[0] - reach * HOUR, issues[-1], freq=HOUR, unit="us")
        self._now = np.searchsorted(utc(self._grid), self._issued)

    def lags(self, column: str, lags: np.ndarray, fill: bool = True) -> np.ndarray:
        """Return (issues, lags): the column that many hours before the hour to forecast.

        Where a lag was not yet known, it is the latest known hour, and the lags after it follow
        in order. With ``fill``, a gap takes the last value of the ``FILL_HOURS`` before it.
        """
        known = self._market.rules.known_at(column, self._grid)
        newest = np.minimum(np.searchsorted(known, self._issued, side="right") - 1, self._now)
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
