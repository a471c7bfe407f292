"""From the issued forecasts and the prices that have come to what a plan goes by."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from meritcast.decisions.forecasts import Expected, Forecasts
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.trade import Venue
from meritcast.decisions.trading.offers import LEVELS
from meritcast.decisions.when import intervals
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY
from meritcast.market.rules import Rules
from meritcast.market.screen import as_scored, screened
from meritcast.market.table import MarketData
from meritcast.operation import stand_ins

# The products that a plan can rest on, the better one first.
PRODUCTS = ("week_ahead", "day_ahead")
_DAYS_TO_A_GATE = 2  # The day that is traded lies at most so far ahead, unless a forecast is due.
# Beyond a forecast's first day, a trading site gives the price's stand-in this weight. Offers that
# allow for the last days' prices earned 0.7% more in Germany in 2023.
_USUAL_SHARE = 0.4
_COMPARED = 35 * DAY  # A later market is compared with the price over at most this time.


@dataclass(frozen=True)
class Prices:
    """A market's prices, in the three forms that plans need.

    Attributes:
        rules: The market's rules.
        published: The prices as they came. Money is settled at these.
        credible: Those less the suspect ones, but with any spike that may be real.
        trusted: Those less all suspect ones. Only these move a forecast.
    """

    rules: Rules
    published: pd.Series
    credible: pd.Series
    trusted: pd.Series

    @classmethod
    def of(cls, market: MarketData) -> Self:
        """Return the prices of a market that is not yet screened."""
        trusted = screened(market)
        return cls(market.rules, market.actual.dropna(), as_scored(trusted).actual, trusted.actual)

    def between(self, first: pd.Timestamp | None, last: pd.Timestamp) -> Self:
        """Return the prices of the intervals that start from ``first`` to ``last``."""
        names = "published", "credible", "trusted"
        return replace(self, **{name: getattr(self, name)[first:last] for name in names})

    def known_at(self) -> pd.DatetimeIndex:
        """Return when the market's rules have each published price come."""
        return self.rules.clock.local(self.rules.known_at(self.rules.target, self.published.index))

    @cached_property
    def until(self) -> pd.Timestamp | None:
        """The end of the last price that has come."""
        return self.rules.clock.ends(self.published.index[-1:])[0] if len(self.published) else None


class Known(NamedTuple):
    """One series at some time: the ``prices`` that have come, and any newest ``forecast``."""

    prices: Prices
    forecast: Forecast | None = None


def forecasts_at(
    site: Site, now: pd.Timestamp, known: Mapping[str, Known], meters: Meters
) -> Forecasts:
    """Return what a plan goes by at a time, given each of the site's series by its name."""
    prices, forecast = known[site.rules.target]
    assert prices.until
    rules, clock = prices.rules, prices.rules.clock
    today = first = last = clock.day(now)
    ahead = pd.Series(dtype=float)
    if forecast:  # A backtest's first gates come before its first forecast of the price.
        ahead = forecast.expected_prices(MarketData(rules, prices.trusted.to_frame(rules.target)))
        first, last = clock.day(ahead.index[0]), clock.day(ahead.index[-1])
    has_gates = site.contract.is_trading and site.bids
    if has_gates:  # Such a plan ends with the day that is traded, and looks only so far beyond.
        firsts = [each.forecast.table.index[0] for each in known.values() if each.forecast]
        traded = max([today + _DAYS_TO_A_GATE, *map(clock.day, firsts)])
        end = clock.at(np.array([traded + 1]))[0] + site.lookahead
        last = clock.day(site.period_end(end - site.rules.clock.step) - site.rules.clock.step)
    days = min(today, first), last
    expected = prices.credible.reindex(clock.grid(*days))
    is_later = expected.isna() & (clock.days(expected.index) > first)
    expected = expected.fillna(ahead)
    if rules.has_auction:  # An auction's day may end before midnight, which leaves a gap.
        expected = expected.interpolate(limit_area="inside")
    if has_gates:
        usual = _with_stand_ins(prices, expected.mask(is_later))
        mixed = _USUAL_SHARE * usual + (1 - _USUAL_SHARE) * expected.fillna(usual)
        expected = expected.mask(is_later, mixed)

    times = site.rules.clock.grid(*days)
    price = pd.Series(site.on_grid(rules.target, expected, times), times)
    others = {
        series: _expected(site, venue, known[series], prices, price)
        for series, venue in site.venues.items()
        if series != rules.target
    }
    start, ahead_until = clock.at(np.array([first, first + 1]))
    start = ahead.index[0] if forecast else start
    return Forecasts(price, meters.as_of(now, ahead_until), start, prices.until, others=others)


def _expected(site: Site, venue: Venue, known: Known, market: Prices, price: pd.Series) -> Expected:
    """Return a series as far as it has come, then its forecast, and then a stand-in."""
    (prices, forecast), series = known, venue.trade.series
    times, clock = price.index, venue.clock
    own = clock.grid(clock.day(times[0]), clock.day(times[-1]))
    values = prices.credible.reindex(own)
    if forecast:
        # A reserve's mean remembers rare spikes for too long. Half way to the median, its squared
        # error was lower for each of Germany's reserves in 2023.
        mean = forecast.table["mean"]
        values = values.fillna(
            (mean + forecast.table["forecast"]) / 2 if venue.trade.reserve else mean
        )
    first = forecast.table.index[0] if forecast else None
    if not venue.trade.reserve:
        filled = _beside_the_price(site, venue, prices, market, price)
        given = site.on_grid(series, values, times)
        return Expected(filled.where(np.isnan(given), given), first, prices.until)

    values = _with_stand_ins(prices, values)
    expected = Expected(pd.Series(site.on_grid(series, values, times), times), first, prices.until)
    if venue.trade.paid != "bid":
        return expected
    # The mean of such a price follows its rare spikes, so its stand-in starts from the medians.
    medians = prices.trusted.reindex(own)
    if forecast:
        medians = medians.fillna(forecast.table["forecast"])
    spread = stand_ins.usual_spread(prices.trusted, clock)
    quantiles = np.outer(_with_stand_ins(prices, medians), spread)
    if forecast and forecast.distribution:
        places = own.get_indexer(forecast.table.index)
        quantiles[places[places >= 0]] = forecast.distribution.quantiles(LEVELS)[places >= 0]
    on_grid = quantiles[own.searchsorted(times, "right") - 1]
    return replace(expected, quantiles=pd.DataFrame(on_grid, times))


def _with_stand_ins(prices: Prices, values: pd.Series) -> pd.Series:
    """Return a series' values with their gaps filled, from those values and the earlier prices."""
    earlier = prices.trusted[prices.trusted.index < values.index[0]]
    usual = stand_ins.usual_values(pd.concat([earlier, values]), prices.rules, values.index)
    return values.where(values.notna(), usual)


def _beside_the_price(
    site: Site, venue: Venue, prices: Prices, market: Prices, price: pd.Series
) -> pd.Series:
    """Return the expected ``price``, moved by what another market of energy usually differs by."""
    clock, target = site.rules.clock, site.rules.target
    scale = site.rules.per_mwh(1.0) / venue.rules.per_mwh(1.0)
    past = intervals(price.index[0] - _COMPARED, price.index[-1], clock.step)
    own = site.on_grid(venue.trade.series, prices.trusted, past)
    differences = pd.Series(own - scale * site.on_grid(target, market.trusted, past), past).dropna()
    usual = stand_ins.usual_differences(differences, clock, market.rules.clock.step // clock.step)
    return scale * price + usual[clock.slots(price.index)]
