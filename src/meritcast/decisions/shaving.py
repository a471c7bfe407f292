"""The limit that a site's controller is to hold, and what the battery must keep in store for it.

A plan on the mean load would miss every peak. So both come from paths of the load: its recent days,
each also a little higher and lower than it was.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.decisions.meters import Meters
from meritcast.decisions.parts.battery import Battery
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.tariff.peak import Peak
from meritcast.decisions.when import finer, intervals
from meritcast.market.clock import DAY, HOUR

# The sizes at which each past day may come again. They are equally likely.
_SCALES = np.array([0.96, 0.985, 1, 1.015, 1.04])
# The reserve covers every path at this size, and also when it comes this much earlier or later.
_RESERVE_SCALE = 1.07
_RESERVE_SHIFT = HOUR
_LEVELS = 40  # How many limits are compared.
_HIGH_QUANTILE = 0.9  # Planned loads leave room for a fixed load this high.


@dataclass(frozen=True)
class Guard:
    """What a plan must allow for in each interval, beyond the expected load.

    Attributes:
        levels: For each peak charge, the import that the period is bound to reach anyway.
        reserve_mwh: What the battery is to keep in store at the interval's end.
        high_mw: A high value of the load less the sun.
    """

    levels: list[np.ndarray]
    reserve_mwh: np.ndarray
    high_mw: np.ndarray


def guard(site: Site, state: State, meters: Meters, prices: pd.Series, net: np.ndarray) -> Guard:
    """Return the guard for the intervals of ``prices``, whose expected fixed draw is ``net``."""
    contract, rules = site.contract, site.rules
    times, clock = prices.index, rules.clock
    nothing = np.zeros(len(times))
    if not contract.tariff.peaks and contract.grid.import_mw is None:
        return Guard([], nothing, net)

    levels = [_levels(site, peak, state, meters, prices) for peak in contract.tariff.peaks]
    limit = np.full(len(times), contract.grid.most_import)
    for peak, level in zip(contract.tariff.peaks, levels, strict=True):
        limit = np.where(peak.counts(times, clock, rules), np.minimum(limit, level), limit)
    steps = finer(times, clock.step, meters.clock.step)
    paths = meters.paths(steps, rules.day_types(np.unique(clock.days(times))))
    by_interval = paths.reshape(len(paths), len(times), -1)
    high = np.quantile(by_interval.max(axis=2), _HIGH_QUANTILE, axis=0)
    if not (contract.battery and np.ptp(by_interval, axis=(0, 2)).any()):
        return Guard(levels, nothing, high)

    helped = contract.generator.power_mw if contract.generator else 0
    size = _RESERVE_SCALE if meters.is_uncertain else 1
    reserve = _reserve(contract.battery, size * by_interval - helped, limit, clock.step / HOUR)
    if meters.is_uncertain:
        window = 2 * (_RESERVE_SHIFT // clock.step) + 1
        reserve = pd.Series(reserve).rolling(window, 1, center=True).max().to_numpy()
    most_mw = site.most_mw("battery", times)
    gains = contract.battery.gains(np.clip(net - limit, -most_mw, most_mw)) * (clock.step / HOUR)
    return Guard(levels, np.minimum(reserve, _reachable(contract.battery, state, gains)), high)


def _levels(site: Site, peak: Peak, state: State, meters: Meters, prices: pd.Series) -> np.ndarray:
    """Return for each interval the limit of its day, if no earlier day fails to hold its own."""
    clock = site.rules.clock
    days = clock.days(prices.index)
    levels = np.zeros(len(days))
    for period in np.unique(peak.periods(days)):
        is_inside = peak.periods(days) == period
        first = days[is_inside][0]
        so_far = max(peak.billed(state.peaks, period), peak.min_mw)
        by_day = _limits_by_day(site, peak, meters, first, peak.last_day(period), so_far, prices)
        levels[is_inside] = by_day[days[is_inside] - first]
    return levels


def _limits_by_day(
    site: Site, peak: Peak, meters: Meters, first: int, last: int, so_far: float, prices: pd.Series
) -> np.ndarray:
    """Return a limit for each of a billing period's remaining days, by dynamic programming.

    A low limit may fail: the battery is then empty before the load falls, and the peak is far
    higher. A high limit gives away what later days could have kept. Each day takes the limit with
    the lowest expected cost of the period's peak and of the trades that its reserve prevents.
    """
    rules, clock, battery = site.rules, meters.clock, site.contract.battery
    days = np.arange(first, last + 1)
    # A day without a clock change stands for the times of each day.
    slots = intervals(pd.Timestamp(0, tz="UTC"), pd.Timestamp(0, tz="UTC") + DAY, clock.step)
    walls = slots[np.tile(np.arange(len(slots)), len(days))] + np.repeat(days, len(slots)) * DAY
    counts = peak.counts(walls, clock, rules).reshape(len(days), -1)
    types = rules.day_types(days)
    scales = _SCALES if meters.is_uncertain else np.ones(1)
    pools = {
        day_type: np.concatenate(meters.days_like(first, day_type) * scales[:, None, None])
        for day_type in np.unique(types)
    }
    kinds = {
        (day_type, marks.tobytes()): marks for day_type, marks in zip(types, counts, strict=True)
    }
    loads = {kind: np.where(marks, pools[kind[0]], -np.inf) for kind, marks in kinds.items()}

    highest = max(load.max() for load in loads.values())
    relief = site.contract.generator.power_mw if site.contract.generator else 0
    if highest - relief <= so_far:
        return np.full(len(days), so_far)
    tops = max(load.max(axis=1).mean() for load in loads.values())
    lowest = max(so_far, tops - max(battery.power_mw if battery else 0, relief))
    limits = np.linspace(min(lowest, highest - relief), highest, _LEVELS)

    worth = _worth_of_trading(battery, prices, site) / peak.rate
    hours = clock.step / HOUR
    outcomes = {
        kind: _outcomes(load, limits, battery, relief, hours) for kind, load in loads.items()
    }
    cost = limits  # The expected final peak, by the peak so far.
    choices = []
    for day_type, marks in zip(types[::-1], counts[::-1], strict=True):
        chances, reserved = outcomes[day_type, marks.tobytes()]
        by_limit = chances @ cost + worth * reserved
        cost = np.minimum.accumulate(by_limit[::-1])[::-1]
        choices.append(by_limit)

    chosen, level = [], 0
    for by_limit in reversed(choices):
        # Of limits that are as good as the best, the highest leaves the plan the most room.
        level += np.flatnonzero(by_limit[level:] <= by_limit[level:].min() + 1e-4 * highest)[-1]
        chosen.append(limits[level])
    return np.array(chosen)


def _outcomes(
    loads: np.ndarray, limits: np.ndarray, battery: Battery | None, relief: float, hours: float
) -> tuple[np.ndarray, np.ndarray]:
    """Run the controller through (paths, slots) of one day's load, from a full battery.

    Returns:
        (limits, limits): for each limit, the chance that the day ends at each peak. And for each
        limit, the share of the battery that the hardest path uses.
    """
    peaks = np.maximum(limits[:, None], loads.max(axis=1) - relief)
    used = np.zeros(len(limits))
    if battery:
        room = max(battery.capacity_mwh - battery.min_mwh, 1e-9)
        held = np.repeat(limits[:, None], len(loads), axis=1)
        stored = np.full(held.shape, room)
        for load in loads.T:
            mw = np.clip(
                load - held, -battery.power_mw, np.minimum(battery.power_mw, stored / hours)
            )
            stored = np.minimum(stored + battery.gains(mw) * hours, room)
            held = np.maximum(held, load - mw)
            used = np.maximum(used, 1 - stored.min(axis=1) / room)
        peaks = np.minimum(peaks, held)
    reached = limits.searchsorted(peaks - 1e-9).clip(max=len(limits) - 1)
    chances = (reached[..., None] == np.arange(len(limits))).mean(axis=1)
    return chances, used


def _worth_of_trading(battery: Battery | None, prices: pd.Series, site: Site) -> float:
    """Return roughly what a day's trades bring: half a cycle between low and high prices."""
    if not battery:
        return 0
    low, high = site.rules.per_mwh(np.quantile(prices, [0.125, 0.875]))
    return max(high - low / battery.efficiency - battery.wear, 0) * battery.capacity_mwh / 2


def _reserve(battery: Battery, paths: np.ndarray, limit: np.ndarray, hours: float) -> np.ndarray:
    """Return the least charge at each interval's end from which every path can hold the limit.

    ``paths`` is shaped (paths, intervals, steps). The controller charges whenever it can.
    """
    count, _, parts = paths.shape
    mw = np.clip(paths - limit[:, None], -battery.power_mw, battery.power_mw)
    losses = -battery.gains(mw).reshape(count, -1) * hours / parts
    # The need before a step is the largest sum of losses from that step to any later one.
    later = np.cumsum(losses[:, ::-1], axis=1)
    need = (later - np.minimum.accumulate(later, axis=1).clip(max=0))[:, ::-1].max(axis=0)
    # The controller aims along straight lines, so each end must cover the steps on both sides.
    by_interval = need.reshape(-1, parts)
    within = by_interval[:, 1:].max(axis=1, initial=0)
    following = np.append(by_interval[1:].max(axis=1), 0)
    return np.minimum(np.maximum(within, following), battery.capacity_mwh - battery.min_mwh)


def _reachable(battery: Battery, state: State, gains: np.ndarray) -> np.ndarray:
    """Return the most that the battery can have above ``min_mwh``, with these gains at most."""
    stored, reachable = battery.stored_in(state), []
    for gain in gains.tolist():
        stored = min(max(stored + gain, 0), battery.capacity_mwh)
        reachable.append(stored)
    return (np.array(reachable) - battery.min_mwh).clip(0)
