"""What plans could have saved, had they known all prices and meters."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from meritcast.decisions.books import Settled
from meritcast.decisions.loop import Published
from meritcast.decisions.modelling import Problem
from meritcast.decisions.program import Horizon
from meritcast.decisions.site import Site
from meritcast.decisions.solver import least_cost
from meritcast.decisions.trading.deal import Deal
from meritcast.decisions.trading.dealing import deal_of
from meritcast.market.clock import Clock

_THREADS = 2  # One month is written while another is solved.


def month_names(times: pd.DatetimeIndex) -> pd.Index:
    """Return the month of each time, such as 2024-03."""
    return times.tz_localize(None).to_period("M").astype(str).rename("month")


def possible(site: Site, days: Sequence[Settled], prices: Published, clock: Clock) -> pd.Series:
    """Return the most that any plans could have saved, by the first month of each stretch of days.

    Such plans must end each unbroken stretch with as much in store, and as little owed, as the real
    ones. For a site that states its trades, a stretch also ends with its month.

    Args:
        site: The site.
        days: The days as they were settled.
        prices: The prices that came.
        clock: A clock with the meter's step.
    """
    starts = pd.DatetimeIndex([day.table.index[0] for day in days])
    months = month_names(starts)
    is_new = np.diff(clock.days(starts), prepend=0) > 1
    if site.contract.is_trading:
        is_new[1:] |= months[1:] != months[:-1]

    def saving(stretch: Sequence[Settled]) -> float:
        table = pd.concat(day.table for day in stretch)
        earned_anyway = table["earned"].sum() - table["saved"].sum()
        return -least_cost(_problem(site, stretch, prices, clock).program()) - earned_anyway

    stretches = [days[first:end] for first, end in pairwise([*np.flatnonzero(is_new), len(days)])]
    with ThreadPoolExecutor(_THREADS) as threads:
        savings = list(threads.map(saving, stretches))
    return pd.Series(savings).groupby(months[is_new]).sum(skipna=False)


def _problem(site: Site, stretch: Sequence[Settled], prices: Published, clock: Clock) -> Problem:
    metered = pd.concat(day.metered for day in stretch)
    actual = pd.concat(day.table["actual"] for day in stretch)
    state, times = stretch[0].before.state, metered.index
    parts = len(times) // len(actual)
    sun = metered.get("solar_mw", 0) + metered.get("curtailed_mw", 0)
    deals = _deals(site, actual.index, times, prices) if site.contract.is_trading else None
    horizon = Horizon(
        times=times,
        clock=clock,
        state=state,
        shown=len(times),
        traded=len(times) if deals else 0,
        load_mw=np.asarray(metered.get("load_mw", 0)),
        solar_mw=np.asarray(sun),
        has_a_bill=site.asset.has_a_bill,
        end=stretch[-1].after.state,
    )
    levels = []
    for peak in site.contract.tariff.peaks:
        periods, place = np.unique(peak.periods(clock.days(times)), return_inverse=True)
        levels.append(np.array([peak.billed(state.peaks, period) for period in periods])[place])
    per_mwh = site.rules.per_mwh(actual.to_numpy()).repeat(parts)
    drawn = metered["grid_mw"].to_numpy()
    return Problem(site, horizon, per_mwh, levels, deals=deals, drawn=drawn)


def _deals(
    site: Site, intervals: pd.DatetimeIndex, times: pd.DatetimeIndex, prices: Published
) -> list[Deal]:
    """Return the deals at the true prices, in the meter's steps. No price means no trade."""
    deals, parts = [], len(times) // len(intervals)
    for series, venue in site.venues.items():
        actual = site.on_grid(series, prices[series], intervals).repeat(parts)
        deal = deal_of(venue, times, site.rules.clock.step / parts, np.nan_to_num(actual))
        deals.append(replace(deal, is_open=~np.isnan(actual)))
    return deals
