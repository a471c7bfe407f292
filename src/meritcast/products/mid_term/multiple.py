"""The thesis's multiple models: a classifier assigns price zones, each with its own regressor."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.products.mid_term.thesis import Single, by_month
from meritcast.scoring.zones import zones

# A zone with fewer training hours than this uses the regressor of all hours.
_FEWEST_HOURS = 48


class ZoneSettings(ModelSettings):
    """The settings that ``Multiple`` explains."""

    zones: Annotated[int, Search(2, 5)] = Field(4, ge=2, le=5)
    low: Annotated[float, Search(-1.5, -0.5)] = -1.0
    high: Annotated[float, Search(0.2, 0.9)] = 0.5
    peak: Annotated[float, Search(1.1, 2)] = 1.5
    top: Annotated[float, Search(2.2, 3.5)] = 2.5

    @property
    def boundaries(self) -> list[float]:
        """The ascending boundaries between the zones, in standard deviations."""
        if self.zones == 2:
            return [self.peak]
        return sorted([self.low, self.high, self.peak, self.top][: self.zones - 1])


class Multiple(Single):
    """A classifier that assigns each hour a price zone, and a kernel regression for each zone.

    A training hour's zone comes from the mean and the standard deviation of its month's actual
    prices, and never from a forecast. Validation picks the inputs and the kernel's width separately
    for the classifier and for each zone.

    Settings:
        zones: How many zones there are. Two zones are parted at ``peak``. More are parted at the
            first of the four boundaries below.
        low: The first boundary, in standard deviations from a month's mean price.
        high: The second boundary.
        peak: The third boundary.
        top: The fourth boundary.
    """

    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        labels = zones(hours["actual"], month_of(hours["date"]), self.settings.boundaries)
        self.classifier_ = self._validated(by_month(x, hours), labels, validation)
        self.regressors_ = []
        for zone in range(self.settings.zones):
            inside = labels == zone
            regressor = None
            if inside.sum() >= _FEWEST_HOURS:
                regressor = self._validated(x[inside], y[inside], validation[inside])
            self.regressors_.append(regressor)
        if not all(self.regressors_):
            super()._learn(hours, x, y, validation)

    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        labels = self._zones(hours)
        prices = np.empty(len(x))
        for zone in np.unique(labels):
            columns, machine = self.regressors_[zone] or (self.columns_, self.machine_)
            inside = labels == zone
            prices[inside] = machine.predict(x[inside][:, columns])
        return prices

    def predict(self, rows: Rows) -> np.ndarray:
        """Return the usual columns and the boundaries, by which a report zones actual prices."""
        boundaries = np.tile(self.settings.boundaries, (len(rows), 1))
        return np.hstack([super().predict(rows), boundaries])

    def _zones(self, hours: Rows) -> np.ndarray:
        columns, classifier = self.classifier_
        return classifier.predict(by_month(self._scaled(hours), hours)[:, columns])
