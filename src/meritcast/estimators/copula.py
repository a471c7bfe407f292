"""Noise with memory and any shape of distribution."""

from statistics import NormalDist
from typing import Self

import numpy as np

# The normal scores at which a `Marginal` stores its values.
_SCORES = np.linspace(-4, 4, 161)


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Return for each value the quantile of the standard normal distribution that has its rank."""
    quantiles = [NormalDist().inv_cdf((k + 0.5) / len(values)) for k in range(len(values))]
    ranks = np.argsort(np.argsort(values, kind="stable"))
    return np.array(quantiles)[ranks]


def persistent_noise(
    random: np.random.Generator, count: int, steps: int, memory: float
) -> np.ndarray:
    """Return paths of a stationary AR(1) process with unit variance, shaped (count, steps).

    ``memory`` is the correlation between one step and the next.
    """
    noise = random.standard_normal((steps, count))
    for step in range(1, steps):
        noise[step] = memory * noise[step - 1] + np.sqrt(1 - memory**2) * noise[step]
    return noise.T


class Marginal:
    """Maps normal scores to the distribution of a sample, as a Gaussian copula needs.

    Persistent scores then give high values that cluster. Beyond the ends of the sample, the map
    goes on at the sample's overall slope, so that a path can exceed any value seen.
    """

    def fit(self, values: np.ndarray) -> Self:
        """Learn the distribution of a sample without gaps."""
        scores = np.sort(normal_scores(values))
        beyond = _SCORES - np.clip(_SCORES, scores[0], scores[-1])
        self.values_ = np.interp(_SCORES, scores, np.sort(values)) + values.std() * beyond
        return self

    def transform(self, scores: np.ndarray) -> np.ndarray:
        """Return the value that has each normal score."""
        return np.interp(scores, _SCORES, self.values_)
