"""A charge on the highest import of each month or year."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from meritcast.decisions.program import Program, Vector, sums
from meritcast.decisions.when import When
from meritcast.market.clock import Clock, first_day_of, month_of, utc
from meritcast.market.rules import Rules


class Peak(When):
    """A peak charge. Only intervals within its ``days``, ``hours`` and ``months`` count.

    Attributes:
        rate: The charge for each MW of a billing period's peak.
        per: The billing period, by the calendar.
        interval: The import is averaged over intervals of this length.
        min_mw: The least peak that is billed.
    """

    rate: float = Field(gt=0)
    per: Literal["month", "year"] = "month"
    interval: Literal["5min", "10min", "15min", "30min", "60min", "1h"] = "15min"
    min_mw: float = Field(0, ge=0)

    def periods(self, days: np.ndarray) -> np.ndarray:
        """Return the first month of each day's billing period."""
        months = month_of(days)
        return months if self.per == "month" else months - months % 12

    def last_day(self, period: int) -> int:
        """Return the last day of a billing period."""
        return int(first_day_of(period + (1 if self.per == "month" else 12))) - 1

    def key(self, period: int) -> str:
        """Return the name under which a ``State`` keeps the peak of a billing period."""
        terms = [self.per, self.interval, self.hours, *self.days, *map(str, self.months)]
        return f"{np.datetime64(int(period), 'M')} {' '.join(terms)}"

    def billed(self, peaks: Mapping[str, float], period: int) -> float:
        """Return the MW that have been billed so far in a period."""
        key = self.key(period)
        return max(peaks[key], self.min_mw) if key in peaks else 0

    def groups(self, times: pd.DatetimeIndex, clock: Clock) -> np.ndarray:
        """Return a number for each step that is equal within one of the charge's intervals."""
        return utc(clock.floor(times, max(pd.Timedelta(self.interval), clock.step))).astype(
            np.int64
        )

    def counts(self, times: pd.DatetimeIndex, clock: Clock, rules: Rules) -> np.ndarray:
        """Say for each step whether any interval of the charge that it touches counts."""
        length = pd.Timedelta(self.interval)
        starts = clock.floor(times, length)
        parts = range(max(clock.step // length, 1))
        return np.any([self.holds(starts + part * length, rules) for part in parts], axis=0)

    def charges(
        self, grid_mw: pd.Series, clock: Clock, rules: Rules, peaks: Mapping[str, float]
    ) -> tuple[np.ndarray, dict[str, float]]:
        """Return each step's charge, booked as the peak rises, and the last period's peak.

        Args:
            grid_mw: The power through the connection, in the steps of ``clock``.
            clock: A clock with the length of those steps.
            rules: The market's rules.
            peaks: The peaks before the first step.
        """
        times = grid_mw.index
        _, group, sizes = np.unique(self.groups(times, clock), False, True, True)
        means = (np.bincount(group, grid_mw.to_numpy().clip(0)) / sizes)[group]
        means[~self.counts(times, clock, rules)] = np.nan
        periods = self.periods(clock.days(times))
        charges = np.zeros(len(times))
        for period in np.unique(periods):
            key, is_inside = self.key(period), periods == period
            highest = np.fmax.accumulate(np.append(peaks.get(key, np.nan), means[is_inside]))
            charges[is_inside] = self.rate * np.diff(
                np.nan_to_num(np.maximum(highest, self.min_mw))
            )
        return charges, {} if np.isnan(highest[-1]) else {key: float(highest[-1])}

    def add(
        self,
        program: Program,
        rules: Rules,
        imports: list[Vector],
        level: np.ndarray,
        weights: Mapping[int, float],
    ) -> Vector:
        """Add the charge to a program, and return by how much each interval's limit is raised.

        Args:
            program: The program.
            rules: The market's rules.
            imports: The MW that must stay under the limit, on each view of the load.
            level: The MW that each interval may import at no further charge.
            weights: For each period, the share of its charge that the program bears.
        """
        times, clock = program.horizon.times, program.horizon.clock
        counts, groups = self.counts(times, clock, rules), self.groups(times, clock)
        periods, place = np.unique(self.periods(clock.days(times)), return_inverse=True)
        least = np.zeros(len(periods))
        np.maximum.at(least, place[counts], self.min_mw - level[counts])
        raised = program.variables(lower=least, count=len(periods))
        shares = np.array([weights.get(period, 1) for period in periods])
        program.pay("peak_charge", raised * (self.rate * shares))
        for mw in imports if counts.any() else ():
            excess = (mw - level - raised[place])[counts]
            if len(np.unique(groups)) < len(groups):
                excess = sums(excess, groups[counts])
            program.require(each <= 0 for each in excess)
        return raised[place]
