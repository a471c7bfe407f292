"""The shape of a forecast's errors, at each level of the forecast."""

from typing import Self

import numpy as np

_GROUPS, _SHARE, _FEWEST = 12, 1 / 6, 200  # overlapping groups, and the errors in each
_LOW = 0.025


class ErrorsByLevel:
    """Quantiles of the errors of past forecasts that were about as high, at some ``levels``."""

    def fit(
        self, forecast: np.ndarray, actual: np.ndarray, errors: np.ndarray, levels: np.ndarray
    ) -> Self:
        order = np.argsort(forecast, kind="stable")
        half = max(_SHARE * len(order), _FEWEST) / 2
        middles = (np.arange(_GROUPS) + 0.5) / _GROUPS * len(order)
        groups = [order[int(max(m - half, 0)) : int(m + half)] for m in middles]
        self.forecasts_ = np.array([forecast[group[len(group) // 2]] for group in groups])
        self.shapes_ = np.array([conformal_quantiles(errors[group], levels) for group in groups])
        self.lows_ = np.array([np.sort(actual[group])[int(_LOW * len(group))] for group in groups])
        return self

    def shapes(self, forecast: np.ndarray) -> np.ndarray:
        """Return (rows, levels)."""
        return self._weights(forecast) @ self.shapes_

    def lows(self, forecast: np.ndarray) -> np.ndarray:
        """Return the price that has seldom been undercut after such a forecast."""
        return self._weights(forecast) @ self.lows_

    def _weights(self, forecast: np.ndarray) -> np.ndarray:
        """Interpolate between the groups. Those with the same forecast count alike."""
        nodes, node = np.unique(self.forecasts_, return_inverse=True)
        place = np.interp(forecast, nodes, np.arange(len(nodes)))
        return np.maximum(1 - np.abs(place[:, None] - node), 0) / np.bincount(node)[node]


def conformal_quantiles(errors: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The k-th of n errors has k / (n + 1) of future errors below it."""
    return np.interp(levels, np.arange(1, len(errors) + 1) / (len(errors) + 1), np.sort(errors))
