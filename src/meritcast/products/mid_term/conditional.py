"""What the mid-term models share: they map a future hour's inputs to its price."""

from abc import abstractmethod
from typing import Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import first_day_of, month_of

# The columns of a prediction.
GIVEN, PROJECTED, ZONE = range(3)


class ConditionalSettings(ModelSettings):
    """The settings that ``Conditional`` explains."""

    window_days: int = Field(365, ge=28)


class Conditional(Model):
    """A model of the price, conditional on load and gas.

    It predicts in two ways: on the given load and gas, and on the projected ones. So every backtest
    scores both ways, and each way gets bands from its own errors. A subclass sees one way at a
    time, as the columns ``load``, ``peak``, ``month_load`` and ``gas``.

    Settings:
        window_days: How many days it learns from.
    """

    min_days = 60

    @abstractmethod
    def _fit(self, hours: Rows, target_day: int) -> None:
        """Learn from each hour of the window once, with its actual load and gas.

        ``target_day`` is the first day of the first month to forecast.
        """

    @abstractmethod
    def _predict(self, hours: Rows) -> np.ndarray:
        """Return the price of each hour, on one way's load and gas."""

    def _zones(self, hours: Rows) -> np.ndarray:
        """Return the price zone of each hour, or NaN for a model that has no zones."""
        return np.full(len(hours), np.nan)

    def fit(self, history: Rows) -> Self:
        # An hour is in the horizon of several issues, and has lead 1 in only one of them.
        usable = (history["lead"] == 1) & ~np.isnan(history["actual"])
        window_days = getattr(self.settings, "window_days", np.inf)
        recent = history["date"] > history["date"][usable][-1] - window_days
        target_day = int(first_day_of(month_of(history["day"][-1]) + 1))
        self._fit(view(history.take(usable & recent), "given"), target_day)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        """Return three columns: the price on given inputs, on projected inputs, and the zone."""
        given, projected = view(rows, "given"), view(rows, "projected")
        return np.column_stack([self._predict(given), self._predict(projected), self._zones(given)])


def view(rows: Rows, way: str) -> Rows:
    """Return the rows with one way's load and gas under plain names, such as ``load``.

    ``way`` is "given" or "projected". The projected way also overwrites the columns ``given.*``, so
    that it holds nothing that was given.
    """
    prefix = f"{way}."
    plain = {
        name.removeprefix(prefix): rows[name] for name in rows.inputs if name.startswith(prefix)
    }
    if way == "given":
        return rows.plus(plain)
    overwritten = {f"given.{name}": values for name, values in plain.items()}
    return rows.plus(plain | overwritten | {"given": np.zeros(len(rows), dtype=bool)})
