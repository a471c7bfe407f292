"""An issued forecast as people read it: a few facts and charts. The report draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.distribution import quantile_name
from meritcast.market.rules import Rules

_SMALL_POWER = 10  # A power that stays under this many of its unit is shown with more digits.


class Fact(NamedTuple):
    """One figure of a forecast, in words."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class View:
    """All that the report shows of one issued forecast."""

    title: str
    facts: Sequence[Fact] = ()
    charts: Sequence[Chart] = ()
    # Whether the facts are also printed at the end of a run, and shown in the list of markets.
    is_headline: bool = False
    day: date | None = None  # The one day that the title names, if it names one.


@dataclass(frozen=True)
class Issued:
    """An issued forecast, with what a view of it needs from the market."""

    table: pd.DataFrame  # The product's table, indexed by local time.
    prices: pd.Series  # The market's prices, as far as they have come.
    rules: Rules  # They have the thresholds that the forecast was made for.
    time: pd.Timestamp | None = None  # The issue time.

    @property
    def first_day(self) -> str:
        """The first day's name, which says so if the auction has since set the day's prices."""
        name = long_day_name(self.table.index[0])
        has_price = self.prices.reindex(self.table.index).notna()
        if has_price.all():
            return f"{name}, as published"
        if self.rules.has_auction and has_price.iloc[0]:
            return f"{name}, as published up to {self.table.index[has_price.argmin()]:%H:%M}"
        return name

    @property
    def noun(self) -> str:
        """What the forecast is of, to start a title."""
        return "Prices" if self.rules.of_target.is_money else "Power"

    @property
    def is_published(self) -> bool:
        """Whether every interval of the forecast has its price by now."""
        return bool(self.prices.reindex(self.table.index).notna().all())

    def price(self, value: float, sign: str = "") -> str:
        """Return a price as text, to a hundredth of a cent per kWh. A ``sign`` of + shows it."""
        decimals = 4 if self.rules.is_price and self.rules.unit == "kWh" else 1
        if self.rules.of_target.kind == "power" and self.prices.abs().max() < _SMALL_POWER:
            decimals = 3
        return f"{value:{sign}z,.{decimals}f}"

    def with_bands(
        self, title: str, levels: Sequence[float], past: pd.Timedelta, line: str = "forecast"
    ) -> Chart:
        """Return the column ``line`` and the two widest bands, after the ``past`` actual prices."""
        unit = self.rules.unit_label
        if self.is_published:
            frame = self.prices[self.table.index[0] - past :].to_frame("actual")
            return Chart("outlook", title, frame, "steps", unit, reference="actual")
        bands = self._widest_bands(levels)
        edges = [edge for lower, upper, _ in bands for edge in (lower, upper)]
        forecast = self.table[[line, *edges]]
        start = min(self.prices.index[-1], forecast.index[0]) - past
        frame = pd.concat([self.prices[start:].rename("actual"), forecast], axis=1, sort=True)
        if len(forecast) > 1:  # An hourly forecast must fill the intervals of a finer market.
            frame[list(forecast)] = forecast.reindex(frame.index, method="ffill")
        outer = bands[0] if bands else None
        inner = bands[1] if len(bands) > 1 else None
        return Chart("outlook", title, frame, "steps", unit, outer, inner, reference="actual")

    def _widest_bands(self, levels: Sequence[float]) -> list[tuple[str, str, str]]:
        """Return the lower column, the upper column and the label of up to two bands."""
        bands = []
        for low, high in zip(levels[:2], reversed(levels), strict=False):
            lower, upper = quantile_name(low), quantile_name(high)
            if low < high and lower in self.table and upper in self.table:
                bands.append((lower, upper, f"{100 * (high - low):.6g}% band"))
        return bands


def day_name(time: pd.Timestamp) -> str:
    """Return a day like ``Sun 31 Mar``."""
    return f"{time:%a} {time.day} {time:%b}"


def long_day_name(time: pd.Timestamp) -> str:
    """Return a day like ``Sunday 31 March 2024``."""
    return f"{time:%A} {time.day} {time:%B %Y}"
