"""What the wall clock changes: which forecast is due, and how much of a plan is still open."""

import pandas as pd

from meritcast.forecasting.product import Product
from meritcast.market.clock import HOUR
from meritcast.market.table import MarketData

EARLY = 3 * HOUR  # A forecast may be issued this long before its issue time.


def wall_clock() -> pd.Timestamp:
    """Return the time now, in UTC."""
    return pd.Timestamp.now("UTC")


def present(market: MarketData) -> pd.Timestamp:
    """Return the time now. A simulated market's clock stands where its prices end."""
    return market.complete_until() if market.rules.simulated else wall_clock()


def due_issue(product: Product, market: MarketData) -> pd.Timestamp:
    """Return the latest issue time that has come, and that the prices are complete for.

    After an auction, the prices are complete for the next issue time too. That issue is due at
    most ``EARLY`` before its time, and only if all its inputs are there.
    """
    schedule = product.schedule
    complete = market.complete_until()
    now = present(market)
    early = schedule.latest_issue(min(complete, now + EARLY))
    if early > now:
        day = product.clock.day(schedule.horizon(early)[0])
        inputs = market.for_products().table[product.inputs.future]
        inputs = inputs.reindex(product.clock.grid(day, day))
        if day <= product.clock.day(early) or inputs.isna().any(axis=None):
            return schedule.latest_issue(now)
    return early
