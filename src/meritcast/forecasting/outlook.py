"""An issued forecast as people read it: a few facts and charts. The report draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.distribution import quantile_name
from meritcast.market.rules import Terms


class Fact(NamedTuple):
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class View:
    title: str
    facts: Sequence[Fact] = ()
    charts: Sequence[Chart] = ()
    is_headline: bool = False  # its facts also end a run, and stand in the list of markets
    day: date | None = None  # the one day that the title names


@dataclass(frozen=True)
class Issued:
    table: pd.DataFrame  # the product's, by local time
    prices: pd.Series  # the market's, as far as they have come
    terms: Terms  # with the thresholds that the forecast was made for

    @property
    def first_day(self) -> str:
        """The first day's name, which says so if the auction has since set its prices."""
        is_out = self.prices.reindex(self.table.index).notna()
        extent = "" if is_out.all() else f" up to {self.table.index[is_out.argmin()]:%H:%M}"
        is_set = is_out.all() or (self.terms.has_auction and is_out.iloc[0])
        return long_day_name(self.table.index[0]) + f", as published{extent}" * bool(is_set)

    @property
    def is_published(self) -> bool:
        return bool(self.prices.reindex(self.table.index).notna().all())

    def price(self, value: float, sign: str = "") -> str:
        """Return a price as text, to a hundredth of a cent per kWh."""
        return f"{value:{sign}z,.{1 if self.terms.unit == 'MWh' else 4}f}"

    def with_bands(
        self, title: str, levels: Sequence[float], past: pd.Timedelta, line: str = "forecast"
    ) -> Chart:
        """Return the column ``line`` and the two widest bands, after the ``past`` actual prices."""
        if self.is_published:
            frame = self.prices[self.table.index[0] - past :].to_frame("actual")
            return Chart(
                "outlook", title, frame, "steps", self.terms.price_unit, reference="actual"
            )
        bands = [
            (quantile_name(low), quantile_name(high), f"{100 * (high - low):.6g}% band")
            for low, high in zip(levels[:2], levels[::-1], strict=False)
            if low < high and {quantile_name(low), quantile_name(high)} <= {*self.table}
        ]
        forecast = self.table[[line, *(edge for band in bands for edge in band[:2])]]
        start = min(self.prices.index[-1], forecast.index[0]) - past
        frame = pd.concat([self.prices[start:].rename("actual"), forecast], axis=1, sort=True)
        if len(forecast) > 1:  # which may be of hours, in a finer market
            frame[list(forecast)] = forecast.reindex(frame.index, method="ffill")
        band, inner = [*bands, None, None][:2]
        unit = self.terms.price_unit
        return Chart("outlook", title, frame, "steps", unit, band, inner, reference="actual")


def day_name(time: pd.Timestamp) -> str:
    return f"{time:%a} {time.day} {time:%b}"


def long_day_name(time: pd.Timestamp) -> str:
    return f"{time:%A} {time.day} {time:%B %Y}"
