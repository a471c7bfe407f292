"""The loop of plans over past times, and what it came to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from meritcast.decisions.books import Settled, opened
from meritcast.decisions.decide import Forecasts
from meritcast.decisions.loop import Standing, settle_until, step
from meritcast.decisions.meters import Meters
from meritcast.decisions.modelling import Problem
from meritcast.decisions.program import Horizon
from meritcast.decisions.site import Site
from meritcast.decisions.solver import least_cost
from meritcast.market.clock import HOUR, Clock

_PEAKS = ["peak_mw", "unplanned_peak_mw"]


class Moment(NamedTuple):
    """A time at which the site plans, with the prices that had come and the forecasts then."""

    now: pd.Timestamp
    prices: pd.Series
    forecasts: Forecasts


@dataclass(frozen=True)
class Followed:
    """The settled days of a backtest, less those that lack a price, and the plans' largest gap."""

    days: list[Settled]
    gap: float

    @property
    def table(self) -> pd.DataFrame:
        """What happened in each of the market's intervals, and its money."""
        return pd.concat(day.table for day in self.days)


@dataclass(frozen=True)
class Outcome:
    """What the plans of a backtest came to.

    Attributes:
        table: The ``table`` of the plans as they were followed.
        saved_on_yesterday: What plans on the latest known day's prices saved in each interval.
        possible: The saving with perfect foresight of the prices and the meters.
        cycles: The battery's full cycles, or NaN without a battery.
    """

    table: pd.DataFrame
    saved_on_yesterday: pd.Series
    possible: float
    cycles: float

    @property
    def scores(self) -> dict[str, float]:
        """The totals over the whole period. A share is in percent of the possible saving."""

        def share(saved: pd.Series) -> float:
            return 100 * saved.sum() / self.possible if self.possible > 1e-6 else np.nan

        scores = {
            "earned": self.table["earned"].sum(),
            "saved": self.table["saved"].sum(),
            "possible": self.possible,
            "share": share(self.table["saved"]),
            "saved_on_yesterday": self.saved_on_yesterday.sum(),
            "share_on_yesterday": share(self.saved_on_yesterday),
            **self.by_month[_PEAKS].max(),
        }
        if not np.isnan(self.cycles):
            scores["cycles"] = self.cycles
        return {name: float(value) for name, value in scores.items()}

    @property
    def by_month(self) -> pd.DataFrame:
        """What was earned and saved, and the highest import with and without the plans."""
        table = self.table.assign(saved_on_yesterday=self.saved_on_yesterday)
        if "peak_mw" not in table:  # Such a site draws nothing without a plan.
            table = table.assign(peak_mw=table["grid_mw"], unplanned_peak_mw=0.0)
        months = table.groupby(table.index.strftime("%Y-%m").rename("month"))
        money = months[["earned", "saved", "saved_on_yesterday"]].sum()
        return money.join(months[_PEAKS].max().clip(lower=0))


def follow(
    site: Site,
    moments: Iterable[Moment],
    meters: Meters,
    prices: pd.Series,
    span: tuple[pd.Timestamp | None, pd.Timestamp],
) -> Followed:
    """Run the loop at some moments, and settle all days of a span.

    Args:
        site: The site.
        moments: The times at which the site plans, in order.
        meters: The meters, as they turned out.
        prices: The prices, as they turned out.
        span: When the site starts to follow plans, or None for as soon as a live site would. And
            the end of the last day.
    """
    start, end = span
    standing = Standing(books=start and opened(site, meters, start))
    days, gap = [], 0.0
    for moment in moments:
        done = step(site, standing, *moment)
        standing = done.standing
        days += done.settled
        gap = max(gap, done.plan.gap if done.plan else 0)
    days += settle_until(site, standing, end, prices, meters, waits=False)[1]
    kept = [day for day in days if day.table.index[0] < end and day.table["actual"].notna().all()]
    return Followed(kept, gap)


def outcome(site: Site, followed: Followed, on_yesterday: Followed, clock: Clock) -> Outcome:
    """Return the outcome of some plans, beside their two rivals. ``clock`` has the meter's step."""
    table = followed.table
    possible = _earned_with_foresight(site, followed.days, clock)
    possible += table["saved"].sum() - table["earned"].sum()
    return Outcome(table, on_yesterday.table["saved"], possible, cycles(site, table))


def cycles(site: Site, table: pd.DataFrame) -> float:
    """Return how many times a table's rows deliver the battery's capacity, or NaN without one."""
    battery = site.contract.battery
    if not battery:
        return np.nan
    delivered = table["battery_mw"].clip(lower=0).sum() * (site.rules.clock.step / HOUR)
    return float(delivered / battery.capacity_mwh)


def _earned_with_foresight(site: Site, days: Sequence[Settled], clock: Clock) -> float:
    """Return the most that any plans could have earned, over each unbroken stretch of days.

    Such plans must end each stretch with as much in store, and as little owed, as the real ones.
    """
    numbers = [clock.day(day.table.index[0]) for day in days]
    stretches = np.cumsum(np.diff(numbers, prepend=0) > 1)
    total = 0.0
    for _, numbered in groupby(zip(stretches, days, strict=True), lambda pair: pair[0]):
        stretch = [day for _, day in numbered]
        metered = pd.concat(day.metered for day in stretch)
        prices = pd.concat(day.table["actual"] for day in stretch).to_numpy()
        state, times = stretch[0].before.state, metered.index
        sun = metered.get("solar_mw", 0) + metered.get("curtailed_mw", 0)
        horizon = Horizon(
            times=times,
            clock=clock,
            state=state,
            shown=len(times),
            load_mw=np.asarray(metered.get("load_mw", 0)),
            solar_mw=np.asarray(sun),
            end=stretch[-1].after.state,
        )
        levels = []
        for peak in site.contract.tariff.peaks:
            periods, place = np.unique(peak.periods(clock.days(times)), return_inverse=True)
            levels.append(np.array([peak.billed(state.peaks, period) for period in periods])[place])
        per_mwh = site.rules.per_mwh(prices).repeat(len(times) // len(prices))
        problem = Problem(site, horizon, per_mwh, levels, drawn=metered["grid_mw"].to_numpy())
        total -= least_cost(problem.program())
    return total
