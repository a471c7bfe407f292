"""What a traded series is expected to be on days that its own forecast does not reach yet.

An earlier gate must allow for the later markets, whose forecasts are issued only later.
"""

import numpy as np
import pandas as pd

from meritcast.decisions.trading.offers import LEVELS
from meritcast.market.clock import Clock
from meritcast.market.rules import Rules

_RECENT_DAYS = 28
_DAYS_ALIKE = 4
# A later market's level counts as apart from the price's by what exceeds so many standard errors.
_STANDARD_ERRORS = 2


def usual_values(values: pd.Series, rules: Rules, times: pd.DatetimeIndex) -> np.ndarray:
    """Return for each time the mean of the latest day, and of the last few days of its kind.

    The two kinds are working days and all others. The mix was chosen on Germany's reserves in 2023.
    """
    clock = rules.clock
    days, table = _by_day(values, clock)
    if not len(days):
        return np.zeros(len(times))
    is_free = rules.day_types(np.append(days, clock.days(times))) > 0
    was_free, is_free = is_free[: len(days)], is_free[len(days) :]
    usual = []
    for kind in (False, True):
        alike = table[was_free == kind][-_DAYS_ALIKE:]
        usual.append((table[-1] + alike.mean(axis=0)) / 2 if len(alike) else table[-1])
    return np.array(usual)[is_free.astype(int), clock.slots(times)]


def usual_differences(differences: pd.Series, clock: Clock, parts: int) -> np.ndarray:
    """Return for each slot of the day how far a later market usually lies from the price.

    Args:
        differences: The market's prices less the price, in the intervals of ``clock``.
        clock: The site's clock.
        parts: How many of those intervals make one of the price's. The shape within that interval
            counts in full. Its level counts only as far as it is no chance, as a plan would bet
            on it.
    """
    days, table = _by_day(differences, clock)
    if len(days) < 2:
        return np.zeros(clock.slots_per_day)
    levels = table.reshape(len(days), -1, parts).mean(axis=2)
    doubt = _STANDARD_ERRORS * levels.std(axis=0, ddof=1) / np.sqrt(len(days))
    return table.mean(axis=0) - np.clip(levels.mean(axis=0), -doubt, doubt).repeat(parts)


def usual_spread(values: pd.Series, clock: Clock) -> np.ndarray:
    """Return the quantiles, at ``LEVELS``, of a reserve's price over that of the day before."""
    _, table = _by_day(values, clock)
    is_known = table[:-1] > 0
    ratios = table[1:][is_known] / table[:-1][is_known]
    return np.quantile(ratios, LEVELS) if len(ratios) else np.ones(len(LEVELS))


def _by_day(values: pd.Series, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """Return the recent days that have values, and (days, slots) of those, with any gaps filled."""
    recent = values.tail(2 * _RECENT_DAYS * clock.slots_per_day).dropna()
    days, place = np.unique(clock.days(recent.index), return_inverse=True)
    table = np.full((len(days), clock.slots_per_day), np.nan)
    table[place, clock.slots(recent.index)] = recent.to_numpy()
    if np.isnan(table).any():
        table = pd.DataFrame(table).ffill().bfill().ffill(axis=1).bfill(axis=1).to_numpy()
    return days[-_RECENT_DAYS:], table[-_RECENT_DAYS:]
