"""From the traded series to a program's deals, and from its solution to the trades."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from meritcast.decisions import solver
from meritcast.decisions.forecasts import Forecasts
from meritcast.decisions.parts.part import SMALLEST_MW
from meritcast.decisions.program import Program
from meritcast.decisions.site import Site
from meritcast.decisions.trade import Venue
from meritcast.decisions.trading.deal import Deal
from meritcast.decisions.trading.gates import Window
from meritcast.decisions.trading.offers import best_bids
from meritcast.decisions.trading.orders import Commitment, held
from meritcast.decisions.trading.resolving import gains_of_offers
from meritcast.market.clock import HOUR


def deal_of(
    venue: Venue,
    times: pd.DatetimeIndex,
    step: pd.Timedelta,
    prices: np.ndarray,
    window: Window | None = None,
    commitments: Sequence[Commitment] = (),
) -> Deal:
    """Return a venue's deal at some prices. Without a window all is open, and nothing is due."""
    is_open = np.asarray(times >= window.opens) if window else np.ones(len(times), bool)
    is_due = is_open & (times < window.due_until) if window else ~is_open
    groups = np.unique(venue.starts(times).asi8, return_inverse=True)[1]
    per_mwh = venue.rules.per_mwh(prices)
    return Deal(venue, per_mwh, groups, is_open, is_due, held(commitments, times, step))


def deals_of(
    site: Site,
    forecasts: Forecasts,
    prices: pd.Series,
    gates: Mapping[str, Window],
    commitments: Mapping[str, list[Commitment]],
) -> list[Deal]:
    """Return the site's deals in the intervals of the market's ``prices``."""
    times, step, deals = prices.index, site.rules.clock.step, []
    for series, venue in site.venues.items():
        expected = prices.to_numpy()
        if other := forecasts.others.get(series):
            # Beyond the forecasts, a reserve earns nothing, and energy costs the market's price.
            beyond = (
                0 if venue.trade.reserve else site.rules.per_mwh(expected) / venue.rules.per_mwh(1)
            )
            own = other.prices
            if other.quantiles is not None:
                own = pd.Series(np.prod(best_bids(other.quantiles.to_numpy()), axis=0), own.index)
            expected = own.reindex(times).to_numpy()
            expected = np.where(np.isnan(expected), beyond, expected)
        window, cleared = gates.get(series), commitments.get(series, ())
        deals.append(deal_of(venue, times, step, expected, window, cleared))
    return deals


def lot_mw(site: Site, deals: Sequence[Deal]) -> float:
    """Return the largest fine lot of energy, if the site's power is a whole number of such lots."""
    lots = [deal.venue.lot_mw or 0 for deal in deals if deal.has_fine_lots(site.power_mw)]
    is_whole = lots and np.isclose(site.power_mw / max(lots), round(site.power_mw / max(lots)))
    return max(lots) if is_whole else 0


def lot_mwh(site: Site, deals: Sequence[Deal]) -> np.ndarray | float:
    """Return the energy of one fine lot, where reserves are offered before the energy is traded."""
    offered = np.any([deal.is_open for deal in deals if deal.venue.trade.reserve], axis=0)
    sizes = [
        offered * deal.is_open * (deal.venue.lot_mw or 0) * (deal.venue.clock.step / HOUR)
        for deal in deals
        if deal.has_fine_lots(site.power_mw)
    ]
    return np.max(sizes, axis=0) if sizes else 0


def expected_trades(
    deals: Sequence[Deal], program: Program, solution: solver.Solution, forecasts: Forecasts
) -> tuple[dict[str, tuple[np.ndarray, np.ndarray]], dict[str, np.ndarray]]:
    """Return by the series the MW with their worth, and the columns of the offers' limits."""
    trades, limits = {}, {}
    gains = gains_of_offers(program, solution)
    for deal in deals:
        venue, series = deal.venue, deal.venue.trade.series
        if not venue.has_gate:
            continue
        mw = solution.of(program.columns[deal.column])
        if venue.lot_mw:
            mw = np.where(deal.is_due, (mw / venue.lot_mw).round() * venue.lot_mw, mw)
        scale = venue.rules.per_mwh(1)
        prices = deal.prices / scale
        if venue.trade.reserve:
            limit = _given_up(deal, program, mw, gains.get(deal.column, [])) / scale
            quantiles = forecasts.of(series).quantiles
            if quantiles is not None and len(at := np.flatnonzero(~np.isnan(limit))):
                of_offers = quantiles.reindex(program.horizon.times[at]).to_numpy()
                limit[at], chances = best_bids(of_offers, limit[at])
                prices[at] = limit[at] * chances
            # A price is written in cents per MW, and a limit that is rounded down stays in reach.
            limits[f"{series}_limit"] = np.floor(limit * scale * 100 + 1e-6) / 100 / scale
        known = deal.held.per_hour
        trades[series] = mw, np.where(deal.is_open | np.isnan(known), mw * prices, known)
    return trades, limits


def _given_up(deal: Deal, program: Program, mw: np.ndarray, gains: Sequence[float]) -> np.ndarray:
    """Return what each offered MW gives up in an hour, from the plan's ``gains`` by its offers."""
    cost = np.full(len(mw), np.nan)
    places = program.offers[deal.column][1] if deal.column in program.offers else ()
    for place, gain in zip(places, gains, strict=True):
        is_block = deal.groups == deal.groups[place]
        if mw[place] > SMALLEST_MW:
            per_hour = gain / (mw[place] * is_block.sum() * program.hours)
            cost[is_block] = np.clip(deal.prices[place] - per_hour, 0, deal.prices[place])
    return cost
