"""How each zone's price follows the supply and demand of all zones, by ridge regressions.

A zone's *tightness* is its residual load: its load less its wind and solar power. Where those come
too late or not at all, the tightness is estimated from the zone's weather.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from meritcast.estimators.ridge import solve_ridge
from meritcast.market.days import fill_gaps
from meritcast.products.day_ahead.coupled.panel import Panel, ZoneInputs

# The regressions learn once in this many days.
STEP_DAYS = 7
_HALF_LIFE_DAYS = 120
_PENALTY = 0.2
# A zone's slope is held back less by this power of its size, against the mean zone's.
_SIZE_POWER = 0.5
_WEATHER_PENALTY = 0.003
# Prices are cut at this many spreads from their level.
_MOST_SPREADS = 6
# Each zone has a regression on the levels, and on the changes over one day and over a week.
LAGS = (0, 1, 7)


@dataclass(frozen=True)
class Prices:
    """Some issues' past prices without gaps, shaped (issues, zones, days, 24), newest first.

    Attributes:
        values: The prices. A zone without any has zeros.
        level: (issues, zones, 1): the mean of the last week.
        spread: (issues, zones, 1): the mean distance from the mean, over all the days.
        is_known: (issues, zones): whether the zone has any price in the last week.
    """

    values: np.ndarray
    level: np.ndarray
    spread: np.ndarray
    is_known: np.ndarray

    @classmethod
    def of(cls, panel: Panel, issues: slice) -> Self:
        """Return the prices that some of a panel's issues see."""
        given = panel.prices[issues].astype(float)
        is_known = ~np.isnan(given[:, :, :7]).all(axis=(2, 3))
        values = np.nan_to_num(fill_gaps(given.reshape(-1, *given.shape[2:]))).reshape(given.shape)
        level = values[:, :, :7].mean(axis=(2, 3))[..., None]
        spread = np.abs(values - values.mean(axis=(2, 3), keepdims=True)).mean(axis=(2, 3))
        return cls(values, level, spread[..., None] + 0.02 * np.abs(level) + 1e-6, is_known)


@dataclass(frozen=True)
class Links:
    """The regressions as they stand on one day.

    Attributes:
        weather: For each zone, the weights of its ``_weather_terms`` on each of its estimates.
        size: The usual size of each zone's tightness, about its mean.
        slopes: (``LAGS``, zones, zones): how each zone's tightness, by its size, moves each price.
    """

    weather: list[np.ndarray]
    size: np.ndarray
    slopes: np.ndarray

    def channels(self, panel: Panel, issues: slice) -> np.ndarray:
        """Return (issues, zones, days, 24, 3): the tightness, the wind and the solar power."""
        by_zone = [
            _channels(zone, issues, weights)
            for zone, weights in zip(panel.inputs, self.weather, strict=True)
        ]
        return np.stack(by_zone, axis=1)


class LinkLearner:
    """Learns the links week by week, from sums in which old weeks fade.

    Args:
        panel: The group's data.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        zones = len(panel.inputs)
        self._weather_sums = [np.zeros((1, 1))] * zones
        self._gram = np.zeros((len(LAGS), zones, zones))
        self._products = np.zeros((len(LAGS), zones, zones))

    def step(self, issue: int) -> Links:
        """Learn from the last week that an issue sees, and return the links from then on."""
        now = slice(issue, issue + 1)
        kept = 0.5 ** (STEP_DAYS / _HALF_LIFE_DAYS)
        prices = Prices.of(self._panel, now)
        scaled = (prices.values[0] - prices.level[0, :, None]) / prices.spread[0, :, None]
        scaled = scaled.clip(-_MOST_SPREADS, _MOST_SPREADS)

        weather, tightness = [], []
        for place, zone in enumerate(self._panel.inputs):
            terms = _weather_terms(zone, now)[0, 1:]
            targets = zone.channels[issue, 1:] if zone.has_supply else scaled[place][..., None]
            table = _about_the_mean(np.concatenate([terms, targets], axis=2), (0, 1))
            table = table[:STEP_DAYS].reshape(STEP_DAYS * 24, -1)
            self._weather_sums[place] = kept * self._weather_sums[place] + table.T @ table
            weather.append(_solved(self._weather_sums[place], terms.shape[2], _WEATHER_PENALTY))
            tightness.append(_channels(zone, now, weather[-1])[0, 1:, :, 0])

        for k, lag in enumerate(LAGS):
            x, y = (_changes(values, lag) for values in (np.array(tightness), scaled))
            self._gram[k] = kept * self._gram[k] + x @ x.T
            self._products[k] = kept * self._products[k] + x @ y.T
        hours = STEP_DAYS * 24 * (1 - kept ** (issue // STEP_DAYS + 1)) / (1 - kept)
        size = np.sqrt(np.diag(self._gram[0]) / hours)
        size = np.where(size > 0, size, np.inf)
        # A large zone moves prices more than a small one does, so its slope is held back less.
        finite = np.where(np.isfinite(size), size, 0)
        is_in_mw = np.array([zone.has_supply for zone in self._panel.inputs]) & (finite > 0)
        room = np.ones(len(size))
        if is_in_mw.any():
            room[is_in_mw] = (finite[is_in_mw] / finite[is_in_mw].mean()) ** _SIZE_POWER
        unit = size / room
        gram = self._gram / np.outer(unit, unit) / hours
        slopes = solve_ridge(gram, self._products / unit[:, None] / hours, _PENALTY)
        return Links(weather, size, slopes * room[:, None])


def _channels(zone: ZoneInputs, issues: slice, weights: np.ndarray) -> np.ndarray:
    """Return (issues, days, 24, 3): a zone's tightness, its wind and its solar power."""
    channels = zone.channels[issues].astype(float)
    if zone.weather.shape[3] and (zone.is_delayed.any() or not zone.has_supply):
        estimates = _about_the_mean(_weather_terms(zone, issues), (1, 2)) @ weights
        if not zone.has_supply:
            return np.concatenate([estimates, channels[..., 1:]], axis=3)
        # An estimate keeps the mean that the real forecasts have lately had at its hour.
        estimates += (channels - estimates)[:, 1:].mean(axis=1, keepdims=True)
        channels[:, 0] = np.where(zone.is_delayed, estimates[:, 0].clip(0), channels[:, 0])
    channels[..., 0] -= channels[..., 1] + channels[..., 2]
    return channels


def _weather_terms(zone: ZoneInputs, issues: slice) -> np.ndarray:
    """Return what a zone's estimates are made from: its weather, the squares, and its load."""
    weather = zone.weather[issues].astype(float)
    load = zone.channels[issues, ..., :1] * (not zone.is_delayed[0])
    return np.concatenate([weather, weather**2, load], axis=3)


def _solved(sums: np.ndarray, terms: int, penalty: float) -> np.ndarray:
    """Return the weights of the first ``terms`` columns on the others, from a table's products."""
    size = np.sqrt(np.diag(sums)[:terms])
    size = np.where(size > 0, size, np.inf)[:, None]
    return (
        solve_ridge(sums[:terms, :terms] / (size * size.T), sums[:terms, terms:] / size, penalty)
        / size
    )


def _changes(values: np.ndarray, lag: int) -> np.ndarray:
    """Return (zones, hours of the last week): the changes over ``lag`` days, or else the levels."""
    if lag:
        changes = values[:, :STEP_DAYS] - values[:, lag : lag + STEP_DAYS]
    else:
        changes = _about_the_mean(values, (1, 2))[:, :STEP_DAYS]
    return changes.reshape(len(values), -1)


def _about_the_mean(values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    return values - values.mean(axis=axes, keepdims=True)
