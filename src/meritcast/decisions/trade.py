"""Orders at an auction, and what they commit a site to."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd


class Order(NamedTuple):
    """An order for one interval, at any price. A positive ``mw`` sells.

    It is for what the planned parts deliver. The fixed load and the sun are settled by the meter.
    """

    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    mw: float


class Commitment(NamedTuple):
    """An order whose gate has closed, with its ``price``. That is NaN until the results are out."""

    series: str
    start: pd.Timestamp
    end: pd.Timestamp
    mw: float
    price: float


def clear(orders: Iterable[Order], prices: pd.Series) -> list[Commitment]:
    """Return what orders commit the site to, at the prices of their auction."""
    return [Commitment(*order, prices.get(order.start, np.nan)) for order in orders]


def committed(commitments: Iterable[Commitment], times: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the committed ``mw`` and their ``price`` by interval. Both are NaN without any."""
    by_start = {each.start: (each.mw, each.price) for each in commitments}
    rows = [by_start.get(time, (np.nan, np.nan)) for time in times] if by_start else np.nan
    return pd.DataFrame(rows, times, ["mw", "price"], dtype=float)
