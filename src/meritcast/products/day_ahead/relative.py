"""Prices as distances from their recent level, so that old years still teach after a shift."""

import numpy as np

from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.rows import Rows


class Relative:
    """Maps prices, shaped (rows,) or (rows, many), to asinh((price - centre) / spread)."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.centre = (rows["price.level"] + rows["price.d1_mean"]) / 2
        self.spread = 1.5 * rows["price.spread"] + 0.02 * np.abs(self.centre) + 1e-3

    def __call__(self, prices: np.ndarray | float) -> np.ndarray:
        return np.arcsinh((np.transpose(prices) - self.centre) / self.spread).T

    def to_prices(self, distances: np.ndarray) -> np.ndarray:
        return self.centre + self.spread * unsquash(distances)

    def weights(self, half_life_days: float) -> np.ndarray:
        """Weigh rows by what an error in them costs, and by how recent they are."""
        return np.minimum(self.spread / np.median(self.spread), 3) * self._rows.recency(
            half_life_days
        )
