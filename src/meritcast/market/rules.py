"""A market's rules: its clock, its price limits, and when each column's values become known."""

import re
from collections.abc import Iterable
from datetime import timedelta
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.market.clock import HOUR, Clock, date_of, first_day_of, month_of, utc, weekday_of

Known = Literal["after_day", "after_delivery", "hour_ahead", "after_auction", "day_ahead"]
# An auction's prices count as known this long after the issue time, so its own forecast lacks them.
_JUST_AFTER = np.timedelta64(1, "us")


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise mistake(f"'{name}' is no time zone. {_timezone_hint(name)}") from None
    return name


def _timezone_hint(wrong: str) -> str:
    """Offer the nearest time zone, if any is near. There are too many to list them all."""
    zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
    if near := get_close_matches(wrong.casefold(), zones, n=1, cutoff=0.7):
        return f"Did you mean '{zones[near[0]]}'?"
    return "Use an IANA name, such as Europe/Berlin."


def _duration(text: Any) -> str:
    if not re.fullmatch(r"\d{1,4} ?(s|min|h|d|D)", str(text)):
        raise mistake(f"{text!r} is no duration. Write it like 10min, 2h or 1d.")
    return text.replace("d", "D")


Timezone = Annotated[str, AfterValidator(_timezone)]
Duration = Annotated[str, BeforeValidator(_duration)]


class Terms(Strict):
    """What a market file says about the market itself.

    Attributes:
        timezone: The time zone of the market's clock.
        resolution: The length of one interval.
        issue_time: When a day's forecast is issued, on the day before delivery.
        thresholds: The ascending boundaries between classes of prices.
        price_floor: The lowest price that the market allows.
        price_cap: The highest price that the market allows.
        currency: The name of the money, for labels.
        unit: The energy that a price is for.
        holidays: The region whose public holidays count, as a code of the holidays package.
        known: By column, when its values become known. The default is ``after_delivery``.
        delays: By column, how much later than that its values really come.
        auction_day_ends: When an auction's delivery day ends, by the market's clock.
        screen: Whether suspect values are set aside: in all columns, in none, or in those listed.
    """

    timezone: Timezone
    resolution: Literal["1h", "30min", "15min"] = "1h"
    issue_time: str = "11:00"
    thresholds: tuple[float, ...] | None = None
    price_floor: float | None = None
    price_cap: float | None = None
    currency: str = ""
    unit: Literal["MWh", "kWh"] = Field("MWh", exclude_if=lambda unit: unit == "MWh")
    holidays: str | None = None
    known: dict[str, Known] = {}
    delays: dict[str, Duration] = {}
    auction_day_ends: Literal["22:00", "23:00", "24:00"] = Field(
        "24:00", exclude_if=lambda time: time == "24:00"
    )
    screen: bool | tuple[str, ...] = Field(True, exclude_if=lambda screen: screen is True)

    @field_validator("issue_time", mode="before")
    @classmethod
    def _time_of_day(cls, text: Any) -> str:
        if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", str(text)):
            raise mistake(f'{text!r} is no time of day. Write it like "11:00", up to "24:00".')
        return text

    @field_validator("thresholds")
    @classmethod
    def _ascending(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if values is not None and (not values or sorted(set(values)) != list(values)):
            raise mistake("list one or more prices in ascending order, like [50, 100].")
        return values

    @field_validator("holidays")
    @classmethod
    def _region(cls, code: str | None) -> str | None:
        try:
            _holidays(code, 2020)
        except NotImplementedError:
            raise mistake(
                f"'{code}' is no code of the holidays package. Write it like DE or CA-ON."
            ) from None
        return code

    @model_validator(mode="after")
    def _floor_under_cap(self) -> Self:
        floor, cap = self.limits
        if floor >= cap:
            raise mistake(f"must be below price_cap ({cap:g}).", "price_floor")
        return self

    @property
    def clock(self) -> Clock:
        """The market's clock."""
        return Clock(self.timezone, pd.Timedelta(self.resolution))

    @property
    def price_unit(self) -> str:
        """The unit of a price as a label, such as "EUR per MWh"."""
        return f"{self.currency or 'price'} per {self.unit}"

    @property
    def kwh(self) -> int:
        """How many kWh a price is for."""
        return 1000 if self.unit == "MWh" else 1

    def per_mwh(self, prices: np.ndarray) -> np.ndarray:
        """Return prices in the market's unit as prices per MWh."""
        return prices * (1000 / self.kwh)

    @property
    def has_auction(self) -> bool:
        """Whether a day's prices are published before it starts."""
        return self.known.get("price") == "after_auction"

    @property
    def limits(self) -> tuple[float, float]:
        """The price floor and the price cap. A limit that is not stated is infinite."""
        floor = -np.inf if self.price_floor is None else self.price_floor
        cap = np.inf if self.price_cap is None else self.price_cap
        return floor, cap

    def issue_times(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Return ``issue_time`` on the day before each of these delivery days."""
        hours, minutes = map(int, self.issue_time.split(":"))
        return self.clock.at(days - 1, timedelta(hours=hours, minutes=minutes))

    def delivery_days(self, issues: pd.DatetimeIndex) -> np.ndarray:
        """Return the delivery day of each issue time. This undoes ``issue_times``."""
        days = self.clock.days(issues)
        if self.issue_time == "24:00":  # That midnight already belongs to the delivery day.
            return days
        return days + 1

    def day_types(self, days: np.ndarray) -> np.ndarray:
        """Return 0 for a working day, 1 for a Saturday, and 2 for a Sunday or holiday."""
        return np.where(self.is_holiday(days), 2, np.maximum(weekday_of(days) - 4, 0))

    def is_holiday(self, days: np.ndarray) -> np.ndarray:
        """Say for each day whether it is a public holiday in the market's region."""
        years = range(date_of(days.min()).year, date_of(days.max()).year + 1)
        dates = [date for year in years for date in _holidays(self.holidays, year)]
        return np.isin(days, np.array(dates, dtype="datetime64[D]").astype(np.int64))


class Rules(Terms):
    """The terms of a market, and what reading its data added to them.

    Attributes:
        periods: For each column of the table, in order, how long one of its values lasts. That is
            ``day``, ``month`` or a duration no shorter than the resolution.
        simulated: Whether the data comes from the simulator.
        revised: The columns that have vintages.
    """

    periods: dict[str, str]
    simulated: bool = False
    revised: tuple[str, ...] = Field((), exclude_if=lambda names: not names)

    @property
    def columns(self) -> list[str]:
        """The names of the table's columns. The price comes first, and the covariates follow."""
        return list(self.periods)

    @property
    def screened_columns(self) -> list[str]:
        """The columns in which suspect values are set aside."""
        if isinstance(self.screen, bool):
            return self.columns if self.screen else []
        return [name for name in self.periods if name in self.screen]

    def auction_lead(self, column: str) -> pd.Timedelta:
        """Return how long before midnight a column's values go with the next day's auction."""
        if column != "price" or not self.has_auction:
            return 0 * HOUR
        last_hour = int(self.auction_day_ends[:2])
        return (24 - last_hour) * HOUR

    def hourly(self) -> Self:
        """Return the rules of the same market in hourly means."""
        periods = {
            name: period if period in ("day", "month") else "60min"
            for name, period in self.periods.items()
        }
        return self.model_copy(update={"resolution": "1h", "periods": periods})

    def known_at(self, column: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return when the values of the intervals starting at ``times`` become known, in UTC."""
        match self.known.get(column, "after_delivery"):
            case "after_day":
                period = "month" if self.periods[column] == "month" else "day"
                known = self._period_ends(period, times)
            case "after_delivery":
                known = self._period_ends(self.periods[column], times)
            case "hour_ahead":
                known = self._period_starts(HOUR, times)
            case "after_auction":
                days = self.clock.days(times + self.auction_lead(column))
                known = utc(self.issue_times(days)) + _JUST_AFTER
            case "day_ahead":
                known = utc(self.issue_times(self.clock.days(times)))
        return known + self.delay(column).as_unit("us").to_timedelta64()

    def known_together(self, columns: Iterable[str]) -> list[list[str]]:
        """Group columns so that ``known_at`` gives the same times for all columns of a group."""
        groups: dict[tuple[object, ...], list[str]] = {}
        for name in columns:
            # Only the price can have an `auction_lead`, so the price stays apart.
            is_price = name == "price"
            timing = self.known.get(name), self.periods.get(name), self.delays.get(name), is_price
            groups.setdefault(timing, []).append(name)
        return list(groups.values())

    def delay(self, column: str) -> pd.Timedelta:
        """Return how much later a column's values come than its entry in ``known`` says."""
        return pd.Timedelta(self.delays.get(column, 0))

    def is_forecast(self, column: str) -> bool:
        """Say whether a column is published before the hour that it is for."""
        return self.known.get(column, "after_delivery") not in ("after_delivery", "after_day")

    def is_known_ahead(self, column: str) -> bool:
        """Say whether the column's values for a day are all known at that day's issue time."""
        return self.known.get(column) == "day_ahead" and not self.delay(column)

    def _period_starts(self, length: pd.Timedelta, times: pd.DatetimeIndex) -> np.ndarray:
        """Return in UTC the start of the period, of an hour at most, in which each time lies."""
        return utc(times) - self.clock.time_into(times, length).astype("timedelta64[us]")

    def _period_ends(self, period: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return in UTC the end of the period in which each time lies."""
        clock = self.clock
        if period == "day":
            return utc(clock.at(clock.days(times) + 1))
        if period == "month":
            return utc(clock.at(first_day_of(month_of(clock.days(times)) + 1)))
        length = pd.Timedelta(period)
        return self._period_starts(length, times) + np.timedelta64(length, "us")


@cache
def _holidays(code: str | None, year: int) -> list[Any]:
    """Return the dates of a year's holidays, in a region such as DE or CA-ON."""
    if code is None:
        return []
    import holidays

    country, _, subdivision = code.partition("-")
    return list(holidays.country_holidays(country, subdiv=subdivision or None, years=year))
