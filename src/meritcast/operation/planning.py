"""From an issued forecast to what a plan goes by, and from a step of the loop to what is shown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from meritcast.decisions.decide import Forecasts, Plan
from meritcast.decisions.meters import Meters
from meritcast.decisions.site import Site
from meritcast.decisions.words import money, sentence
from meritcast.forecasting.forecast import Forecast
from meritcast.market.clock import DAY, HOUR
from meritcast.market.rules import Rules
from meritcast.market.screen import as_scored, screened
from meritcast.market.table import MarketData
from meritcast.operation import timing

# The products that a plan can rest on, the better one first.
PRODUCTS = ("week_ahead", "day_ahead")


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

    def until(self, last: pd.Timestamp) -> Self:
        """Return the prices up to the interval that starts at ``last``."""
        names = "published", "credible", "trusted"
        return replace(self, **{name: getattr(self, name)[:last] for name in names})


def forecasts_at(
    now: pd.Timestamp, forecast: Forecast, prices: Prices, meters: Meters
) -> Forecasts:
    """Return what a plan goes by at a time, given the newest forecast and the prices by then."""
    rules, clock = prices.rules, prices.rules.clock
    ahead = forecast.expected_prices(MarketData(rules, prices.trusted.to_frame(rules.target)))
    first_day = clock.day(ahead.index[0])
    grid = clock.grid(min(clock.day(now), first_day), clock.day(ahead.index[-1]))
    expected = prices.credible.reindex(grid).fillna(ahead)
    if rules.has_auction:  # An auction's day may end before midnight, which leaves a gap.
        expected = expected.interpolate(limit_area="inside")
    return Forecasts(
        prices=expected,
        meters=meters.as_of(now, clock.at(np.array([first_day + 1]))[0]),
        first=ahead.index[0],
        published_until=prices.published.index[-1] + clock.step,
    )


def is_live(rules: Rules, last: pd.Timestamp) -> bool:
    """Say whether a market runs by the wall clock. ``last`` is the end of its forecasts and plans.

    A simulated market does not, and nor does one whose data have long ended.
    """
    return not rules.simulated and timing.wall_clock() < last


def time_of_data(prices: Prices, issued: pd.Timestamp) -> pd.Timestamp:
    """Return the time of a market that is not live: that of its newest forecast or price."""
    rules = prices.rules
    known = rules.clock.local(rules.known_at(rules.target, prices.published.index[-1:]))[0]
    return max(known, issued.tz_convert(rules.timezone))


@dataclass(frozen=True)
class Shown:
    """A plan as users get it.

    Attributes:
        site: The site.
        plan: The plan.
        forecast: The forecast that the plan rests on.
        forecasts: All that the plan went by.
    """

    site: Site
    plan: Plan
    forecast: Forecast
    forecasts: Forecasts

    @cached_property
    def table(self) -> pd.DataFrame:
        """The plan from now on. A bidder's starts with the forecast, unless its charge is known."""
        forecasts, meters = self.forecasts, self.forecasts.meters
        charges = forecasts.stored_mwh, meters.stored, meters.reported
        if self.site.bids and all(charge is None for charge in charges):
            return self.plan.table[forecasts.first :]
        return self.plan.table

    @cached_property
    def day(self) -> pd.DataFrame:
        """The rows of the day that the plan commits: its first whole day, if it has one."""
        table, clock = self.plan.table, self.site.rules.clock
        times = table.index
        days = clock.days(times)
        is_begun = clock.at(days[:1])[0] < times[0] and times[-1] - times[0] >= DAY
        return table[days == (days[0] + 1 if is_begun else days[0])]

    def in_words(self) -> str:
        """Say what to do from now on, and what the day brings. The price's paths give the risk."""
        site, day, table = self.site, self.day, self.plan.table
        is_open = day.index >= self.forecasts.published_until
        paths = self.forecast.paths()
        outcomes = None
        if is_open.any() and paths is not None:
            step, per_mwh = site.rules.clock.step, site.rules.per_mwh
            drawn = pd.DataFrame(paths, self.forecast.table.index).reindex(day.index).to_numpy().T
            surprises = np.nan_to_num(drawn - drawn.mean(axis=0)) * is_open
            rates, mwh = site.rates(day.index, step), day["grid_mw"].to_numpy() * (step / HOUR)
            prices = day["price"].to_numpy()
            dearer = rates.bill(mwh, per_mwh(prices + surprises)) - rates.bill(mwh, per_mwh(prices))
            outcomes = day["earned"].sum() - dearer.sum(axis=1)
        return sentence(site, table[table.index < day.index[0]], day, outcomes)

    @property
    def notes(self) -> list[str]:
        """What a user should know about the plan and the meters."""
        meters = self.forecasts.meters
        notes = [*self.plan.notes, *meters.notes]
        if self.plan.gap:
            notes.append(gap_note(self.plan.gap, self.site.rules.currency, "The plan is"))
        for key, profile in meters.profiles.items():
            if profile.constant is not None or profile.forecast is not None:
                continue
            if profile.mw.empty:
                notes.append(
                    f"{key} has no reading before now, so the plan takes it as 0. If its file is "
                    "your own forecast or schedule, add `known: day_ahead`."
                )
            elif profile.mw.index[-1] < self.day.index[-1]:
                notes.append(
                    f"{key} is planned at its usual values for the season, the kind of day and "
                    "the time. A forecast needs four weeks of readings, up to the last two days."
                )
        return notes


def gap_note(gap: float, currency: str, subject: str) -> str:
    """Return the note on a plan that the search could not prove optimal."""
    amount = f"{money(gap)} {currency}".strip()
    return f"{subject} not proved optimal: another may be up to {amount} better, over all its days."
