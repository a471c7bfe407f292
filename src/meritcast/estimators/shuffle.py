"""How the errors of one forecast's intervals move together, learnt from whole past forecasts."""

from typing import Self

import numpy as np

_FULLEST = 0.8  # of the most complete past forecast's errors, which another needs to serve
_NOISE, _FEW = 0.03, 4  # the noise's share of the variance: always, and in past forecasts' worth
_MEMORY_HOURS = 12  # of the noise
_SWING = 0.55  # in normal scores: how far a path's dear and cheap hours may part, or close up
_LEVEL, _UNREST = 1.5, 0.6  # the weight of a path's mean score, and how the rest grows with that


class SchaakeShuffle:
    """Orders samples so that they rise and fall together as past errors did (Clark et al., 2004).

    Each path takes its ranks from one past forecast. A little smooth noise is added to them, so
    that there can be more paths than past forecasts. It also fills those forecasts' gaps.

    Past ranks go by the clock, and know nothing of this forecast's peaks and troughs. Alone, they
    give too few flat days and too few wild ones. So each path also swings more or less than the
    forecast does, and the more, the higher it lies.
    """

    def fit(self, issued: np.ndarray, hours: np.ndarray, errors: np.ndarray) -> Self:
        """Each error has its forecast's issue time, and the ``hours`` from that to its interval."""
        issues, issue = np.unique(issued, return_inverse=True)
        self.hours_, place = np.unique(hours, return_inverse=True)
        table = np.full((len(issues), len(self.hours_)), np.nan, np.float32)
        table[issue, place] = errors
        counts = np.bincount(issue)
        self.errors_ = table[counts >= _FULLEST * counts.max()]
        return self

    def shuffled(self, samples: np.ndarray, hours: np.ndarray, seed: int) -> np.ndarray:
        """Return ascending ``samples`` (intervals, paths), reordered within each interval."""
        from scipy.special import ndtri

        random, count = np.random.default_rng(seed), samples.shape[1]
        errors = self.errors_[:, np.searchsorted(self.hours_[:-1], hours)].T
        known = ~np.isnan(errors)
        ranks = errors.argsort(axis=1, kind="stable").argsort(axis=1) + 1
        scores = ndtri(np.where(known, ranks / (known.sum(axis=1, keepdims=True) + 1), 0.5))
        chosen = np.resize(random.permutation(errors.shape[1]), count)
        share = _NOISE + (1 - _NOISE) * _FEW**2 / (_FEW**2 + errors.shape[1] ** 2)
        share = np.where(known[:, chosen] & (hours <= self.hours_[-1] + 1)[:, None], share, 1)
        mixed = np.sqrt(1 - share) * scores[:, chosen] + np.sqrt(share) * _noise(
            random, hours, count
        )
        shape, level = samples.mean(axis=1) - samples.mean(), mixed.mean(axis=0)
        swings = _SWING * np.outer(shape / (shape.std() + 1e-9), random.standard_normal(count))
        mixed = _LEVEL * level + np.exp(_UNREST * level) * (mixed - level + swings)
        return np.take_along_axis(samples, mixed.argsort(axis=1).argsort(axis=1), axis=1)


def _noise(random: np.random.Generator, hours: np.ndarray, count: int) -> np.ndarray:
    noise = random.standard_normal((len(hours), count))
    for k, kept in enumerate(np.exp(-np.diff(hours) / _MEMORY_HOURS)):
        noise[k + 1] = kept * noise[k] + np.sqrt(1 - kept**2) * noise[k + 1]
    return noise
