"""How the report shows a product's forecasts and backtests.

A product keeps its presentation in a module ``presentation.py``, which sets ``PRESENTATION``. That
module is loaded by name, and no model imports it. So a change to a chart reruns no fit.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from importlib import import_module
from typing import ClassVar

import numpy as np
import pandas as pd

from meritcast.forecasting.chart import Chart
from meritcast.forecasting.outlook import Issued, View
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules

_DAYS_DRAWN = 14


class Presentation(ABC):
    """A product's outlook and charts, as data. The report draws them."""

    place: ClassVar[int] = 0  # The product's position among the forecasts in the report.

    def __init__(self, product: Product) -> None:
        self.rules = product.rules
        self.params = product.params
        self.clock = product.clock

    @abstractmethod
    def outlook(self, issued: Issued) -> View:
        """Return how the report shows a forecast that the daily run issued."""

    @abstractmethod
    def charts(self, results: Mapping[str, Rows], rules: Rules) -> list[Chart]:
        """Return the report's charts for some models' backtests, with the first in focus."""


def presentation_of(product: Product) -> Presentation:
    """Return the presentation of a product, with that product's rules and params."""
    return import_module(product.module_named("presentation")).PRESENTATION(product)


class PricePresentation(Presentation):
    """The charts of a product that forecasts prices hours or days ahead."""

    def charts(self, results: Mapping[str, Rows], rules: Rules) -> list[Chart]:
        name, focus = next(iter(results.items()))
        errors = pd.DataFrame(
            {model: np.abs(rows["actual"] - rows["forecast"]) for model, rows in results.items()}
        )
        error_unit = f"MAE, {rules.unit_label}"
        hours = self.clock.local(focus["time"]).hour.rename("hour of the day")
        charts = [
            self._against_actual(name, self.drawn(focus), rules),
            Chart("error_by_hour", "Errors by hour", errors.groupby(hours).mean(), unit=error_unit),
        ]
        if "lead" in focus.columns:
            by_lead = errors.groupby(pd.Index(focus["lead"], name="lead")).mean()
            charts.append(Chart("error_by_lead", "Errors by lead", by_lead, "bars", error_unit))
        return charts

    def drawn(self, rows: Rows) -> Rows:
        """Return the rows to draw against the actual prices: one for each interval."""
        return rows.recent(_DAYS_DRAWN).of_lead(1)

    def _against_actual(self, model: str, rows: Rows, rules: Rules) -> Chart:
        series = {"actual": rows["actual"], model: rows["forecast"]}
        band = None
        if self.params.band:
            lower, upper, width = self.params.band
            series |= {lower: rows[lower], upper: rows[upper]}
            band = (lower, upper, f"{width}% band")
        return Chart(
            "forecast",
            "Forecast against actual",
            pd.DataFrame(series, index=self.clock.local(rows["time"])),
            unit=rules.unit_label,
            band=band,
            reference="actual",
        )
