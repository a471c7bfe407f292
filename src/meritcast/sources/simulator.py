"""A simulated market, cleared hour by hour on a merit order.

Weather, the calendar and holidays drive demand. Wind and sun are taken first, then must-run
plant, coal and ever less efficient gas. A thin supply cushion brings scarcity spikes, and a
surplus brings negative prices. Each random series has its own stream, so a later ``end`` adds
days without changing the earlier ones.
"""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY, HOUR, Clock, day_of, weekday_of
from meritcast.market.terms import Terms
from meritcast.sources.spec import Simulation

# The installed capacities. Thermal plant includes the must-run plant and coal.
_WIND_MW = 5_000
_SOLAR_MW = 2_000
_MUST_RUN_MW = 3_700
_COAL_MW = 1_900
_THERMAL_MW = 11_600


@dataclass(frozen=True)
class _World:
    """The calendar of the simulated hours, with an entry per hour in every array."""

    seed: int
    day: np.ndarray  # counted from the first day
    hour: np.ndarray
    winter: np.ndarray  # 1 in mid-January, and -1 in mid-July
    rest_day: np.ndarray

    def stream(self, name: str) -> np.random.Generator:
        """Return the random numbers of one named series."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def noise(self, name: str, memory: float, daily: bool = False) -> np.ndarray:
        """Return a unit-variance AR(1) series per hour, with a memory in hours or days."""
        keep = np.exp(-1 / memory)
        values = self.stream(name).standard_normal(self.day[-1] + 1 if daily else len(self.day))
        values[1:] *= np.sqrt(1 - keep**2)
        for index in range(1, len(values)):
            values[index] += keep * values[index - 1]
        return values[self.day] if daily else values

    def bump(self, centre: float, width: float) -> np.ndarray:
        """Return a daily bell curve that reaches 1 at the hour ``centre``."""
        return np.exp(-0.5 * ((self.hour - centre) / width) ** 2)


def simulate(settings: Simulation, terms: Terms) -> pd.DataFrame:
    """Return an hourly table of a market's prices, its load, and the forecasts of its inputs.

    The prices are the market's own, a reserve's in `fcr`, and an earlier auction's in `intraday`.

    Args:
        settings: The seed and the span.
        terms: The market's clock, holidays, floor and cap.
    """
    rules = terms.rules({"price": "60min"})
    clock = Clock(terms.timezone, HOUR)
    end = day_of(settings.end)
    times = clock.grid(day_of(settings.start), end + max(settings.leads, default=1))
    days = clock.days(times)
    world = _World(
        seed=settings.seed,
        day=days - days[0],
        hour=times.hour.to_numpy(),
        winter=np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365.25),
        rest_day=(weekday_of(days) >= 5) | rules.is_holiday(days),
    )
    weather = world.noise("weather", 90)
    gusts = world.noise("wind", 30)
    load_forecast = _demand(world, weather)
    wind_forecast = _wind(world, gusts)
    load = load_forecast * (1 + 0.015 * world.noise("load error", 8))
    wind = _wind(world, gusts + 0.2 * world.noise("wind error", 6))
    solar = _SOLAR_MW * world.bump(12.5, 2.6) * (0.65 - 0.35 * world.winter)
    gas = 32 * np.exp(0.25 * world.noise("gas", 150, daily=True) + 0.12 * world.winter)
    works = np.exp(0.3 * world.noise("works", 12, daily=True))
    outages = 600 + 1_100 * (1 - world.winter**2) * works  # They peak in spring and autumn.
    trips = 1_000 * np.maximum(world.noise("trips", 14) - 0.8, 0)

    available = _THERMAL_MW - outages
    residual = load - wind - solar
    price = _clear(residual, available - trips, gas) + 2.5 * world.noise("bids", 3)
    expected = residual + 130 * world.noise("operator", 2)
    spare = available + wind_forecast + solar - load_forecast
    # The afternoon's auction knows half of the wind's surprise, and of no plant that will trip.
    foreseen = load_forecast - (wind_forecast + wind) / 2 - solar
    auctioned = _clear(foreseen, available, gas) + 3 * world.noise("intraday bids", 4)
    table = pd.DataFrame(
        {
            "price": np.clip(price, *rules.limits),
            "operator_price": np.clip(_clear(expected, available - trips, gas), *rules.limits),
            "load": load,
            "load_forecast": load_forecast,
            "wind_forecast": wind_forecast,
            "supply_cushion": 100 * spare / load_forecast,
            "gas_price": gas,
            "outages": outages,
            "fcr": _reserve(world, _clear(load_forecast - wind_forecast - solar, available, gas)),
            "intraday": np.clip(auctioned, *rules.limits),
        },
        index=times,
    ).round(2)

    # After the last day of prices, keep only what would be known by then.
    tomorrow = times[days == end + 1]
    table.loc[days > end + 1] = np.nan
    table.loc[tomorrow, ["price", "load", "gas_price"]] = np.nan
    table.loc[tomorrow[1:], "operator_price"] = np.nan
    for lead in settings.leads:
        is_out = times - lead * DAY < tomorrow[0]
        earlier = {
            "load_forecast": _demand(world, _foreseen(world, weather, "weather", 0.95, lead)),
            "wind_forecast": _wind(world, _foreseen(world, gusts, "wind", 0.88, lead)),
        }
        for name, values in earlier.items():
            table[f"{name}_{lead}d"] = np.where(is_out, values.round(2), np.nan)
    return table


def _foreseen(world: _World, truth: np.ndarray, name: str, skill: float, lead: int) -> np.ndarray:
    """Return a forecast whose correlation with the truth falls by ``skill`` each day of lead."""
    kept = skill ** (lead - 1)
    return kept * truth + np.sqrt(1 - kept**2) * world.noise(f"{name} {lead} days ahead", 30)


def _reserve(world: _World, expected_price: np.ndarray) -> np.ndarray:
    """Return a reserve's price per MW and hour, which is one for each block of four hours.

    A plant that holds a reserve must run, which costs the most when energy is cheap.
    """
    scarcity = 0.3 * world.noise("reserve", 20, daily=True) + 0.15 * world.noise("reserve bids", 6)
    must_run = 0.25 * np.maximum(45 - expected_price, 0)
    hourly = (7 + 4 * world.rest_day + must_run) * np.exp(scarcity)
    return pd.Series(hourly).groupby([world.day, world.hour // 4]).transform("mean").to_numpy()


def _wind(world: _World, gusts: np.ndarray) -> np.ndarray:
    return _WIND_MW / (1 + np.exp(-1.5 * (gusts + 0.3 * world.winter - 0.5)))


def _demand(world: _World, weather: np.ndarray) -> np.ndarray:
    temperature = 11 - 10 * world.winter + 3.5 * weather + 4 * world.bump(15, 4)
    activity = 1_700 * world.bump(9, 2.5) + 1_200 * world.bump(14, 3) + 2_100 * world.bump(19, 2.3)
    comfort = 85 * np.maximum(14 - temperature, 0) + 170 * np.maximum(temperature - 20, 0)
    return 7_200 + np.where(world.rest_day, 0.6 * activity - 400, activity) + comfort


def _clear(residual: np.ndarray, available: np.ndarray, gas: np.ndarray) -> np.ndarray:
    """Return the cost of the last plant needed to meet the demand that wind and sun leave."""
    cheap = np.interp(
        residual,
        [_MUST_RUN_MW - 1_500, _MUST_RUN_MW, _MUST_RUN_MW + 500, _MUST_RUN_MW + _COAL_MW],
        [-60, 0, 18, 32],
    )
    gas_needed = residual - _MUST_RUN_MW - _COAL_MW
    gas_available = available - _MUST_RUN_MW - _COAL_MW
    share = np.clip(gas_needed / gas_available, 0, 1)
    gas_cost = gas * (1.7 + 1.6 * share**1.5) + 4
    scarcity = 900 / (1 + np.exp((available - residual - 300) / 220))
    return cheap + np.minimum(8 * share, 1) * (gas_cost - cheap) + scarcity
