"""Noise with memory and any shape of distribution."""

from statistics import NormalDist
from typing import Self

import numpy as np

_SCORES = np.linspace(-4, 4, 161)


def normal_scores(values: np.ndarray) -> np.ndarray:
    quantiles = [NormalDist().inv_cdf((k + 0.5) / len(values)) for k in range(len(values))]
    return np.array(quantiles)[np.argsort(np.argsort(values, kind="stable"))]


def persistent_noise(
    random: np.random.Generator, count: int, steps: int, memory: float
) -> np.ndarray:
    """Return (count, steps) of a stationary AR(1) process with unit variance."""
    noise = random.standard_normal((steps, count))
    for step in range(1, steps):
        noise[step] = memory * noise[step - 1] + np.sqrt(1 - memory**2) * noise[step]
    return noise.T


class Marginal:
    """Maps normal scores to a sample's distribution: a Gaussian copula's other half.

    Persistent scores then give high values that cluster. Beyond the sample's ends it goes on
    at the sample's overall slope, so that a path can exceed anything seen.
    """

    def fit(self, values: np.ndarray) -> Self:
        scores, ordered = np.sort(normal_scores(values)), np.sort(values)
        beyond = _SCORES - np.clip(_SCORES, scores[0], scores[-1])
        self.values_ = np.interp(_SCORES, scores, ordered) + values.std() * beyond
        return self

    def transform(self, scores: np.ndarray) -> np.ndarray:
        return np.interp(scores, _SCORES, self.values_)
