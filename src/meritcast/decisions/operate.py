"""What a site's controller does with a plan, at the meter's own step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from meritcast.decisions.meters import Meters
from meritcast.decisions.parts.part import SMALLEST_MW, Control, Steps
from meritcast.decisions.site import Site
from meritcast.decisions.state import State
from meritcast.decisions.tariff.peak import Peak
from meritcast.decisions.when import finer, intervals
from meritcast.market.clock import HOUR, Clock


def operate(
    site: Site, state: State, plan: pd.DataFrame, meters: Meters
) -> tuple[pd.DataFrame, State]:
    """Follow a plan's rows against the meters. Return what happened in each step, and the state.

    The controller keeps, in this order: each part's own limits, the connection's limits, the plan's
    ``grid_limit_mw``, and the plan. Where a meter has no reading, the plan's expectation stands in.
    Where the site has recorded its grid power or its charge, that record replaces the controller's.
    """
    steps = _steps(site, plan, meters)
    read_load = meters.readings("load", steps.times)
    load_mw = np.where(np.isnan(read_load), steps.planned("load_mw"), read_load)
    parts = dict(sorted(site.parts.items(), key=lambda named: named[1].rank))
    controls = [
        part.control(name, state, steps, site.most_mw(name, steps.times))
        for name, part in parts.items()
    ]
    true_grid = np.full(len(load_mw), np.nan)
    if meters.grid is not None:
        true_grid = meters.grid.reindex(steps.times).to_numpy()
    draws, grid_mw, limits = _run(site, state, steps, controls, load_mw - steps.solar_mw, true_grid)

    columns: dict[str, Any] = {"grid_mw": np.where(np.isnan(true_grid), grid_mw, true_grid)}
    for (name, part), control, own in zip(parts.items(), controls, draws.T, strict=True):
        state, others = control.finish(state)
        columns |= {f"{name}_mw": -part.sign * own, **others}
    if site.asset.load:  # A load without a reading is what the true grid power leaves unexplained.
        columns["load_mw"] = load_mw + np.where(
            np.isnan(read_load), columns["grid_mw"] - grid_mw, 0
        )
    if site.asset.solar:
        columns["solar_mw"] = steps.solar_mw - columns.get("curtailed_mw", 0)
    if site.contract.tariff.peaks or site.contract.grid.import_mw is not None:
        columns["grid_limit_mw"] = np.where(np.isfinite(limits), limits, np.nan)
    metered = pd.DataFrame(columns, steps.times)
    return metered, _after(site, state, metered, meters.clock)


def without_a_plan(
    site: Site, state: State, fixed: pd.DataFrame, clock: Clock
) -> tuple[pd.DataFrame, State]:
    """Return what the site would have done without a plan, and the state that it would be in.

    The battery is then idle, and the generator gives only what the grid cannot. ``fixed`` has the
    meters' columns, as far as the site has them.
    """
    contract, times = site.contract, fixed.index
    table = pd.DataFrame(site.unplanned(times, clock), times)
    mw = fixed.get("load_mw", 0) - fixed.get("solar_mw", 0) - fixed.get("curtailed_mw", 0)
    mw = mw - site.position(table)
    if contract.generator:
        most_mw = site.most_mw("generator", times)
        table["generator_mw"] = np.clip(mw - contract.grid.most_import, 0, most_mw)
        mw -= table["generator_mw"]
        state = state.running("generator", times[-1] if table["generator_mw"].iloc[-1] else None)
    table["grid_mw"] = mw.clip(lower=-contract.grid.most_export)
    return table, _after(site, state, table, clock)


def peaks_after(
    site: Site, peaks: Mapping[str, float], grid_mw: pd.Series, clock: Clock
) -> dict[str, float]:
    """Return the peaks of the running billing periods, after some more steps."""
    after: dict[str, float] = {}
    for peak in site.contract.tariff.peaks:
        after |= peak.charges(grid_mw, clock, site.rules, peaks)[1]
    return after


def _after(site: Site, state: State, metered: pd.DataFrame, clock: Clock) -> State:
    peaks = peaks_after(site, state.peaks, metered["grid_mw"], clock)
    return state.changed(at=metered.index[-1] + clock.step, peaks=peaks)


def _steps(site: Site, plan: pd.DataFrame, meters: Meters) -> Steps:
    interval, clock = site.rules.clock.step, meters.clock
    times = finer(plan.index, interval, clock.step)
    parts = interval // clock.step
    rows = plan.iloc[np.repeat(np.arange(len(plan)), parts)]
    hours_left = np.tile(np.arange(parts)[::-1], len(plan)) * (clock.step / HOUR)
    expected_sun = rows.reindex(columns=["solar_mw", "curtailed_mw"]).sum(axis=1).to_numpy()
    read_sun = meters.readings("solar", times)
    solar_mw = np.where(np.isnan(read_sun), expected_sun, read_sun)
    return Steps(times, clock, rows, hours_left, solar_mw, _measured(site, plan, meters))


def _measured(site: Site, plan: pd.DataFrame, meters: Meters) -> np.ndarray:
    """Return the measured charge at the edges of the steps.

    A charge that was reported amid an interval counts at that interval's end, with what the plan
    had the battery do until then.
    """
    interval, step = site.rules.clock.step, meters.clock.step
    edges = intervals(plan.index[0], plan.index[-1] + interval + step, step)
    measured = meters.charge_at(edges)
    battery = site.contract.battery
    if battery and meters.reported is not None:
        gains = battery.gains(plan.reindex(columns=["battery_mw"]).sum(axis=1).to_numpy())
        for time, mwh in meters.reported[edges[0] : edges[-1]].items():
            count = -((edges[0] - time) // interval)  # The intervals that have begun by then.
            hours_left = (edges[0] + count * interval - time) / HOUR
            measured[count * (interval // step)] = mwh + gains[count - 1] * hours_left
    return measured


def _run(
    site: Site,
    state: State,
    steps: Steps,
    controls: list[Control],
    fixed_mw: np.ndarray,
    true_grid: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each part's draw in each step, the site's grid power, and the limit that was held."""
    grid = site.contract.grid
    planned_limits = steps.planned("grid_limit_mw", np.inf).tolist()
    # Where the plan curtails, the site feeds in no more than the plan does.
    is_curtailing = steps.planned("curtailed_mw") > SMALLEST_MW
    planned_export = (-steps.planned("grid_mw")).clip(0)
    most_export = np.where(is_curtailing, planned_export, grid.most_export).tolist()
    if not (site.contract.curtailment and site.contract.curtailment.is_chosen):
        most_export = [grid.most_export] * len(most_export)
    watches = [_PeakWatch(site, peak, state, steps) for peak in site.contract.tariff.peaks]

    all_draws, grid_mw, limits = [], [], []
    for step, (fixed, true) in enumerate(zip(fixed_mw.tolist(), true_grid.tolist(), strict=True)):
        # Once the period's peak has passed the plan's limit, holding that limit saves nothing.
        paid_for = min((watch.free_mw(step) for watch in watches), default=np.inf)
        limit = min(max(planned_limits[step], paid_for), grid.most_import)
        draws = [control.wanted(step) for control in controls]
        for place, control in enumerate(controls):
            draws[place] = control.balancing(step, draws[place], fixed + sum(draws))
        _hold(controls, step, draws, fixed, -most_export[step], limit, False)
        _hold(controls, step, draws, fixed, -grid.most_export, grid.most_import, True)
        draws = [control.did(step, draw) for control, draw in zip(controls, draws, strict=True)]
        all_draws.append(draws)
        grid_mw.append(fixed + sum(draws))
        limits.append(limit)
        for watch in watches:
            watch.saw(step, grid_mw[-1] if np.isnan(true) else true)
    return np.array(all_draws), np.array(grid_mw), np.array(limits)


def _hold(
    controls: list[Control],
    step: int,
    draws: list[float],
    fixed_mw: float,
    lowest: float,
    highest: float,
    is_physical: bool,
) -> None:
    """Have the parts give way in turn, until the grid power lies between two limits."""
    for place, control in enumerate(controls):
        excess = fixed_mw + sum(draws) - highest
        if excess > SMALLEST_MW:
            draws[place] = control.less(step, draws[place], excess, is_physical)
    for place, control in enumerate(controls):
        surplus = lowest - fixed_mw - sum(draws)
        if surplus > SMALLEST_MW:
            draws[place] = control.more(step, draws[place], surplus, is_physical)


class _PeakWatch:
    """Follows the peak of one charge, step by step."""

    def __init__(self, site: Site, peak: Peak, state: State, steps: Steps) -> None:
        periods = peak.periods(steps.clock.days(steps.times))
        self._periods = periods.tolist()
        self._peaks = {period: peak.billed(state.peaks, period) for period in set(self._periods)}
        self._counts = peak.counts(steps.times, steps.clock, site.rules).tolist()
        self._ends_an_interval = np.diff(peak.groups(steps.times, steps.clock), append=0) != 0
        self._imports: list[float] = []

    def free_mw(self, step: int) -> float:
        """Return the import that would add nothing to this charge."""
        return self._peaks[self._periods[step]] if self._counts[step] else np.inf

    def saw(self, step: int, grid_mw: float) -> None:
        """Take note of a step's grid power."""
        self._imports.append(max(grid_mw, 0))
        if self._ends_an_interval[step]:
            if self._counts[step]:
                mean = sum(self._imports) / len(self._imports)
                self._peaks[self._periods[step]] = max(self.free_mw(step), mean)
            self._imports = []
