"""What a day-ahead forecast is worth to a battery that trades on it."""

from functools import partial

import numpy as np
import pandas as pd

from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.program import Horizon, Program
from meritcast.decisions.solver import solve
from meritcast.decisions.state import State
from meritcast.market.clock import Clock

# The days are independent. Solving several at once only spreads the cost of setting up the solver.
_DAYS_PER_PROGRAM = 8


def schedule(battery: Battery, prices: pd.Series, clock: Clock) -> np.ndarray:
    """Return the MW to deliver that earn most, if the battery starts and ends each day empty."""
    plans = []
    for _, batch in prices.groupby(clock.days(prices.index) // _DAYS_PER_PROGRAM):
        solved = solve(partial(_program, battery, batch, clock))
        assert solved  # A battery can always stand still.
        program, solution = solved
        plans.append(solution.of(program.columns["battery_mw"]))
    return np.concatenate(plans)


def _program(battery: Battery, prices: pd.Series, clock: Clock) -> Program:
    times = prices.index
    state, is_negative = State(at=times[0]), prices.to_numpy() < 0
    program = Program(Horizon(times, clock, state, len(times), pays_to_waste=is_negative))
    mw = battery.add(program, "battery", np.full(len(times), battery.power_mw))
    ends_a_day = np.diff(clock.days(times), append=0) != 0
    program.require(program.columns["stored_mwh"][ends_a_day] <= 0)
    program.pay("sold", mw * (-program.hours * prices.to_numpy()))
    program.columns["battery_mw"] = mw
    return program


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
