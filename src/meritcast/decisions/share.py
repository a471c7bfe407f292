"""What a day-ahead forecast is worth to a battery that trades on it."""

import numpy as np
import pandas as pd

from meritcast.decisions.battery import Battery
from meritcast.decisions.grid import Grid, Tariff
from meritcast.decisions.program import Program
from meritcast.market.clock import Clock

# The days are independent. Solving several at once only spreads the cost of setting up the solver.
_DAYS_PER_PROGRAM = 8


def schedule(battery: Battery, prices: pd.Series, clock: Clock) -> np.ndarray:
    """Return the MW to deliver that earn most, if the battery starts and ends each day empty."""
    plans = []
    for _, batch in prices.groupby(clock.days(prices.index) // _DAYS_PER_PROGRAM):
        program = Program(batch.index, clock)
        stored = battery.add(program, pd.DataFrame())
        ends_a_day = np.append(np.diff(program.days) > 0, True)
        program.require((1, stored[ends_a_day]), upper=0)
        Grid().add(program, batch.to_numpy(), Tariff())
        plans.append(program.solve()["battery_mw"])
    return np.concatenate(plans)


def profit_share(battery: Battery, actual: pd.Series, forecast: np.ndarray, clock: Clock) -> float:
    """Return the profit of trading on a forecast, in percent of the profit with perfect foresight.

    Only days that have every price and every forecast count. The result is NaN if perfect foresight
    earns nothing.

    Args:
        battery: The battery that trades.
        actual: The prices that came, by the start of their intervals.
        forecast: The forecast of each of those prices.
        clock: The market's clock.
    """
    days = clock.days(actual.index)
    days_with_gaps = days[~np.isfinite(actual + forecast)]
    counts = ~np.isin(days, days_with_gaps)
    if not counts.any():
        return np.nan
    prices = actual[counts]
    earned = prices @ schedule(battery, pd.Series(forecast, actual.index)[counts], clock)
    possible = prices @ schedule(battery, prices, clock)
    return float(100 * earned / possible) if possible > 1e-9 else np.nan
