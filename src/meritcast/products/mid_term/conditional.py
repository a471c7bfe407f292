"""What the mid-term models share: they map a future hour's inputs to its price."""

from abc import abstractmethod
from typing import Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import first_day_of, month_of

GIVEN, PROJECTED, ZONE = range(3)  # the columns of a prediction


class ConditionalSettings(ModelSettings):
    window_days: int = Field(365, ge=28)


class Conditional(Model):
    """Predicts the price on given inputs, the price on projected ones, and the zone if it has one.

    So every backtest scores both ways, and each way gets bands from its own errors. A subclass
    sees one way at a time, as the columns ``load``, ``peak``, ``month_load`` and ``gas``.
    """

    min_days = 60

    @abstractmethod
    def _fit(self, hours: Rows, target_day: int) -> None:
        """Learn from each hour of the window once, with its actual inputs."""

    @abstractmethod
    def _predict(self, hours: Rows) -> np.ndarray: ...

    def _zones(self, hours: Rows) -> np.ndarray:
        return np.full(len(hours), np.nan)

    def fit(self, history: Rows) -> Self:
        usable = (history["lead"] == 1) & ~np.isnan(history["actual"])
        window = getattr(self.settings, "window_days", np.inf)
        recent = history["date"] > history["date"][usable][-1] - window
        following = int(first_day_of(month_of(history["day"][-1]) + 1))
        self._fit(view(history.take(usable & recent), "given"), following)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        given, projected = view(rows, "given"), view(rows, "projected")
        return np.column_stack([self._predict(given), self._predict(projected), self._zones(given)])


def view(rows: Rows, way: str) -> Rows:
    """Return the rows with one way's inputs. The projected way holds nothing that was given."""
    own = {n.partition(".")[2]: rows[n] for n in rows.inputs if n.startswith(f"{way}.")}
    rows = rows.plus(own | {f"given.{name}": values for name, values in own.items()})
    return rows.plus({"given": rows["given"] & (way == "given")})
