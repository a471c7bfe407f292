"""What a model hands to an ensemble, a calibrator and a product: a point, and maybe quantiles."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

# Whatever levels a model gives, its quantiles travel at these levels, in the column `quantiles`.
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Prediction:
    """What ``Model.predict`` may return in place of a plain array, to give quantiles too.

    The quantiles say where the model is unsure, and to which side. The product calibrates them on
    the model's past errors, so they need not be of the right width.

    Args:
        point: A price for each row. It becomes the column ``forecast``.
        quantiles: A price for each row, by level. Give two or more levels between 0 and 1.

    Example:
        >>> median = np.array([50.0, 60.0])
        >>> Prediction(median, {0.1: median - 8, 0.9: median + 12}).quantiles[0.9]
        array([62., 72.])
    """

    point: np.ndarray
    quantiles: Mapping[float, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, predicted: "np.ndarray | Prediction") -> "Prediction":
        """Return what a model has ``predicted`` as a prediction, even if it is a plain array."""
        return predicted if isinstance(predicted, Prediction) else cls(predicted)


def at_common_levels(quantiles: Mapping[float, np.ndarray]) -> np.ndarray:
    """Return (rows, ``LEVELS``), sorted, and on straight lines between normal scores."""
    given = _normal_scores(sorted(quantiles))
    wanted = _normal_scores(LEVELS)
    prices = np.sort(np.column_stack(list(quantiles.values())).astype(float), axis=1)
    below = np.clip(np.searchsorted(given, wanted) - 1, 0, len(given) - 2)
    share = (wanted - given[below]) / np.diff(given)[below]
    return prices[:, below] + share * np.diff(prices, axis=1)[:, below]


def _normal_scores(levels: Iterable[float]) -> np.ndarray:
    return np.array([NormalDist().inv_cdf(level) for level in levels])
