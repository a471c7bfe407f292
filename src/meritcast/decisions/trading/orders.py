"""Orders at an auction, and what they commit a site to."""

from collections.abc import Iterable
from math import isnan, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from meritcast.decisions.trade import Venue


class Order(NamedTuple):
    """An order for one interval of a series. An order of 0 MW shows that a gate was not missed.

    Attributes:
        series: The series.
        start: The start of the interval.
        end: The end of the interval.
        mw: The power. It is positive when the site sells.
        limit: The lowest price that a reserve is offered at. Energy has none.
        fixed_mw: For energy, the sun less the fixed load, as they were expected for the order.
    """

    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    mw: float
    limit: float = nan
    fixed_mw: float = 0


class Commitment(NamedTuple):
    """What has cleared of an order, and the ``price`` it earns. That is NaN until it is known."""

    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    mw: float
    price: float
    fixed_mw: float = 0


class Held(NamedTuple):
    """The commitments in one series, by the interval of a plan. All are NaN where there is none."""

    mw: np.ndarray
    per_hour: np.ndarray  # The power times its price.
    fixed_mw: np.ndarray


def clear(
    venue: Venue, orders: Iterable[Order], fills: Iterable[Commitment], prices: pd.Series | None
) -> list[Commitment]:
    """Return what a venue's orders commit the site to, at the ``prices`` that are out.

    An offer counts as accepted until its result says otherwise. ``fills`` are what really cleared,
    and replace the orders of their intervals.
    """
    by_start = {order.start: order for order in orders}
    cleared = []
    for fill in fills:
        order = by_start.pop(fill.start, None)
        cleared.append(fill._replace(fixed_mw=order.fixed_mw if order else 0))
    results = [nan] * len(by_start)
    if by_start and prices is not None:
        results = prices.reindex(pd.DatetimeIndex(list(by_start))).tolist()
    for order, result in zip(by_start.values(), results, strict=True):
        mw = 0 if result < order.limit else order.mw
        price = order.limit if venue.trade.paid == "bid" and not isnan(result) else result
        cleared.append(Commitment(order.series, order.start, order.end, mw, price, order.fixed_mw))
    return cleared


def held(commitments: Iterable[Commitment], times: pd.DatetimeIndex, step: pd.Timedelta) -> Held:
    """Return one series' commitments in consecutive intervals of length ``step``."""
    totals, is_covered = np.zeros((len(times), 3)), np.zeros(len(times), bool)
    origin, length = times[0].value, step.value
    for each in commitments:
        start, end = ((time.value - origin) / length for time in (each.start, each.end))
        if end > 0:
            rows = slice(max(int(start), 0), int(np.ceil(end)))
            values = np.array([each.mw, each.mw and each.mw * each.price, each.fixed_mw])
            totals[rows] += min(end - start, 1) * values
            is_covered[rows] = True
    totals[~is_covered] = np.nan
    return Held(*totals.T)


def duty(energy: Iterable[Held], count: int) -> np.ndarray:
    """Return the MW that the planned parts owe, given the series of energy in their gates' order.

    The parts owe all that was sold, less what the last order expected of the sun and the load.
    """
    sold, fixed = np.zeros(count), np.zeros(count)
    for each in energy:
        sold += np.nan_to_num(each.mw)
        fixed = np.where(np.isnan(each.fixed_mw), fixed, each.fixed_mw)
    return sold - fixed
