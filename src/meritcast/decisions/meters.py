"""All of a site's meters, as they are known at one time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import gcd
from typing import Self

import numpy as np
import pandas as pd

from meritcast.decisions.asset import mistake_at
from meritcast.decisions.profile import PATHS, Profile
from meritcast.decisions.site import Site
from meritcast.decisions.when import finer
from meritcast.market.clock import DAY, HOUR, Clock
from meritcast.sources.meters import Readings

# A day waits for a meter's readings, unless the meter has been silent for this long.
LONGEST_SILENCE = 45 * DAY
# A state of charge is interpolated between two readings that lie at most this far apart.
_LONGEST_CHARGE_GAP = HOUR
_SIGNS = {"load": 1, "solar": -1}


@dataclass(frozen=True)
class Meters:
    """A site's meters.

    Attributes:
        clock: A clock with the finest step of any meter, which divides the market's interval.
        profiles: The loads and the solar meters, by their places in the asset file.
        grid: The readings of ``metered.grid``, if there are any.
        stored: The MWh that ``metered.stored`` has read, by the instant.
        reported: The MWh that `meritcast state` has been told, by the instant.
        notes: What reading the files turned up.
    """

    clock: Clock
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    grid: pd.Series | None = None
    stored: pd.Series | None = None
    reported: pd.Series | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, site: Site, with_metered: bool = True) -> Self:
        """Read a site's meters. Only ``with_metered`` is what really happened read too."""
        asset, file, rules = site.asset, site.file, site.rules
        readings = {
            key: meter.read(file, key, rules, "load" if key.startswith("load") else "solar")
            for key, meter in asset.meters.items()
            if meter.power_mw is None
        }
        stored = None
        if with_metered and asset.metered.grid:
            readings["metered.grid"] = asset.metered.grid.read(file, "metered.grid", rules, "grid")
        if with_metered and asset.metered.stored and asset.battery:
            capacity = asset.battery.capacity_mwh
            stored = asset.metered.stored.read(file, "metered.stored", rules, capacity)
        steps = [rules.clock.step, *(each.step for each in readings.values())]
        clock = Clock(rules.timezone, pd.Timedelta(seconds=gcd(*(step.seconds for step in steps))))
        _require_fine_enough(site, readings)

        mw = {key: _on(clock, each) for key, each in readings.items()}
        profiles = {
            key: replace(
                Profile.of(key.partition(".")[0], rules, clock, mw.get(key)),
                constant=meter.power_mw,
                is_known_ahead=meter.known == "day_ahead",
            )
            for key, meter in asset.meters.items()
        }
        notes = tuple(note for each in readings.values() for note in each.notes)
        return cls(clock, profiles, mw.get("metered.grid"), stored, notes=notes)

    @property
    def is_uncertain(self) -> bool:
        """Whether any power must be forecast, as it is neither constant nor given ahead."""
        return any(p.constant is None and not p.is_known_ahead for p in self.profiles.values())

    def as_of(self, now: pd.Timestamp, ahead_until: pd.Timestamp) -> Self:
        """Return the meters as they were known at a time.

        Args:
            now: That time.
            ahead_until: The end of the last day whose schedules and forecasts have been issued.
        """
        profiles = {}
        for key, profile in self.profiles.items():
            forecast = profile.forecast
            known = profile.until(max(now, ahead_until) if profile.is_known_ahead else now)
            if forecast is not None:
                known = replace(known, forecast=forecast[forecast.index < ahead_until])
            profiles[key] = known

        def until(values: pd.Series | None, last: pd.Timestamp) -> pd.Series | None:
            return None if values is None else values[values.index <= last]

        return replace(
            self,
            profiles=profiles,
            grid=until(self.grid, now - self.clock.step),
            stored=until(self.stored, now),
            reported=until(self.reported, now),
        )

    def with_forecasts(self, forecasts: Mapping[str, pd.Series]) -> Self:
        """Return the meters with a model's forecasts of some profiles."""
        profiles = {
            key: replace(p, forecast=forecasts.get(key)) for key, p in self.profiles.items()
        }
        return replace(self, profiles=profiles)

    def expected(self, steps: pd.DatetimeIndex) -> dict[str, np.ndarray]:
        """Return ``load_mw`` and ``solar_mw`` as they are expected, as far as the site has them."""
        totals: dict[str, np.ndarray] = {}
        for profile in self.profiles.values():
            column = f"{profile.kind}_mw"
            totals[column] = totals.get(column, 0) + profile.expected(steps)
        return totals

    def expected_over(self, times: pd.DatetimeIndex, step: pd.Timedelta) -> dict[str, np.ndarray]:
        """Return the means of ``expected`` over the market's intervals."""
        totals = self.expected(finer(times, step, self.clock.step))
        return {name: mw.reshape(len(times), -1).mean(axis=1) for name, mw in totals.items()}

    def readings(self, kind: str, steps: pd.DatetimeIndex) -> np.ndarray:
        """Return the sum of a kind's meters: NaN where one has no reading, or all are constant."""
        profiles = [profile for profile in self.profiles.values() if profile.kind == kind]
        if all(profile.constant is not None for profile in profiles):
            return np.full(len(steps), np.nan)
        return np.sum([profile.read(steps) for profile in profiles], axis=0)

    def days_like(self, day: int, day_type: int) -> np.ndarray:
        """Return (``PATHS``, slots): courses that the load less the sun may take on a day."""
        paths = np.zeros((PATHS, self.clock.slots_per_day))
        for profile in self.profiles.values():
            pool = profile.days_like(day, day_type)
            paths += _SIGNS[profile.kind] * pool[np.arange(PATHS) % len(pool)]
        return paths

    def paths(self, steps: pd.DatetimeIndex, day_types: np.ndarray) -> np.ndarray:
        """Return (``PATHS``, steps): courses of the load less the sun. Readings stay as they are.

        ``day_types`` has the type of each day that the steps touch.
        """
        days, place = np.unique(self.clock.days(steps), return_inverse=True)
        paths = np.zeros((PATHS, len(steps)))
        for profile in self.profiles.values():
            pools = map(profile.days_like, days, day_types)
            # Each path takes another of the past days on each day.
            drawn = [pool[(np.arange(PATHS) + k) % len(pool)] for k, pool in enumerate(pools)]
            unknown = np.stack(drawn, axis=1)[:, place, self.clock.slots(steps)]
            read = profile.read(steps)
            paths += _SIGNS[profile.kind] * np.where(np.isnan(read), unknown, read)
        return paths

    def charge_at(self, instants: pd.DatetimeIndex) -> np.ndarray:
        """Return the MWh of ``metered.stored`` at some instants, or NaN where it has none."""
        if self.stored is None or self.stored.empty:
            return np.full(len(instants), np.nan)
        times = self.stored.index.as_unit("us")
        before = times.searchsorted(instants, "right") - 1
        after = times.searchsorted(instants).clip(max=len(times) - 1)
        is_covered = (before >= 0) & (times[after] >= instants)
        is_covered &= times[after] - times[before] <= _LONGEST_CHARGE_GAP
        return np.where(is_covered, np.interp(instants.asi8, times.asi8, self.stored), np.nan)

    def awaited(self, end: pd.Timestamp, now: pd.Timestamp) -> list[str]:
        """Return the meters whose readings up to a time are still to come."""
        series = {key: profile.mw for key, profile in self.profiles.items()}
        series |= {"metered.grid": self.grid, "metered.stored": self.stored}
        return [
            key
            for key, values in series.items()
            if values is not None
            and len(values)
            and now - LONGEST_SILENCE < values.index[-1] < end - self.clock.step
        ]


def _on(clock: Clock, readings: Readings) -> pd.Series:
    """Return a meter's readings in the steps of a clock, which may be finer than the meter's."""
    parts = readings.step // clock.step
    mw = readings.mw.repeat(parts)
    offsets = np.tile(np.arange(parts), len(readings.mw)) * clock.step
    return mw.set_axis((mw.index + offsets).as_unit("us"))


def _require_fine_enough(site: Site, readings: Mapping[str, Readings]) -> None:
    """Refuse a peak charge on intervals that the meters of the load cannot tell."""
    for place, peak in enumerate(site.contract.tariff.peaks):
        for key, each in readings.items():
            if not key.startswith("solar") and pd.Timedelta(peak.interval) % each.period:
                problem = (
                    f"is {peak.interval}, and {key} has one value in {each.period / HOUR * 60:g} "
                    "minutes, which would hide the true peaks. Give a finer meter, or set the "
                    "interval to the meter's."
                )
                raise mistake_at(site.file, ("tariff", "peaks", place, "interval"), problem)
