"""How the errors of one forecast's intervals move together, learnt from whole past forecasts."""

from typing import Self

import numpy as np

# To serve as a template, a past forecast needs this share of the errors that the fullest one has.
_LEAST_COMPLETENESS = 0.8
# Noise always has at least this share of a path's variance. It has about half where there are only
# `_FEW_TEMPLATES` past forecasts, and more with fewer.
_LEAST_NOISE_SHARE = 0.03
_FEW_TEMPLATES = 4
# The noise forgets its past over this many hours.
_MEMORY_HOURS = 12
# How far a path's dear and cheap hours may move apart, or close up, in normal scores.
_SWING = 0.55
# The weight of a path's mean score, and how fast the path's variation grows with that score.
_LEVEL_WEIGHT = 1.5
_UNREST = 0.6


class SchaakeShuffle:
    """Orders samples so that they rise and fall together as past errors did (Clark et al., 2004).

    Each path takes its ranks from the errors of one past forecast, which is its template. A little
    smooth noise is added to the ranks, so that there can be more paths than templates. The noise
    also fills the gaps in a template.

    A template goes by the clock, and knows nothing of the new forecast's peaks and troughs.
    Templates alone give too few flat days and too few wild ones. So each path also swings more or
    less than the forecast does, and a higher path swings further.
    """

    def fit(self, issued: np.ndarray, hours: np.ndarray, errors: np.ndarray) -> Self:
        """Keep the errors of the past forecasts that are nearly complete.

        Args:
            issued: For each error, the issue time of its forecast.
            hours: For each error, the hours from that issue time to its interval.
            errors: The errors.
        """
        issues, issue = np.unique(issued, return_inverse=True)
        self.hours_, place = np.unique(hours, return_inverse=True)
        table = np.full((len(issues), len(self.hours_)), np.nan, np.float32)
        table[issue, place] = errors
        counts = np.bincount(issue)
        self.errors_ = table[counts >= _LEAST_COMPLETENESS * counts.max()]
        return self

    def shuffled(self, samples: np.ndarray, hours: np.ndarray, seed: int) -> np.ndarray:
        """Return the samples, reordered within each interval so that each column is a path.

        Args:
            samples: Prices shaped (intervals, paths), ascending within each interval.
            hours: The hours from the issue time to each interval.
            seed: Fixes the choice of templates, and the noise.
        """
        random = np.random.default_rng(seed)
        count = samples.shape[1]
        scores = self._noisy_templates(random, hours, count)
        level = scores.mean(axis=0)
        shape = samples.mean(axis=1) - samples.mean()
        swings = _SWING * np.outer(shape / (shape.std() + 1e-9), random.standard_normal(count))
        scores = _LEVEL_WEIGHT * level + np.exp(_UNREST * level) * (scores - level + swings)
        ranks = scores.argsort(axis=1).argsort(axis=1)
        return np.take_along_axis(samples, ranks, axis=1)

    def _noisy_templates(
        self, random: np.random.Generator, hours: np.ndarray, count: int
    ) -> np.ndarray:
        """Return normal scores shaped (intervals, paths): a template for each path, plus noise."""
        from scipy.special import ndtri

        errors = self.errors_[:, np.searchsorted(self.hours_[:-1], hours)].T
        templates = errors.shape[1]
        known = ~np.isnan(errors)
        ranks = errors.argsort(axis=1, kind="stable").argsort(axis=1) + 1
        scores = ndtri(np.where(known, ranks / (known.sum(axis=1, keepdims=True) + 1), 0.5))
        chosen = np.resize(random.permutation(templates), count)
        few = _FEW_TEMPLATES**2
        usual_share = _LEAST_NOISE_SHARE + (1 - _LEAST_NOISE_SHARE) * few / (few + templates**2)
        is_in_reach = hours <= self.hours_[-1] + 1
        noise_share = np.where(known[:, chosen] & is_in_reach[:, None], usual_share, 1)
        noise = _noise(random, hours, count)
        return np.sqrt(1 - noise_share) * scores[:, chosen] + np.sqrt(noise_share) * noise


def _noise(random: np.random.Generator, hours: np.ndarray, count: int) -> np.ndarray:
    """Return smooth noise of unit variance, shaped (intervals, paths)."""
    noise = random.standard_normal((len(hours), count))
    for k, kept in enumerate(np.exp(-np.diff(hours) / _MEMORY_HOURS)):
        noise[k + 1] = kept * noise[k] + np.sqrt(1 - kept**2) * noise[k + 1]
    return noise
