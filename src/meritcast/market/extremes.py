"""The prices that are within reason, by the extremes of a market's earlier days.

The second highest and second lowest day set the limits, so no single day can move them. A lasting
change of level is believed from its third day.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from meritcast.market.table import MarketData

# This many first days are judged by each other. No forecast is issued before they are all known.
_FIRST_DAYS = 7
# A short history has seen few extremes. With this many days, the room beyond them is doubled.
_YOUNG_DAYS = 28
# A forecast may pass the records by this share of their distance from the usual price, divided by
# the number of days of history.
_FORECAST_ROOM = 7


@dataclass(frozen=True)
class Extremes:
    """The lowest, mean and highest price of each day that has prices, in the order of ``days``."""

    days: np.ndarray
    lows: np.ndarray
    means: np.ndarray
    highs: np.ndarray

    @classmethod
    def of(cls, market: MarketData, earlier: "Extremes | None" = None) -> Self:
        """Return a market's extremes, after the ``earlier`` days that a request does not hold."""
        times = market.table.index
        prices, _ = market.outcomes(times)
        by_day = pd.Series(prices, market.rules.clock.days(times)).dropna().groupby(level=0)
        daily = by_day.agg(["min", "mean", "max"])
        if earlier is not None:
            figures = {"min": earlier.lows, "mean": earlier.means, "max": earlier.highs}
            before = pd.DataFrame(figures, earlier.days)
            if len(daily):
                # The request may start within a day, so the earlier figures of its first day stand.
                before = before.loc[: daily.index[0]]
            daily = before.combine_first(daily)
        return cls(
            days=daily.index.to_numpy(),
            lows=daily["min"].to_numpy(),
            means=daily["mean"].to_numpy(),
            highs=daily["max"].to_numpy(),
        )

    def tame(self, market: MarketData) -> MarketData:
        """Return the market as models see it, with each price held within its day's limits."""
        if not len(self.days):
            return market
        clock = market.rules.clock

        def held(prices: np.ndarray, times: pd.DatetimeIndex) -> np.ndarray:
            return np.clip(prices, *self._limits(clock.days(times)))

        target = market.rules.target
        table = market.table.assign(**{target: held(market.actual.to_numpy(), market.table.index)})
        closing = market.closing
        if closing is not None:
            closing = pd.Series(held(closing.to_numpy(), closing.index), closing.index)
        vintages = dict(market.vintages)
        if target in vintages:
            revised = vintages[target]
            values = held(revised.value, clock.local(revised.time))
            vintages[target] = replace(revised, value=values)
        return replace(market, table=table, closing=closing, vintages=vintages)

    def ranges(self, market: MarketData, issued: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return two ranges for each time in ``issued``, from the prices known at that time.

        Each is shaped (issues, 2), with a low and a high. The first range is for a forecast, and
        ends near the records. The second is for the prices that may come, and so for quantiles and
        paths.
        """
        times = market.table.index
        prices, known = market.outcomes(times)
        priced = np.flatnonzero(~np.isnan(prices))
        if not len(priced):
            unlimited = np.tile([-np.inf, np.inf], (len(issued), 1))
            return unlimited, unlimited
        # The prices are taken in the order in which they became known.
        order = priced[np.argsort(known[priced], kind="stable")]
        newest = np.maximum(np.searchsorted(known[order], issued, "right") - 1, 0)
        days = market.rules.clock.days(times)[order]
        day = np.maximum.accumulate(days)[newest]

        is_earlier = self.days < days.min()
        lowest = np.minimum.accumulate(prices[order])[newest]
        highest = np.maximum.accumulate(prices[order])[newest]
        lowest = np.minimum(lowest, self.lows[is_earlier].min(initial=np.inf))
        highest = np.maximum(highest, self.highs[is_earlier].max(initial=-np.inf))
        lowest, highest = np.clip([lowest, highest], *self._limits(day))

        count = self._count_before(day)
        usual = self._usual[count - 1]
        of_forecast = _widened(lowest, highest, usual, _FORECAST_ROOM / count)
        of_prices = _widened(lowest, highest, usual, 1 + _YOUNG_DAYS / count)
        ranges = np.array([of_forecast, of_prices]).swapaxes(1, 2)
        if market.rules.of_target.kind == "power":  # A load or a plant keeps to its side of zero.
            ranges[:, lowest >= 0, 0] = ranges[:, lowest >= 0, 0].clip(min=0)
        return ranges[0].copy(), ranges[1].copy()

    def _limits(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and highest price that models are shown on each of these days."""
        count = self._count_before(days)
        low = -_second_highest(-self.lows)
        high = _second_highest(self.highs)
        last = count - 1
        return _widened(low[last], high[last], self._usual[last], 1 + _YOUNG_DAYS / count)

    def _count_before(self, days: np.ndarray) -> np.ndarray:
        """Return how many of the first days each of these days is judged by."""
        return np.maximum(np.searchsorted(self.days, days), min(_FIRST_DAYS, len(self.days)))

    @cached_property
    def _usual(self) -> np.ndarray:
        """The median of the daily means, up to and including each day."""
        return pd.Series(self.means).expanding().median().to_numpy()


def _second_highest(values: np.ndarray) -> np.ndarray:
    """Return the second highest value up to each position. The first position keeps its value."""
    runners_up = np.minimum(values[1:], np.maximum.accumulate(values)[:-1])
    return np.append(values[:1], np.maximum.accumulate(runners_up))


def _widened(
    low: np.ndarray, high: np.ndarray, usual: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move each end of a range out by a ``share`` of its distance from the ``usual`` price.

    The distance counts as at least the size of the usual price.
    """
    below, above = np.maximum([usual - low, high - usual], np.abs(usual))
    return low - share * below, high + share * above
