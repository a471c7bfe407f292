"""A site now: its market's newest prices and forecasts, its folder, and the time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple, Self

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.decisions.asset import read_asset
from meritcast.decisions.books import Books
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.loop import Step, step
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.standing import Standing
from meritcast.decisions.trading.tickets import open_gates
from meritcast.forecasting.forecast import Forecast
from meritcast.market.table import MarketData
from meritcast.operation import timing
from meritcast.operation.expecting import PRODUCTS, Known, Prices, forecasts_at
from meritcast.operation.issued import IssuedForecast, as_issued, forecast_archive
from meritcast.operation.plan_record import PlanRecord
from meritcast.operation.planning import Shown
from meritcast.project.paths import AssetPaths, MarketPaths
from meritcast.project.roster import roster

# This gives the meters' forecasts, from the meters as they are known and a first and a last day.
Forecaster = Callable[[Meters, int, int], dict[str, pd.Series]]


class Newest(NamedTuple):
    """One series: its ``prices`` so far, and any newest ``forecast`` with its issue time."""

    prices: Prices
    forecast: Forecast | None = None
    issued: pd.Timestamp | None = None


@dataclass(frozen=True)
class LiveSite:
    """A site now.

    Attributes:
        site: The site.
        market: Its market, as it came.
        forecast: The newest forecast of the market's price.
        issued: That forecast's issue time.
        record: The asset's folder, if a project plans for it.
        is_baseline: Whether the forecast is the baseline's, as the champion could not answer.
        other: Gives another series of the market by its name, or None if there is no table of it.
    """

    site: Site
    market: MarketData
    forecast: Forecast
    issued: pd.Timestamp
    record: PlanRecord | None
    is_baseline: bool = False
    other: Callable[[str], Newest | None] = lambda series: None

    @classmethod
    def of(cls, paths: AssetPaths, entry: IssuedForecast) -> Self:
        """Return a project's asset, with one of its market's issued forecasts."""
        market = MarketData.load(paths.table)
        site = Site.of(paths.file, read_asset(paths.file), market.rules, market.actual)
        forecast, issued = as_issued(entry, market.rules.clock), pd.Timestamp(entry.about.issued)
        record = PlanRecord(paths.plans, paths.market, site)
        other = cache(partial(newest_series, paths))
        return cls(site, market, forecast, issued, record, not entry.about.version, other)

    @cached_property
    def series(self) -> dict[str, Newest]:
        """Each series that the site needs."""
        found = {self.site.rules.target: Newest(Prices.of(self.market), self.forecast, self.issued)}
        for name in self.site.series[1:]:
            if not (newest := self.other(name)):
                raise InputError(
                    f"{self.site.file} needs {name}, which is not read yet. Run `dvc repro`."
                )
            found[name] = newest
        return found

    @cached_property
    def settled(self) -> tuple[pd.DataFrame, Books | None]:
        """The settled intervals, and the books after them."""
        return self.record.settled() if self.record else (pd.DataFrame(), None)

    @cached_property
    def clock_time(self) -> tuple[pd.Timestamp, bool]:
        """The time now, and whether that is by the wall clock. Time never goes back.

        The wall clock counts unless the market is simulated, or its forecasts and plans are over.
        """
        rules = self.market.rules
        newest = self.record and self.record.newest_plan()
        ends = [self.forecast.table.index[-1]]
        ends += [pd.Timestamp(newest.about.until)] if newest else []
        if not rules.simulated and timing.wall_clock() < max(ends):
            return timing.wall_clock().floor("s").tz_convert(rules.timezone), True
        now = self._time_of_data().tz_convert(rules.timezone)
        if newest and newest.about.made:
            now = max(now, pd.Timestamp(newest.about.made).tz_convert(now.tz))
        return now, False

    def situation(self, now: pd.Timestamp, forecaster: Forecaster) -> tuple[Standing, Forecasts]:
        """Return where the loop stands, and what a plan would go by."""
        site, clock, books = self.site, self.site.rules.clock, self.settled[1]
        since = books.state.at - clock.step if books else None
        reported = self.record.reported(since) if self.record else None
        meters = replace(Meters.read(site), reported=reported)
        known = {name: self._known(newest, now) for name, newest in self.series.items()}
        forecasts = forecasts_at(site, now, known, meters)
        meters = forecasts.meters
        last_day = clock.day(forecasts.first)
        meters = meters.with_forecasts(forecaster(meters, min(clock.day(now), last_day), last_day))
        standing = self.record.standing(books, meters) if self.record else Standing()
        return standing, replace(forecasts, meters=meters)

    def step(
        self, now: pd.Timestamp, forecaster: Forecaster, stored_mwh: float | None = None
    ) -> tuple[Standing, Step, Shown]:
        """Return where the loop stood, its next step, and the plan. Nothing is stored.

        ``stored_mwh`` is the battery's charge at the plan's start, if that is given.
        """
        site = self.site
        standing, forecasts = self.situation(now, forecaster)
        forecasts = replace(forecasts, stored_mwh=stored_mwh)
        # The days that are not yet settled may have series that the asset has since given up.
        former = {name for _, terms in standing.contracts for name in site.on(terms).series}
        series = {name: self.other(name) for name in former - set(self.series)} | self.series
        prices = {name: self._known(s, now).prices.published for name, s in series.items() if s}
        done = step(site, standing, now, prices, forecasts)
        if not done.plan:
            raise InputError(
                f"The newest forecast, of {self.issued.isoformat()}, is over. Check the market's "
                "prices."
            )
        gates = open_gates(site, done.gates, done.standing.orders)
        return standing, done, Shown(site, done.plan, self.forecast, forecasts, gates)

    def _time_of_data(self) -> pd.Timestamp:
        """Return the time of a market that is not live: that of its newest prices and forecasts.

        A site with several gates stands before the first gate that its data leave open.
        """
        gated = [self.series[name] for name, venue in self.site.venues.items() if venue.has_gate]
        issued = [newest for newest in gated if newest.issued] or [
            self.series[self.site.rules.target]
        ]
        known = [newest.prices.known_at()[-1] for newest in issued]
        return max(*known, min(newest.issued for newest in issued if newest.issued))

    def _known(self, newest: Newest, now: pd.Timestamp) -> Known:
        """Return a series without any prices that its data have ahead of the market's time."""
        prices = newest.prices
        if not self.clock_time[1] and len(come := prices.published[prices.known_at() <= now]):
            prices = prices.between(None, come.index[-1])
        return Known(prices, newest.forecast)


def newest_series(paths: MarketPaths, series: str) -> Newest | None:
    """Return one of a market's series as the project's last run has left it."""
    own = paths.of_series(series)
    if not own.has_table:
        return None
    market = MarketData.load(own.table)
    if not (found := newest_forecast(own)):
        return Newest(Prices.of(market))
    entry = found[1]
    forecast = as_issued(entry, market.rules.clock)
    return Newest(Prices.of(market), forecast, pd.Timestamp(entry.about.issued))


def newest_forecast(paths: MarketPaths) -> tuple[str, IssuedForecast] | None:
    """Return the newest issue that a plan can rest on, with its product."""
    listed = roster(paths, paths.market).get(paths.market)
    found = []
    for product in PRODUCTS:
        if listed and product in listed.products:
            entry = forecast_archive(paths.of(paths.market, product).forecasts).newest()
            if entry:
                found.append((product, entry))
    return max(found, key=lambda pair: pd.Timestamp(pair[1].about.issued), default=None)
