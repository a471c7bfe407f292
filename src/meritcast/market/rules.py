"""A market's rules: its clock, its price limits, and when each column's values become known."""

import re
from datetime import timedelta
from functools import cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from meritcast.common.config import Strict, mistake
from meritcast.common.errors import choices
from meritcast.market.clock import HOUR, Clock, date_of, first_day_of, month_of, utc, weekday_of

Known = Literal["after_day", "after_delivery", "hour_ahead", "after_auction", "day_ahead"]
_JUST_AFTER = np.timedelta64(1, "us")


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = choices(name, sorted(available_timezones()))
        hint = hint if hint.startswith("Did") else "Use an IANA name, such as Europe/Berlin."
        raise mistake(f"'{name}' is no time zone. {hint}") from None
    return name


def _duration(text: Any) -> str:
    if not re.fullmatch(r"\d{1,4} ?(s|min|h|d|D)", str(text)):
        raise mistake(f"{text!r} is no duration. Write it like 10min, 2h or 1d.")
    return text.replace("d", "D")


Timezone = Annotated[str, AfterValidator(_timezone)]
Duration = Annotated[str, BeforeValidator(_duration)]


class Terms(Strict):
    """What a market file says about the market itself."""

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
        return Clock(self.timezone, pd.Timedelta(self.resolution))

    @property
    def price_unit(self) -> str:
        return f"{self.currency or 'price'} per {self.unit}"

    @property
    def kwh(self) -> int:
        """How many kWh a price is for."""
        return 1000 if self.unit == "MWh" else 1

    def per_mwh(self, prices: np.ndarray) -> np.ndarray:
        return prices * (1000 / self.kwh)

    @property
    def has_auction(self) -> bool:
        """Whether a day's prices are published before it starts."""
        return self.known.get("price") == "after_auction"

    @property
    def limits(self) -> tuple[float, float]:
        floor = -np.inf if self.price_floor is None else self.price_floor
        return floor, np.inf if self.price_cap is None else self.price_cap

    def issue_times(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Return ``issue_time`` on the day before each of these delivery days."""
        hours, minutes = map(int, self.issue_time.split(":"))
        return self.clock.at(days - 1, timedelta(hours=hours, minutes=minutes))

    def delivery_days(self, issues: pd.DatetimeIndex) -> np.ndarray:
        """Undo ``issue_times``."""
        return self.clock.days(issues) + (self.issue_time != "24:00")

    def day_types(self, days: np.ndarray) -> np.ndarray:
        """Return 0 for a working day, 1 for a Saturday, and 2 for a Sunday or holiday."""
        return np.where(self.is_holiday(days), 2, np.maximum(weekday_of(days) - 4, 0))

    def is_holiday(self, days: np.ndarray) -> np.ndarray:
        years = range(date_of(days.min()).year, date_of(days.max()).year + 1)
        dates = [date for year in years for date in _holidays(self.holidays, year)]
        return np.isin(days, np.array(dates, dtype="datetime64[D]").astype(np.int64))


class Rules(Terms):
    """The terms, and what reading the data added to them.

    ``periods`` has an entry per column of the table, in order: how long one of its values lasts,
    which is ``day``, ``month`` or a duration no shorter than the resolution.
    """

    periods: dict[str, str]
    simulated: bool = False
    revised: tuple[str, ...] = Field((), exclude_if=lambda names: not names)  # have vintages

    @property
    def columns(self) -> list[str]:
        return list(self.periods)

    @property
    def screened_columns(self) -> list[str]:
        return [name for name in self.periods if self.screen is True or name in (self.screen or ())]

    def auction_lead(self, column: str) -> pd.Timedelta:
        """Return how long before midnight a column's values go with the next day's auction."""
        is_auctioned = column == "price" and self.has_auction
        return (24 - int(self.auction_day_ends[:2])) * is_auctioned * HOUR

    def hourly(self) -> Self:
        """Return the rules of the same market in hourly means."""
        periods = {n: p if p in ("day", "month") else "60min" for n, p in self.periods.items()}
        return self.model_copy(update={"resolution": "1h", "periods": periods})

    def known_at(self, column: str, times: pd.DatetimeIndex) -> np.ndarray:
        """Return when the values of the intervals starting at ``times`` become known, in UTC."""
        match self.known.get(column, "after_delivery"):
            case "after_day":
                period = "month" if self.periods[column] == "month" else "day"
                known = utc(self._period_ends(period, times))
            case "after_delivery":
                known = utc(self._period_ends(self.periods[column], times))
            case "hour_ahead":
                known = utc(self.clock.floor(times, HOUR))
            case "after_auction":
                days = self.clock.days(times + self.auction_lead(column))
                known = utc(self.issue_times(days)) + _JUST_AFTER
            case "day_ahead":
                known = utc(self.issue_times(self.clock.days(times)))
        return known + self.delay(column).as_unit("us").to_timedelta64()

    def delay(self, column: str) -> pd.Timedelta:
        return pd.Timedelta(self.delays.get(column, 0))

    def is_forecast(self, column: str) -> bool:
        """Say whether a column is published before the hour that it is for."""
        return self.known.get(column, "after_delivery") not in ("after_delivery", "after_day")

    def is_known_ahead(self, column: str) -> bool:
        """Say whether the column's values for a day are all known at that day's issue time."""
        return self.known.get(column) == "day_ahead" and not self.delay(column)

    def _period_ends(self, period: str, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        clock = self.clock
        if period == "day":
            return clock.at(clock.days(times) + 1)
        if period == "month":
            return clock.at(first_day_of(month_of(clock.days(times)) + 1))
        length = pd.Timedelta(period)
        return clock.floor(times, length) + length


@cache
def _holidays(code: str | None, year: int) -> list[Any]:
    if code is None:
        return []
    import holidays

    country, _, subdivision = code.partition("-")
    return list(holidays.country_holidays(country, subdiv=subdivision or None, years=year))
