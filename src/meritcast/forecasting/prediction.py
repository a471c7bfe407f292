"""What a model hands to an ensemble, a calibrator and a product: a point, and maybe quantiles."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

# Whatever levels a model gives, its quantiles travel at these, in the column `quantiles`.
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Prediction:
    """What ``Model.predict`` may return in place of a plain array, to give quantiles too.

    ``point`` has a price per row, and becomes the column ``forecast``. ``quantiles`` maps two or
    more levels between 0 and 1 to a price per row. They say where the model is unsure, and to
    which side. The product's quantiles are calibrated from them on the model's past errors, so
    they need not be of the right width::

        return Prediction(median, {0.1: low, 0.9: high})
    """

    point: np.ndarray
    quantiles: Mapping[float, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, predicted: "np.ndarray | Prediction") -> "Prediction":
        """Return either kind of what ``predict`` returns as a prediction."""
        return predicted if isinstance(predicted, Prediction) else cls(predicted)


def at_common_levels(quantiles: Mapping[float, np.ndarray]) -> np.ndarray:
    """Return (rows, ``LEVELS``), sorted, and on straight lines between normal scores."""
    given, wanted = (np.array([*map(NormalDist().inv_cdf, p)]) for p in (sorted(quantiles), LEVELS))
    prices = np.sort(np.column_stack([*quantiles.values()]).astype(float), axis=1)
    below = np.clip(np.searchsorted(given, wanted) - 1, 0, len(given) - 2)
    share = (wanted - given[below]) / np.diff(given)[below]
    return prices[:, below] + share * np.diff(prices, axis=1)[:, below]
