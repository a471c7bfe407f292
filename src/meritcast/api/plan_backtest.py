"""From a backtest of forecasts to one of an asset's plans."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.progress import hide_progress, progress
from meritcast.decisions.backtest import Followed, Moment, Outcome, cycles, follow
from meritcast.decisions.foresight import possible
from meritcast.decisions.meters import LONGEST_SILENCE, Meters
from meritcast.decisions.site import Site
from meritcast.decisions.trading.orders import Commitment
from meritcast.decisions.when import finer
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY, spans
from meritcast.market.table import MarketData
from meritcast.operation.expecting import Known, Prices, forecasts_at
from meritcast.operation.meter_forecasts import meter_forecasts
from meritcast.operation.planning import gap_note

_DAYS_FOR_A_PROCESS = 60
_LOOKS_BACK = LONGEST_SILENCE + 20 * DAY  # No step needs prices from so long before the last step.


@dataclass(frozen=True)
class PastSeries:
    """One series: the ``prices`` that came, and each of its forecasts by the issue time."""

    prices: Prices
    issues: Mapping[pd.Timestamp, Forecast] = field(default_factory=dict)

    @classmethod
    def of(cls, market: MarketData, forecasts: pd.DataFrame | None, with_quantiles: bool) -> Self:
        """Return a series with the table of its backtest."""
        issues = {}
        for issued, rows in forecasts.groupby("issued") if forecasts is not None else ():
            table = rows.set_index("time")
            if with_quantiles:
                issues[issued] = Forecast.stored(table, None, None)
            else:
                issues[issued] = Forecast(table[["forecast", "mean"]])
        return cls(Prices.of(market), issues)

    def known_by(self, now: pd.Timestamp, since: pd.Timestamp) -> Known:
        """Return what was known at a time, without the prices from before ``since``."""
        count = self._known_at.searchsorted(now, "right")
        last = self.prices.published.index[count - 1] if count else since - DAY
        issue = self._issued.searchsorted(now, "right") if self.issues else 0
        forecast = self.issues[self._issued[issue - 1]] if issue else None
        return Known(self.prices.between(min(since, last) if count else since, last), forecast)

    def empty_auctions(self, first: int, last: int) -> dict[pd.Timestamp, list[Commitment]]:
        """Return by the time of their results a fill of 0 MW for each interval with no price."""
        rules, clock = self.prices.rules, self.prices.rules.clock
        starts = clock.grid(first, last).difference(self.prices.published.index)
        results = clock.local(rules.known_at(rules.target, starts))
        fills: dict[pd.Timestamp, list[Commitment]] = {}
        for known, start, end in zip(results, starts, clock.ends(starts), strict=True):
            fills.setdefault(known, []).append(Commitment(rules.target, start, end, 0, 0))
        return fills

    @cached_property
    def _known_at(self) -> pd.DatetimeIndex:
        return self.prices.known_at()

    @cached_property
    def _issued(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(list(self.issues))


@dataclass(frozen=True)
class Past:
    """Some past days, with all that was known at each time. Any site with these meters can run.

    Attributes:
        series: The market's price, and then the site's other series, by their names.
        meters: The meters as they turned out, with their forecasts.
        first: The first day.
        last: The last day.
    """

    series: Mapping[str, PastSeries]
    meters: Meters
    first: int
    last: int

    @classmethod
    def of(
        cls,
        site: Site,
        markets: Mapping[str, MarketData],
        forecasts: Mapping[str, pd.DataFrame],
        days: tuple[int, int],
        meters: Meters | None = None,
    ) -> Self:
        """Return some ``days``, given each series' market and the table of its backtest."""
        meters = meters or Meters.read(site, with_metered=False)
        meters = meters.with_forecasts(meter_forecasts(meters, *days, markets[site.rules.target]))
        bids = [name for name, venue in site.venues.items() if venue.trade.paid == "bid"]
        series = {
            name: PastSeries.of(markets[name], forecasts.get(name), name in bids)
            for name in site.series
        }
        return cls(series, meters, *days)

    @property
    def price(self) -> PastSeries:
        """The market's own price."""
        return next(iter(self.series.values()))

    def followed(
        self, site: Site, times: pd.DatetimeIndex | None = None, on_yesterday: bool = False
    ) -> Followed:
        """Run the loop of plans, and settle the days.

        Args:
            site: The site.
            times: When the site plans. Its books then open as a live site's do. By default it
                plans at each traded series' issue time, or ``after_auction`` at the results.
            on_yesterday: Whether to repeat the latest known day's prices, in place of forecasts.
        """
        start, end = site.rules.clock.at(np.array([self.first, self.last + 1]))
        span = start if times is None else None, end
        # A user who is told that an auction has failed sends fills of 0 MW, and so plans again.
        fills: dict[pd.Timestamp, list[Commitment]] = {}
        if times is None:
            for name in site.venues.keys() - {site.rules.target}:
                for known, empty in self.series[name].empty_auctions(self.first, self.last).items():
                    fills.setdefault(known, []).extend(empty)
            times = pd.DatetimeIndex(sorted({*self._usual_times(site), *fills}))
        with progress("Planning", len(times), "plan") as bar:
            moments = self._moments(site, times, fills, on_yesterday, bar)
            followed = follow(site, moments, self.meters, self._published, span)
        if not followed.days:
            raise InputError("None of these days has a forecast and all its prices. Choose others.")
        return followed

    def outcome(
        self, site: Site, times: pd.DatetimeIndex | None = None
    ) -> tuple[Outcome, list[str]]:
        """Return what a site's plans came to beside their rivals, with notes."""
        from joblib import cpu_count
        from joblib.externals.loky import ProcessPoolExecutor

        # A year of gates takes minutes, so its rivals then run in a process of their own.
        is_long = site.contract.trade and self.last - self.first >= _DAYS_FOR_A_PROCESS
        quiet = partial(ProcessPoolExecutor, 1, initializer=hide_progress)
        with quiet() if is_long and cpu_count() > 1 else nullcontext() as aside:
            # The pool would pickle in a thread, while the plans here are filling in properties.
            running = aside and aside.submit(_rivals_of, pickle.dumps((self, site, times)))
            followed = self.followed(site, times)
            on_yesterday, alone = running.result() if running else self.rivals(site, times)
        most = possible(site, followed.days, self._published, self.meters.clock)
        outcome = Outcome(followed.table, on_yesterday, most, cycles(site, followed.table), alone)
        return outcome, self.notes(site, followed)

    def rivals(
        self, site: Site, times: pd.DatetimeIndex | None
    ) -> tuple[pd.Series, pd.Series | None]:
        """Return what is saved on yesterday's prices, and by a trader on the price alone."""
        plain, alone = site, None
        if site.contract.trade:
            plain = site.on_the_price_alone(self.price.prices.rules)
            alone = self.followed(plain, times).table["saved"]
        return self.followed(plain, times, on_yesterday=True).table["saved"], alone

    def notes(self, site: Site, followed: Followed) -> list[str]:
        """Return what a user should know about the figures of some settled days."""
        clock, table, notes = site.rules.clock, followed.table, list(self.meters.notes)
        steps = finer(table.index, clock.step, self.meters.clock.step)
        for key, profile in self.meters.profiles.items():
            if absent := np.isnan(profile.read(steps)).sum():
                notes.append(
                    f"{key} has no reading for {absent:,} of {len(steps):,} intervals, so its "
                    "expected value counts there, as if it had come true."
                )
            if profile.is_known_ahead:
                notes.append(f"{key} counts as known a day ahead, as its `known` says.")
        left_out = clock.grid(self.first, self.last).difference(table.index)
        if len(left_out):
            notes.append(f"Not planned, for lack of prices: {spans(left_out, clock.step)}.")
        for name in site.series[1:]:
            own = self.series[name].prices
            unpriced = own.rules.clock.grid(self.first, self.last).difference(own.published.index)
            if len(unpriced):
                instead = "Nothing is traded" if name in site.venues else "The price stands in"
                days = len(np.unique(clock.days(unpriced)))
                notes.append(f"{name} lacks prices on {days:,} of the days. {instead} there.")
        if followed.gap:
            notes.append(gap_note(followed.gap, site.rules.currency, "Some plans were"))
        return [*notes, *_notes_on_limits(site, followed)]

    @property
    def _published(self) -> dict[str, pd.Series]:
        return {name: series.prices.published for name, series in self.series.items()}

    def _usual_times(self, site: Site) -> list[pd.Timestamp]:
        rules, issues = site.rules, self.price.issues
        times = list(issues) if rules.target in site.venues else []
        if site.asset.decide == "after_auction":
            firsts = pd.DatetimeIndex([forecast.table.index[0] for forecast in issues.values()])
            times = list(rules.clock.local(rules.known_at(rules.target, firsts)))
        for name in site.venues.keys() - {rules.target}:
            times += list(site.venues[name].rules.issue_times(np.arange(self.first, self.last + 1)))
        return times

    def _moments(
        self,
        site: Site,
        times: pd.DatetimeIndex,
        fills: Mapping[pd.Timestamp, list[Commitment]],
        on_yesterday: bool,
        bar: Any,
    ) -> Iterator[Moment]:
        for before, now in zip([times[0], *times[:-1]], times, strict=True):
            known = {
                name: self.series[name].known_by(now, before - _LOOKS_BACK) for name in site.series
            }
            prices, forecast = known[site.rules.target]
            if (forecast or site.contract.trade) and len(prices.published):
                forecasts = forecasts_at(site, now, known, self.meters)
                if on_yesterday:
                    repeated = _repeated(prices, forecasts.prices)
                    forecasts = replace(forecasts, prices=repeated)
                published = {name: each.prices.published for name, each in known.items()}
                yield Moment(now, published, forecasts, fills.get(now, ()))
            bar.update()


def _rivals_of(pickled: bytes) -> tuple[pd.Series, pd.Series | None]:
    past, site, times = pickle.loads(pickled)
    return past.rivals(site, times)


def _repeated(prices: Prices, expected: pd.Series) -> pd.Series:
    """Return the known prices in some intervals, and else the latest price at the same time."""
    clock = prices.rules.clock
    recent = prices.credible.tail(7 * clock.slots_per_day).dropna()
    by_slot = recent.groupby(clock.slots(recent.index)).last()
    repeated = by_slot.reindex(clock.slots(expected.index)).set_axis(expected.index)
    known = recent.reindex(clock.floor(expected.index, clock.step)).set_axis(expected.index)
    return known.fillna(repeated).fillna(expected)


def _notes_on_limits(site: Site, followed: Followed) -> list[str]:
    """Return notes on the connection's limit, the peak charges, and the energy left in store."""
    notes, table, grid = [], followed.table, site.contract.grid
    limit = site.asset.in_its_units(grid.import_limit)
    if "peak_mw" in table:
        if (is_over := table["peak_mw"] > grid.most_import + 1e-6).any():
            notes.append(
                f"The site could not keep {limit} in {is_over.sum():,} intervals, and drew up to "
                f"{site.power_text(table['peak_mw'].max())}."
            )
        if (highest := table["unplanned_peak_mw"].max()) > grid.most_import + 1e-6:
            notes.append(
                f"Without a plan the site would draw up to {site.power_text(highest)}, beyond "
                f"{limit}. The savings count as if it could."
            )
    first, after = table.index[0], table.index[-1] + DAY
    for per in dict.fromkeys(peak.per for peak in site.contract.tariff.peaks):
        if (first.day, after.day) != (1, 1) or (
            per == "year" and (first.month, after.month) != (1, 1)
        ):
            notes.append(f"A {per} that these days cover only in part bears its whole peak charge.")
    if battery := site.contract.battery:
        left = table["stored_mwh"].iloc[-1] - battery.stored_in(followed.days[0].before.state)
        if left > 0.01 * battery.capacity_mwh:
            notes.append(
                f"The battery ends with {site.power_text(left)}h more in store than it began with. "
                "That energy is paid for but not yet used. Perfect foresight must leave as much."
            )
    return notes
