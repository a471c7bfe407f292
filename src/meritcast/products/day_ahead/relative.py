"""Prices as distances from their recent level, so that old years still teach after a shift."""

import numpy as np

from meritcast.estimators.scaling import unsquash
from meritcast.forecasting.rows import Rows

# No row weighs more than this many times a row of median spread.
_LARGEST_WEIGHT = 3


class Relative:
    """Maps prices to asinh((price - centre) / spread), by each row's recent prices.

    Args:
        rows: Rows with the features of a day-ahead forecast.

    Attributes:
        centre: Each row's mean of the last week's median price and the last day's mean price.
        spread: How far each row's recent prices have varied. It is always above zero.
    """

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.centre = (rows["price.level"] + rows["price.d1_mean"]) / 2
        self.spread = 1.5 * rows["price.spread"] + 0.02 * np.abs(self.centre) + 1e-3

    def __call__(self, prices: np.ndarray | float) -> np.ndarray:
        """Return the distances of prices: one for all rows, or shaped (rows,) or (rows, many)."""
        return np.arcsinh((np.transpose(prices) - self.centre) / self.spread).T

    def to_prices(self, distances: np.ndarray) -> np.ndarray:
        """Return the price that lies at each row's distance."""
        return self.centre + self.spread * unsquash(distances)

    def weights(self, half_life_days: float) -> np.ndarray:
        """Weigh each row by what an error in its distance costs, and by how recent the row is."""
        cost = np.minimum(self.spread / np.median(self.spread), _LARGEST_WEIGHT)
        return cost * self._rows.recency(half_life_days)
