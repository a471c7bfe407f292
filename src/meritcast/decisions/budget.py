"""What a site's load will cost in a month, and the baseload purchase that makes that surest."""

import numpy as np
import pandas as pd

from meritcast.decisions.site import Site
from meritcast.market.clock import HOUR

_LEVELS = 0.05, 0.95


def month_budget(
    site: Site, expected: pd.Series, paths: pd.DataFrame, band: np.ndarray | None = None
) -> dict[str, float]:
    """Return ``mwh``, ``cost``, ``q05``, ``q95`` and ``hedge_mw``.

    ``expected`` has the price of each of the month's intervals. ``paths`` has a column per path,
    for the intervals whose price is still open. They give the spread around the expected cost.
    Any ``band`` has how far under and over its mean the 90% band of the month's average price
    reaches, and the paths are made to agree with it.
    """
    accounts, times, hours = site.accounts, expected.index, site.terms.clock.step / HOUR
    mw, fuel = accounts.unplanned(pd.DataFrame(site.fixed(times), times))
    cost = accounts.bill(mw, expected.to_numpy()).sum() + fuel.sum()
    row = {"mwh": mw.sum() * hours, "cost": cost, "q05": cost, "q95": cost, "hedge_mw": 0.0}
    if paths.empty:
        return row
    prices = paths.to_numpy().T
    mw_open = mw[times.isin(paths.index)]
    centre = accounts.bill(mw_open, prices).sum(axis=1).mean()
    if band is not None:
        prices = _stretched(prices, band * len(times) / len(paths))
    costs = accounts.bill(mw_open, prices).sum(axis=1)
    # Baseload that is bought ahead is not bought at the spot price, with its tax. The amount that
    # leaves the least variance is the slope of the cost on that of 1 MW (Ederington, 1979).
    side = 1 if mw.sum() >= 0 else -1
    one_mw = side * accounts.bill(np.full(len(paths), float(side)), prices).sum(axis=1)
    (_, together), (_, spread) = np.cov(costs, one_mw)
    low, high = cost + np.quantile(costs - centre, _LEVELS)
    return row | {"q05": low, "q95": high, "hedge_mw": together / spread if spread > 0 else 0.0}


def _stretched(paths: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Shift each of (paths, intervals), so that their averages have this band around the mean."""
    off = paths.mean(axis=1) - paths.mean()
    low, high = np.quantile(off, _LEVELS)
    if not low < 0 < high:
        return paths
    return paths + (off * (np.where(off < 0, band[0] / low, band[1] / high) - 1))[:, None]
