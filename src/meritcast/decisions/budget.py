"""What a site's load will cost in a month, and the baseload purchase that makes the cost surest."""

import numpy as np
import pandas as pd

from meritcast.decisions.site import Site
from meritcast.market.clock import HOUR

# The probabilities at the two ends of the 90% band.
_LEVELS = 0.05, 0.95


def month_budget(
    site: Site, expected: pd.Series, paths: pd.DataFrame, band: np.ndarray | None = None
) -> dict[str, float]:
    """Return a month's energy, its expected cost, that cost's 90% band, and the best hedge.

    The keys are ``mwh``, ``cost``, ``q05``, ``q95`` and ``hedge_mw``.

    Args:
        site: The asset in its market. It runs without a plan.
        expected: The price of each of the month's intervals.
        paths: A column per path, over the intervals whose price is still open. The paths give the
            spread around the expected cost.
        band: How far the 90% band of the month's average price reaches under and over its mean.
            The paths are made to agree with this band.
    """
    accounts = site.accounts
    times = expected.index
    hours = site.rules.clock.step / HOUR
    mw, fuel = accounts.unplanned(pd.DataFrame(site.fixed(times), times))
    cost = accounts.bill(mw, expected.to_numpy()).sum() + fuel.sum()
    row = {"mwh": mw.sum() * hours, "cost": cost, "q05": cost, "q95": cost, "hedge_mw": 0.0}
    if paths.empty:
        return row
    prices = paths.to_numpy().T
    open_mw = mw[times.isin(paths.index)]
    mean_cost = accounts.bill(open_mw, prices).sum(axis=1).mean()
    if band is not None:
        # The open intervals alone must move the average of the whole month that far.
        prices = _stretched(prices, band * len(times) / len(paths))
    costs = accounts.bill(open_mw, prices).sum(axis=1)
    row["q05"], row["q95"] = cost + np.quantile(costs - mean_cost, _LEVELS)

    # Baseload that is bought ahead is not bought at the spot price, with its tax. The amount that
    # leaves the least variance is the slope of the cost on the cost of 1 MW (Ederington, 1979).
    side = 1 if mw.sum() >= 0 else -1
    costs_of_one_mw = side * accounts.bill(np.full(len(paths), float(side)), prices).sum(axis=1)
    covariance, variance = np.cov(costs, costs_of_one_mw)[:, 1]
    if variance > 0:
        row["hedge_mw"] = covariance / variance
    return row


def _stretched(paths: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Shift each path so that the paths' averages have this 90% ``band`` around their mean.

    ``paths`` is shaped (paths, intervals).
    """
    departure = paths.mean(axis=1) - paths.mean()
    low, high = np.quantile(departure, _LEVELS)
    if not low < 0 < high:
        return paths
    factor = np.where(departure < 0, band[0] / low, band[1] / high)
    return paths + (departure * (factor - 1))[:, None]
