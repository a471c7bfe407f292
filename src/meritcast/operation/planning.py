"""From a forecast to an asset's plan: the one road of `meritcast plan` and of the daily run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.site import Site
from meritcast.decisions.words import sentence
from meritcast.forecasting.published import expected_prices
from meritcast.market.clock import DAY
from meritcast.market.table import MarketData
from meritcast.operation import timing

PRODUCTS = ("week_ahead", "day_ahead")  # that a plan can rest on, the better first
PATHS = 200


@dataclass(frozen=True)
class Planning:
    site: Site
    market: MarketData
    forecast: pd.DataFrame  # a product's table, by time
    followed: pd.DataFrame  # what earlier plans have said, by time

    @cached_property
    def published(self) -> pd.Series:
        return self.market.table["price"].dropna()

    @cached_property
    def prices(self) -> pd.Series:
        """The expected prices, from the start of the last day that has published ones."""
        clock, rules = self.market.rules.clock, self.market.rules
        ahead = expected_prices(self.forecast, self.published, rules.limits)
        first = min(clock.day(self.published.index[-1]), clock.day(ahead.index[0]))
        grid = clock.grid(first, clock.day(ahead.index[-1]))
        prices = self.published.reindex(grid).fillna(ahead)
        if rules.has_auction:  # whose day may end before midnight
            return prices.interpolate(limit_area="inside")
        return prices

    @cached_property
    def start(self) -> pd.Timestamp:
        """The first interval that is still open. Neither the past is, nor what was bid for."""
        clock, first, followed = (
            self.market.rules.clock,
            self.forecast.index[0],
            self.followed.index,
        )
        unpublished, start = self.published.index[-1] + clock.step, first
        if self.site.asset.decide == "after_auction":
            start = self.prices.index[0]
        elif first in followed:
            start = max(first, unpublished)
        now = timing.wall_clock().tz_convert(first.tz)
        if not self.market.rules.simulated and now < max([unpublished, *followed[-1:]]):
            start = max(start, clock.floor(pd.DatetimeIndex([now]), clock.step)[0] + clock.step)
        gaps = self.prices.index[self.prices.isna()]
        return max([start, *gaps[-1:] + clock.step])

    @cached_property
    def new(self) -> pd.DataFrame:
        """The plan of the open intervals."""
        if (prices := self.prices[self.start :]).empty:
            return self.followed.iloc[:0]
        return self.site.plan(prices, self.followed[self.followed.index < self.start])

    @cached_property
    def table(self) -> pd.DataFrame:
        """The coming days' plan, with what is already fixed, at today's expected prices."""
        first, times = self.forecast.index[0], self.followed.index
        if (fixed := self.followed[(first <= times) & (times < self.start)]).empty:
            return self.new
        prices = self.prices.reindex(fixed.index).fillna(fixed["price"]).to_numpy()
        fixed = fixed.assign(earned=self.site.accounts.earned(fixed, prices), price=prices)
        return pd.concat([fixed, self.new]).reindex(columns=self.new.columns).fillna(0.0)

    @cached_property
    def day(self) -> pd.DataFrame:
        """The day that it commits: its first whole one, if it has any."""
        clock, times = self.market.rules.clock, self.table.index
        days = clock.days(times)
        is_begun = clock.at(days[:1])[0] < times[0] and times[-1] - times[0] > DAY
        return self.table[days == days[0] + is_begun]

    def in_words(self, draw_paths: Callable[[], pd.DataFrame]) -> str:
        """Say what to do on the day, and what that brings. Any paths give the risk."""
        rules, day, outcomes = self.market.rules, self.day, None
        if not day.index.isin(self.published.index).all():
            try:
                paths = draw_paths()
            except InputError:  # a version of an earlier release draws none
                paths = pd.DataFrame()
            if "scenario" in paths:
                times = pd.to_datetime(paths["time"], utc=True, format="ISO8601")
                prices = paths.assign(time=times).pivot(index="time", columns="scenario")["price"]
                drawn = prices.reindex(day.index.tz_convert("UTC")).to_numpy().T
                drawn = np.nan_to_num(drawn - drawn.mean(axis=0)) + day["price"].to_numpy()
                outcomes = self.site.accounts.earned(day, drawn).sum(axis=1)
        return sentence(day, rules.clock.step, rules.currency, outcomes)
