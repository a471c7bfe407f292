"""From a forecast to an asset's plan. `meritcast plan` and the daily run both use this."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from meritcast.decisions.battery import Battery
from meritcast.decisions.site import Site
from meritcast.decisions.words import sentence
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY, HOUR
from meritcast.market.screen import as_scored
from meritcast.market.table import MarketData
from meritcast.operation import timing

# The products that a plan can rest on, the better one first.
PRODUCTS = ("week_ahead", "day_ahead")


@dataclass(frozen=True)
class Planning:
    """The making of one plan. Each part is worked out when it is first needed.

    Attributes:
        site: The asset in its market.
        market: The market, without its suspect values.
        forecast: The forecast, as it was issued.
        earlier: What earlier plans have said, indexed by time.
    """

    site: Site
    market: MarketData
    forecast: Forecast
    earlier: pd.DataFrame

    @cached_property
    def published(self) -> pd.Series:
        """The prices that have come, with any spike that may be real."""
        return as_scored(self.market).actual.dropna()

    @cached_property
    def now(self) -> pd.Timestamp | None:
        """The next interval's start by the wall clock. Simulated and old data have none."""
        clock = self.market.rules.clock
        last = max([self.forecast.table.index[-1], *self.earlier.index[-1:]])
        now = timing.wall_clock().tz_convert(last.tz)
        if self.market.rules.simulated or now >= last:
            return None
        return clock.floor(pd.DatetimeIndex([now]), clock.step)[0] + clock.step

    @cached_property
    def prices(self) -> pd.Series:
        """The expected prices, from the start of the last day with published ones, or of today."""
        clock, rules = self.market.rules.clock, self.market.rules
        ahead = self.forecast.expected_prices(self.market)
        first = min(clock.day(self.published.index[-1]), clock.day(ahead.index[0]))
        if self.now and clock.day(self.now) == first - 1:  # Tomorrow's prices are out already.
            first -= 1
        grid = clock.grid(first, clock.day(ahead.index[-1]))
        prices = self.published.reindex(grid).fillna(ahead)
        if rules.has_auction:  # An auction's day may end before midnight, which leaves a gap.
            return prices.interpolate(limit_area="inside")
        return prices

    @cached_property
    def start(self) -> pd.Timestamp:
        """The first interval that a plan may change: one in the future that was not bid for.

        A plan also starts after the last gap in the expected prices.
        """
        step = self.market.rules.clock.step
        start = self.forecast.table.index[0]
        if self.site.asset.decide == "after_auction":
            start = self.prices.index[0]
        elif start in self.earlier.index:
            start = max(start, self.published.index[-1] + step)
        gaps = self.prices.index[self.prices.isna()]
        return max([start, self.now or start, *gaps[-1:] + step])

    @cached_property
    def fixed(self) -> pd.DataFrame:
        """What earlier plans have said of the forecast's intervals that are no longer open."""
        times = self.earlier.index
        return self.earlier[(self.forecast.table.index[0] <= times) & (times < self.start)]

    def from_charge(self, battery: Battery, mwh: float) -> tuple[Self, str]:
        """Return the planning from a measured state of charge, and a note on that.

        The battery holds ``mwh`` at the first interval that is still to come. What was bid for
        stays as it is.
        """
        rules = self.market.rules
        earlier = self.earlier.copy()
        bids = self.fixed[self.now :] if rules.has_auction else self.fixed.iloc[:0]
        at = bids.index[0] if len(bids) else self.start
        mw = bids.get("battery_mw", pd.Series(0.0, bids.index)).fillna(0).to_numpy()
        stored = mwh + battery.gains(mw, rules.clock.step / HOUR).cumsum()
        held = stored.clip(battery.min_mwh, battery.capacity_mwh)
        earlier["stored_mwh"] = earlier.get("stored_mwh", np.nan)
        earlier.loc[earlier.index[earlier.index < at][-1:], "stored_mwh"] = mwh
        earlier.loc[bids.index, "stored_mwh"] = held
        note = f"`stored` is taken as the charge at {at.isoformat()}."
        if not np.allclose(held, stored, atol=1e-6):
            note += " From that charge, the battery cannot do all that was bid for."
        return replace(self, earlier=earlier), note

    @cached_property
    def new(self) -> pd.DataFrame:
        """The plan of the open intervals."""
        prices = self.prices[self.start :]
        if prices.empty:
            return self.earlier.iloc[:0]
        return self.site.plan(prices, self.earlier[self.earlier.index < self.start])

    @cached_property
    def table(self) -> pd.DataFrame:
        """The coming days' plan, with what is already fixed, at today's expected prices."""
        fixed = self.fixed
        if fixed.empty:
            return self.new
        prices = self.prices.reindex(fixed.index).fillna(fixed["price"]).to_numpy()
        fixed = fixed.assign(earned=self.site.accounts.earned(fixed, prices), price=prices)
        return pd.concat([fixed, self.new]).reindex(columns=self.new.columns).fillna(0.0)

    @cached_property
    def day(self) -> pd.DataFrame:
        """The rows of the day that the plan commits: its first whole day, if it has one."""
        clock = self.market.rules.clock
        times = self.table.index
        days = clock.days(times)
        is_begun = clock.at(days[:1])[0] < times[0] and times[-1] - times[0] > DAY
        committed = days[0] + 1 if is_begun else days[0]
        return self.table[days == committed]

    def in_words(self) -> str:
        """Say what to do on the day, and what that brings. The forecast's paths give the risk."""
        rules = self.market.rules
        day = self.day
        is_open = ~day.index.isin(self.published.index)
        paths = self.forecast.paths()
        outcomes = None
        if is_open.any() and paths is not None:
            drawn = pd.DataFrame(paths, self.forecast.table.index).reindex(day.index).to_numpy().T
            surprises = np.nan_to_num(drawn - drawn.mean(axis=0)) * is_open
            prices = day["price"].to_numpy() + surprises
            outcomes = self.site.accounts.earned(day, prices).sum(axis=1)
        return sentence(day, rules.clock.step, rules.currency, outcomes)
