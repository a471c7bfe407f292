"""A market's rules: its clock, a record of each column, and when each value becomes known."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any, Self, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from meritcast.common.config import Strict
from meritcast.common.errors import InputError, choices
from meritcast.market.clock import (
    DAY,
    HOUR,
    Clock,
    date_of,
    first_day_of,
    month_of,
    utc,
    weekday_of,
)
from meritcast.market.fields import offset_of
from meritcast.market.holidays import holidays_in
from meritcast.market.series import Role, Series, Zone, unit_label

# Products call their target `price`. If the target is another series, the price has this name.
MARKET_PRICE = "market_price"
# An auction's results are never out at the very moment at which its gate closes.
_JUST_AFTER = pd.Timedelta(1, "us")
# A market that states no gate is taken to leave this long after its issue time for the daily run.
_TIME_TO_BID = HOUR
_LONGEST_MONTH = 31 * DAY
_Prices = TypeVar("_Prices", float, np.ndarray)


class Rules(Strict):
    """The rules of a market, as one of its series sees it. That series is the *target*.

    Attributes:
        timezone: The time zone of the market's clock.
        resolution: The length of one interval of the table.
        currency: The name of the money, for labels.
        holidays: The region whose public holidays count, as a code of the holidays package.
        simulated: Whether the data comes from the simulator.
        series: The record of each column of the table, in order. The target comes first.
        target: The column that is forecast.
        names: The market file's name of each column that ``for_products`` has renamed.
        zone: In a coupled group, the market's own zone.
        zones: All zones of that group. The other zones' columns end the table.
    """

    timezone: str
    resolution: str = "1h"
    currency: str = ""
    holidays: str | None = None
    simulated: bool = False
    series: dict[str, Series]
    target: str = "price"
    names: dict[str, str] = {}
    zone: str | None = None
    zones: dict[str, Zone] = {}

    # The columns.

    @property
    def columns(self) -> list[str]:
        """The names of the table's columns."""
        return list(self.series)

    @property
    def covariates(self) -> list[str]:
        """The market's own columns, other than the target."""
        return [name for name in self.own_columns if name != self.target]

    @property
    def own_columns(self) -> list[str]:
        """The columns that are no neighbour's."""
        return [name for name, series in self.series.items() if not series.zone]

    def columns_of(self, zone: str) -> list[str]:
        """Return the columns of one zone of the group. The zone's price comes first."""
        if zone == self.zone:
            return self.own_columns
        return [name for name, series in self.series.items() if series.zone == zone]

    @property
    def targets(self) -> list[str]:
        """The columns that can be forecast."""
        return [name for name in self.own_columns if self.series[name].kind]

    @property
    def revised(self) -> list[str]:
        """The columns that have vintages."""
        return [name for name, series in self.series.items() if series.is_revised]

    def of_role(self, role: Role) -> str | None:
        """Return the covariate that has a role. Of several, one that is named so comes first."""
        found = [name for name in self.covariates if self.series[name].role == role]
        return role if role in found else next(iter(found), None)

    def name_of(self, column: str) -> str:
        """Return what the market file calls a column."""
        return self.names.get(column, column)

    def column_named(self, name: str) -> str:
        """Return the column that the market file calls so. This undoes ``name_of``."""
        return next((column for column, own in self.names.items() if own == name), name)

    # The target.

    @property
    def of_target(self) -> Series:
        """The target's record."""
        return self.series[self.target]

    @property
    def is_price(self) -> bool:
        """Whether the target is a price of energy, and neither a reserve's price nor a power."""
        return self.of_target.kind == "price"

    @property
    def thresholds(self) -> tuple[float, ...] | None:
        """The ascending boundaries between the target's classes."""
        return self.of_target.thresholds

    @property
    def limits(self) -> tuple[float, float]:
        """The target's floor and cap. A limit that is not stated is infinite."""
        return self.of_target.limits

    @property
    def has_auction(self) -> bool:
        """Whether an auction sets the target's values for a day."""
        return self.of_target.known == "after_auction"

    @property
    def unit(self) -> str:
        """The target's unit."""
        return self.of_target.unit

    @property
    def unit_label(self) -> str:
        """The target's unit in words, such as "EUR per MWh"."""
        return unit_label(self.of_target.kind, self.unit, self.currency)

    @property
    def kwh(self) -> int:
        """How many kWh a price is for."""
        return 1000 if self.unit.startswith("M") else 1

    def per_mwh(self, prices: _Prices) -> _Prices:
        """Return prices in the market's unit as prices per MWh."""
        return prices * (1000 / self.kwh)

    # The same market on other terms.

    def changed(self, column: str, **keys: Any) -> Self:
        """Return the rules with other values for some keys of a column's record."""
        record = self.series[column].model_copy(update=keys)
        return self.model_copy(update={"series": self.series | {column: record}})

    def with_thresholds(self, thresholds: tuple[float, ...] | None) -> Self:
        """Return the rules with other thresholds for the target."""
        return self.changed(self.target, thresholds=thresholds)

    def with_target(self, name: str) -> Self:
        """Return the rules with another series as the target, and still on the same clock."""
        if name not in self.targets:
            remedy = choices(name, self.targets)
            if name == "price":
                remedy = f"Name one of its series with `series`: {', '.join(self.targets)}."
            elif name in self.series:
                remedy = "To forecast this input, add it under `series:` in the market file."
            raise InputError(f"`series`: the market has no series '{name}'. {remedy}")
        series = {name: self.series[name]} | self.series
        return self.model_copy(update={"target": name, "series": series})

    def in_intervals_of(self, name: str) -> Self:
        """Return the rules with a series as the target, on a clock of that series' intervals."""
        return self.with_target(name).model_copy(
            update={"resolution": self.series[name].resolution}
        )

    def alone(self) -> Self:
        """Return the rules without any neighbours."""
        series = {name: self.series[name] for name in self.own_columns}
        return self.model_copy(update={"series": series, "zone": None, "zones": {}})

    def at_resolution(self, resolution: str) -> Self:
        """Return the rules of the same market in means over longer intervals."""
        # `known_at` takes a block by its last hour, so no period needs to be longer than that.
        least = min(pd.Timedelta(resolution), HOUR)
        rules = self.model_copy(update={"resolution": resolution})
        for name, series in self.series.items():
            if not series.is_by_calendar and pd.Timedelta(series.period) < least:
                rules = rules.changed(name, period=f"{least.seconds // 60}min")
        return rules

    def hourly(self) -> Self:
        """Return the rules of the market in hourly means. A market of blocks stays as it is."""
        return self.at_resolution("1h") if self.clock.step < HOUR else self

    def renamed(self, new_names: Mapping[str, str]) -> Self:
        """Return the rules with new names for some columns, and remember the market file's."""
        series = {new_names.get(name, name): record for name, record in self.series.items()}
        names = {new_names.get(name, name): self.name_of(name) for name in self.series}
        changes = {
            "series": series,
            "target": new_names.get(self.target, self.target),
            "names": {column: name for column, name in names.items() if column != name},
        }
        return self.model_copy(update=changes)

    @property
    def names_for_products(self) -> dict[str, str]:
        """The new names with which the target is called ``price``, as products expect."""
        return {} if self.target == "price" else {self.target: "price", "price": MARKET_PRICE}

    def for_products(self) -> Self:
        """Return the rules with ``names_for_products``."""
        return self.renamed(self.names_for_products)

    def without_labels(self, keeps_unit: bool = False) -> Self:
        """Return the rules without the keys that no forecast of the target depends on."""
        rules = self.model_copy(update={"currency": ""})
        for name in self.covariates:
            rules = rules.changed(name, unit="MWh", thresholds=None)
        return rules if keeps_unit else rules.changed(self.target, unit="MWh")

    # The calendar.

    @property
    def clock(self) -> Clock:
        """The market's clock."""
        return Clock(self.timezone, pd.Timedelta(self.resolution))

    def issue_times(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Return the target's issue time for each of these delivery days."""
        return self.clock.at(days, offset_of(self.of_target.issue_time))

    def delivery_days(self, issues: pd.DatetimeIndex) -> np.ndarray:
        """Return the delivery day of the issue on the day of each time. See ``issue_times``."""
        return self.clock.days(issues) - offset_of(self.of_target.issue_time).days

    def day_types(self, days: np.ndarray) -> np.ndarray:
        """Return 0 for a working day, 1 for a Saturday, and 2 for a Sunday or holiday."""
        return np.where(self.is_holiday(days), 2, np.maximum(weekday_of(days) - 4, 0))

    def is_holiday(self, days: np.ndarray) -> np.ndarray:
        """Say for each day whether it is a public holiday in the market's region."""
        years = range(date_of(days.min()).year, date_of(days.max()).year + 1)
        dates = [date for year in years for date in holidays_in(self.holidays, year)]
        return np.isin(days, np.array(dates, dtype="datetime64[D]").astype(np.int64))

    # What is known when.

    def known_at(self, column: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return when the values of the intervals starting at ``times`` become known, in UTC."""
        series, clock = self.series[column], self.clock
        if series.zone:
            clock = Clock(self.zones[series.zone].timezone, clock.step)
            times = times.tz_convert(clock.timezone)
        if clock.has_blocks:  # A block's mean is known once its last hour is.
            times = clock.ends(times) - HOUR
        if series.results:
            days = clock.days(times + _auction_lead(series))
            known = clock.at(days, offset_of(series.results))
        elif series.known == "hour_ahead":
            known = clock.floor(times, HOUR)
        elif series.period == "month":
            known = clock.at(first_day_of(month_of(clock.days(times)) + 1))
        elif series.period == "day" or series.known == "after_day":
            known = clock.at(clock.days(times) + 1)
        else:
            periods = Clock(clock.timezone, pd.Timedelta(series.period))
            known = periods.ends(periods.floor(times, periods.step))
        return utc(known) + _wait(series).as_unit("us").to_timedelta64()

    def gate_times(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return until when each of these intervals can be bid for, at the target's auction."""
        series = self.of_target
        assert series.gate_closure
        days = self.clock.days(times + _auction_lead(series))
        gates = self.clock.at(days, offset_of(series.gate_closure))
        return gates if series.has_stated_gate else gates + _TIME_TO_BID

    def auction_starts(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Return the first interval that the target's auction for each of these days sets."""
        return self.clock.at(days, -_auction_lead(self.of_target))

    def known_together(self, columns: Iterable[str]) -> list[list[str]]:
        """Group columns so that ``known_at`` gives the same times for all columns of a group."""
        groups: dict[tuple[object, ...], list[str]] = {}
        for name in columns:
            series = self.series[name]
            timing = series.known, series.period, series.results, _wait(series)
            timezone = self.zones[series.zone].timezone if series.zone else self.timezone
            groups.setdefault((*timing, series.auction_day_ends, timezone), []).append(name)
        return list(groups.values())

    def days_behind(self, column: str) -> int:
        """Return how many days before delivery the column's latest fully known day can lie.

        That is at the target's issue time. With 0 days, the delivery day itself is known.
        """
        series = self.series[column]
        complete: timedelta = DAY  # How long after its start a day's last value is due.
        if series.results:
            complete = offset_of(series.results)
            if _auction_lead(series):  # A day's last hours wait for the next auction.
                complete += DAY
        elif series.period == "month":
            complete += _LONGEST_MONTH
        if series.zone:
            complete += _hours_behind(self.zones[series.zone].timezone, self.timezone)
        late = complete + _wait(series) - offset_of(self.of_target.issue_time)
        return max(math.ceil(late / DAY), 0)

    def is_known_ahead(self, column: str) -> bool:
        """Say whether the column's values for a day are all known at that day's issue time."""
        return self.days_behind(column) == 0


def _hours_behind(timezone: str, other: str) -> timedelta:
    """Return how far one clock is behind another in winter."""
    winter = datetime(2024, 1, 15)
    return winter.replace(tzinfo=ZoneInfo(timezone)) - winter.replace(tzinfo=ZoneInfo(other))


def _auction_lead(series: Series) -> pd.Timedelta:
    """Return how long before midnight a column's values go with the next day's auction."""
    return (24 - int(series.auction_day_ends[:2])) * HOUR


def _wait(series: Series) -> pd.Timedelta:
    """Return how much later a column's values come than ``known`` and ``results`` say."""
    delay = pd.Timedelta(series.delay or 0)
    if series.gate_closure and offset_of(series.results or "") == offset_of(series.gate_closure):
        return delay + _JUST_AFTER
    return delay
