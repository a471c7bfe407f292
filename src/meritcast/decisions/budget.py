"""What a site's load will cost in a month, and the baseload purchase that makes the cost surest."""

import numpy as np
import pandas as pd

from meritcast.decisions.meters import Meters
from meritcast.decisions.operate import without_a_plan
from meritcast.decisions.settle import settle
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.when import finer
from meritcast.market.clock import HOUR

# The probabilities at the two ends of the 90% band.
_LEVELS = 0.05, 0.95


def month_budget(
    site: Site,
    meters: Meters,
    expected: pd.Series,
    paths: pd.DataFrame,
    band: np.ndarray | None = None,
) -> dict[str, float]:
    """Return a month's energy, its expected cost, that cost's 90% band, and the best hedge.

    The keys are ``mwh``, ``cost``, ``q05``, ``q95`` and ``hedge_mw``, and any ``peak_charge``,
    which is part of the cost.

    Args:
        site: The asset in its market. It runs without a plan.
        meters: Its meters, as far as they are known.
        expected: The price of each of the month's intervals.
        paths: A column per path, over the intervals whose price is still open. The paths give the
            spread around the expected cost.
        band: How far the 90% band of the month's average price reaches under and over its mean.
            The paths are made to agree with this band.
    """
    times, clock = expected.index, site.rules.clock
    hours = clock.step / HOUR
    state = State(at=times[0])
    fixed = pd.DataFrame(meters.expected_over(times, clock.step), times)
    table, _ = without_a_plan(site, state, fixed, clock)
    flows = settle(site, state, table, expected)
    charges = {"peak_charge": _peak_charge(site, meters, times)} if "peak_charge" in flows else {}
    cost = sum(charges.values()) - flows.drop(columns=[*charges]).to_numpy().sum()
    mw = table["grid_mw"].to_numpy()
    row = {"mwh": mw.sum() * hours, "cost": cost, "q05": cost, "q95": cost, "hedge_mw": 0.0}
    row |= charges
    if paths.empty:
        return row
    rates = site.rates(paths.index, clock.step)

    def bills(mw: np.ndarray, prices: np.ndarray) -> np.ndarray:
        return rates.bill(mw * hours, site.rules.per_mwh(prices)).sum(axis=-1)

    prices = paths.to_numpy().T
    open_mw = mw[times.isin(paths.index)]
    mean_cost = bills(open_mw, prices).mean()
    if band is not None:
        # The open intervals alone must move the average of the whole month that far.
        prices = _stretched(prices, band * len(times) / len(paths))
    costs = bills(open_mw, prices)
    row["q05"], row["q95"] = cost + np.quantile(costs - mean_cost, _LEVELS)

    # Baseload that is bought ahead is not bought at the spot price, with its tax. The amount that
    # leaves the least variance is the slope of the cost on the cost of 1 MW (Ederington, 1979).
    side = 1 if mw.sum() >= 0 else -1
    costs_of_one_mw = side * bills(np.full(len(paths), float(side)), prices)
    covariance, variance = np.cov(np.broadcast_arrays(costs, costs_of_one_mw))[:, 1]
    if variance > 1e-9:
        row["hedge_mw"] = covariance / variance
    return row


def _peak_charge(site: Site, meters: Meters, times: pd.DatetimeIndex) -> float:
    """Return a month's mean peak charge over the load's paths. A year's counts by twelfths."""
    rules, clock = site.rules, meters.clock
    steps = finer(times, rules.clock.step, clock.step)
    charges = []
    for path in meters.paths(steps, rules.day_types(np.unique(clock.days(times)))):
        fixed = pd.DataFrame({"load_mw": path}, steps)
        grid_mw = without_a_plan(site, State(at=times[0]), fixed, clock)[0]["grid_mw"]
        charges.append(
            sum(
                peak.charges(grid_mw, clock, rules, {})[0].sum() / (12 if peak.per == "year" else 1)
                for peak in site.contract.tariff.peaks
            )
        )
    return float(np.mean(charges))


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
