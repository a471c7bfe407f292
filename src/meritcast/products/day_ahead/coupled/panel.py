"""Every zone of a group by the hour, as known at each delivery day's issue time."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meritcast.market.clock import weekday_of
from meritcast.market.days import DayView, fill_gaps
from meritcast.market.group import shared_columns
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData

# How many past days an issue sees.
DEPTH = 28
# A day's price is learnt from as it stood this many days later, or as late as was possible.
_SETTLED_DAYS = 3
_CHANNELS = ("load_forecast", "wind", "solar")


@dataclass(frozen=True)
class ZoneInputs:
    """One zone's inputs. Each array is (issues, 1 + ``DEPTH``, 24, ...), delivery day first.

    Attributes:
        channels: The forecasts of load, wind and solar power, with zeros for one that is lacking.
        is_delayed: For each channel, whether it comes only after the issue time.
        weather: Any further inputs that are known for the delivery day.
        has_supply: Whether the zone has any forecast of wind or solar power.
    """

    channels: np.ndarray
    is_delayed: np.ndarray
    weather: np.ndarray
    has_supply: bool


class Panel:
    """The group's data for some delivery days. It is the same from the market of every zone.

    Args:
        market: The screened market of one zone, with its neighbours.
        days: The delivery days, which follow each other.

    Attributes:
        days: As given.
        prices: (issues, zones, ``DEPTH``, 24), newest first, and NaN where unknown.
        inputs: Those of each zone.
        day_types: (issues, zones, 1 + ``DEPTH``): 0 for a working day, up to 2 for a holiday.
    """

    def __init__(self, market: MarketData, days: np.ndarray) -> None:
        market = market.hourly()
        rules = market.rules
        self.days = days
        view = DayView(market, days, DEPTH)
        by_zone = [_shared(rules, zone) for zone in rules.zones]
        self.prices = np.stack([view.past(own[0]).astype(np.float32) for own in by_zone], axis=1)
        self.inputs = [_inputs(view, rules, own[1:], len(days)) for own in by_zone]
        dates = days[:, None] - np.arange(1 + DEPTH)
        calendars = [rules.model_copy(update=dict(zone)) for zone in rules.zones.values()]
        self.day_types = np.stack([calendar.day_types(dates) for calendar in calendars], axis=1)
        self.weekday = weekday_of(days)

    def at(self, day: int) -> int:
        """Return the position of a delivery day among the issues."""
        return day - int(self.days[0])

    def outcomes(self, now: int) -> np.ndarray:
        """Return (issues, zones, 24): the prices of the issues before ``now``, as known by then."""
        issues = np.arange(now)
        seen_from = np.minimum(issues + _SETTLED_DAYS, now)
        return self.prices[seen_from, :, seen_from - issues - 1]

    @cached_property
    def hashes(self) -> dict[int, str]:
        """For each delivery day, a hash of all that was known by its issue time."""
        chain = hashlib.sha256()
        hashes = {}
        for issue, day in enumerate(self.days.tolist()):
            parts = [self.prices, self.day_types]
            parts += [values for zone in self.inputs for values in (zone.channels, zone.weather)]
            for values in parts:
                # A NaN's bits depend on where it came from, so a gap is hashed as a number.
                chain.update(np.nan_to_num(values[issue], nan=np.inf, posinf=np.inf).tobytes())
            hashes[day] = chain.hexdigest()[:16]
        return hashes


def _shared(rules: Rules, zone: str) -> list[str]:
    return shared_columns(rules) if zone == rules.zone else rules.columns_of(zone)


def _inputs(view: DayView, rules: Rules, columns: list[str], issues: int) -> ZoneInputs:
    shape = issues, 1 + DEPTH, 24
    channels = np.zeros((*shape, len(_CHANNELS)), np.float32)
    is_delayed = np.zeros(len(_CHANNELS), bool)
    weather = [np.zeros((*shape, 0), np.float32)]
    for column in columns:
        role = rules.series[column].role
        is_in_time = rules.is_known_ahead(column)
        if role in _CHANNELS:
            channels[..., _CHANNELS.index(role)] += _filled(view.ahead_and_past(column))
            is_delayed[_CHANNELS.index(role)] |= not is_in_time
        elif is_in_time:
            weather.append(_filled(view.ahead_and_past(column))[..., None])
    has_supply = any(rules.series[column].role in _CHANNELS[1:] for column in columns)
    return ZoneInputs(channels, is_delayed, np.concatenate(weather, axis=3), has_supply)


def _filled(window: np.ndarray) -> np.ndarray:
    """Return a window without gaps. A late delivery day lies between yesterday and the usual."""
    past = np.nan_to_num(fill_gaps(window[:, 1:].copy()))
    usual = past.mean(axis=1)
    # Without any past, the delivery day's values say nothing, as there is none to compare with.
    is_unknown = np.isnan(window[:, 0]) | np.isnan(window[:, 1:]).all(axis=(1, 2))[:, None]
    ahead = np.where(is_unknown, (past[:, 0] + usual) / 2, window[:, 0])
    return np.concatenate([ahead[:, None], past], axis=1).astype(np.float32)
