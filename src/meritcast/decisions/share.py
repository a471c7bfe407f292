"""What a day-ahead forecast is worth to a battery that trades on it."""

import numpy as np
import pandas as pd

from meritcast.decisions.battery import Battery
from meritcast.decisions.grid import Grid, Tariff
from meritcast.decisions.program import Program
from meritcast.market.clock import Clock

_DAYS_PER_PROGRAM = 8  # days are independent: this only spreads the solver's set-up


def schedule(battery: Battery, prices: pd.Series, clock: Clock) -> np.ndarray:
    """Return the MW to deliver that earn most, if the battery starts and ends each day empty."""
    plans = []
    for _, own in prices.groupby(clock.days(prices.index) // _DAYS_PER_PROGRAM):
        stored = battery.add(program := Program(own.index, clock), pd.DataFrame())
        program.require((1, stored[np.append(np.diff(program.days) > 0, True)]), upper=0)
        Grid().add(program, own.to_numpy(), Tariff())
        plans.append(program.solve()["battery_mw"])
    return np.concatenate(plans)


def profit_share(battery: Battery, actual: pd.Series, forecast: np.ndarray, clock: Clock) -> float:
    """Return the profit of the forecast's schedule, in percent of that with perfect foresight.

    Only days with every price count. It is NaN if perfect foresight earns nothing.
    """
    days = clock.days(actual.index)
    if not (whole := ~np.isin(days, days[~np.isfinite(actual + forecast)])).any():
        return np.nan
    earned, possible = (
        actual[whole] @ schedule(battery, prices[whole], clock)
        for prices in (pd.Series(forecast, actual.index), actual)
    )
    return float(100 * earned / possible) if possible > 1e-9 else np.nan
