"""The shape of a forecast's errors, at each level of the forecast."""

from typing import Self

import numpy as np

# Past forecasts are sorted by their level into this many groups, which overlap.
_GROUPS = 12
# A group spans this share of all past forecasts, and no fewer than this many.
_GROUP_SHARE = 1 / 6
_FEWEST_IN_GROUP = 200
# The quantile of a group's actual prices that `lows` reports.
_LOW_QUANTILE = 0.025


class ErrorsByLevel:
    """Quantiles of the errors of those past forecasts that were about as high as a new one."""

    def fit(
        self, forecast: np.ndarray, actual: np.ndarray, errors: np.ndarray, levels: np.ndarray
    ) -> Self:
        """Group past forecasts by their level, and keep each group's quantiles.

        Args:
            forecast: The past forecasts.
            actual: The prices that came.
            errors: The errors of the forecasts, on any scale.
            levels: The probabilities of the quantiles to keep.
        """
        order = np.argsort(forecast, kind="stable")
        half = max(_GROUP_SHARE * len(order), _FEWEST_IN_GROUP) / 2
        middles = (np.arange(_GROUPS) + 0.5) / _GROUPS * len(order)
        groups = [order[int(max(middle - half, 0)) : int(middle + half)] for middle in middles]
        self.forecasts_ = np.array([forecast[group[len(group) // 2]] for group in groups])
        self.shapes_ = np.array([conformal_quantiles(errors[group], levels) for group in groups])
        self.lows_ = np.array([_low_quantile(actual[group]) for group in groups])
        return self

    def shapes(self, forecast: np.ndarray) -> np.ndarray:
        """Return the quantiles of the error to expect of each forecast, shaped (rows, levels)."""
        return self._weights(forecast) @ self.shapes_

    def lows(self, forecast: np.ndarray) -> np.ndarray:
        """Return for each forecast a price that was seldom undercut after forecasts like it."""
        return self._weights(forecast) @ self.lows_

    def _weights(self, forecast: np.ndarray) -> np.ndarray:
        """Return the weights, shaped (rows, groups), that interpolate between the groups.

        Groups that have the same middle forecast share their weight equally.
        """
        nodes, node_of_group = np.unique(self.forecasts_, return_inverse=True)
        place = np.interp(forecast, nodes, np.arange(len(nodes)))
        closeness = np.maximum(1 - np.abs(place[:, None] - node_of_group), 0)
        return closeness / np.bincount(node_of_group)[node_of_group]


def conformal_quantiles(errors: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the quantiles of future errors at the probabilities ``levels``.

    The k-th smallest of n past errors is taken to have k / (n + 1) of future errors below it.
    """
    shares_below = np.arange(1, len(errors) + 1) / (len(errors) + 1)
    return np.interp(levels, shares_below, np.sort(errors))


def _low_quantile(prices: np.ndarray) -> float:
    return np.sort(prices)[int(_LOW_QUANTILE * len(prices))]
