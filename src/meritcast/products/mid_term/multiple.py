"""The thesis's multiple models: a classifier assigns price zones, each with its own regressor."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.mid_term.thesis import Single, by_month
from meritcast.scoring.zones import zones

_FEWEST_HOURS = 48  # a smaller zone uses the regressor of all hours


class ZoneSettings(ModelSettings):
    """Zone boundaries, in deviations from a month's mean price."""

    zones: Annotated[int, Search(2, 5)] = Field(4, ge=2, le=5)
    low: Annotated[float, Search(-1.5, -0.5)] = -1.0
    high: Annotated[float, Search(0.2, 0.9)] = 0.5
    peak: Annotated[float, Search(1.1, 2)] = 1.5
    top: Annotated[float, Search(2.2, 3.5)] = 2.5

    @property
    def boundaries(self) -> list[float]:
        every = [self.low, self.high, self.peak, self.top]
        return [self.peak] if self.zones == 2 else sorted(every[: self.zones - 1])


class Multiple(Single):
    """Zones are labels from each training month's own mean and deviation: never a forecast's.

    Validation picks the inputs and the kernel width of the classifier and of each zone apart.
    """

    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        labels = zones(hours["actual"], month_of(hours["date"]), self.settings.boundaries)
        self.classifier_ = self._validated(by_month(x, hours), labels, validation)
        members = [labels == zone for zone in range(self.settings.zones)]
        self.regressors_ = [
            self._validated(x[own], y[own], validation[own]) if own.sum() >= _FEWEST_HOURS else None
            for own in members
        ]
        if not all(self.regressors_):
            super()._learn(hours, x, y, validation)

    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        labels, prices = self._zones(hours), np.empty(len(x))
        for zone in np.unique(labels):
            columns, machine = self.regressors_[zone] or (self.columns_, self.machine_)
            prices[labels == zone] = machine.predict(x[labels == zone][:, columns])
        return prices

    def predict(self, rows: Rows) -> np.ndarray:
        """Append the boundaries, so that the report can label the actual prices alike."""
        return np.hstack([super().predict(rows), np.tile(self.settings.boundaries, (len(rows), 1))])

    def _zones(self, hours: Rows) -> np.ndarray:
        columns, classifier = self.classifier_
        return classifier.predict(by_month(self._scaled(hours), hours)[:, columns])
