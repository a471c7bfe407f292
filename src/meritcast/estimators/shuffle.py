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
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class SchaakeShuffle:
    """Orders samples so that they rise and fall together as past errors did (Clark et al., 2004).

    Each path takes its ranks from the errors of one past forecast, which is its template. A little
    smooth noise is added to the ranks, so that there can be more paths than templates. The noise
    also fills the gaps in a template.

    A template goes by the clock, and knows nothing of the new forecast's peaks and troughs.
    Templates alone give too few flat days and too few wild ones. So each path also swings more or
    less than the forecast does, as its template's day did, and a higher path swings further.

    Which past day a path takes depends only on the path's number and on the day that is forecast.
    So the paths of one number go together across series, as those series' errors have.
    """

    def fit(
        self,
        issued: np.ndarray,
        days: np.ndarray,
        hours: np.ndarray,
        forecasts: np.ndarray,
        errors: np.ndarray,
    ) -> Self:
        """Keep the errors of the past forecasts that are nearly complete.

        Args:
            issued: For each error, the issue time of its forecast.
            days: For each error, the first day that its forecast was for.
            hours: For each error, the hours from that issue time to its interval.
            forecasts: The values that were forecast.
            errors: The errors.
        """
        issues, first, issue = np.unique(issued, return_index=True, return_inverse=True)
        self.hours_, place = np.unique(hours, return_inverse=True)
        table = np.full((len(issues), len(self.hours_)), np.nan, np.float32)
        table[issue, place] = errors
        counts = np.bincount(issue)
        is_complete = counts >= _LEAST_COMPLETENESS * counts.max()
        self.errors_ = table[is_complete]
        self.places_ = _places(issues, days[first])[is_complete]
        shape = forecasts - (np.bincount(issue, forecasts) / counts)[issue]
        # This is the slope of each forecast's errors on its own shape.
        slopes = np.bincount(issue, shape * errors) / (np.bincount(issue, shape**2) + 1e-9)
        self.swings_ = _normal_scores(slopes[is_complete][None])[0]
        return self

    def shuffled(
        self, samples: np.ndarray, hours: np.ndarray, day: int, seed: list[int]
    ) -> np.ndarray:
        """Return the samples, reordered within each interval so that each column is a path.

        Args:
            samples: Prices shaped (intervals, paths), ascending within each interval.
            hours: The hours from the issue time to each interval.
            day: The first day that is forecast. It fixes the choice of templates.
            seed: Fixes the noise.
        """
        random = np.random.default_rng(seed)
        count = samples.shape[1]
        chosen = self._chosen(day, count)
        scores = self._noisy_templates(random, hours, chosen)
        level = scores.mean(axis=0)
        shape = samples.mean(axis=1) - samples.mean()
        noise_share = self._noise_share
        swing = np.sqrt(1 - noise_share) * self.swings_[chosen]
        swing += np.sqrt(noise_share) * random.standard_normal(count)
        swings = _SWING * np.outer(shape / (shape.std() + 1e-9), swing)
        scores = _LEVEL_WEIGHT * level + np.exp(_UNREST * level) * (scores - level + swings)
        ranks = scores.argsort(axis=1).argsort(axis=1)
        return np.take_along_axis(samples, ranks, axis=1)

    @property
    def _noise_share(self) -> float:
        """The share of noise in a path's variance, where its template has no gap."""
        few = _FEW_TEMPLATES**2
        return _LEAST_NOISE_SHARE + (1 - _LEAST_NOISE_SHARE) * few / (few + len(self.errors_) ** 2)

    def _chosen(self, day: int, count: int) -> np.ndarray:
        """Return each path's template: the one nearest to the path's place on the circle."""
        random = np.random.default_rng(abs(day))
        wanted = (random.permutation(count) + random.random()) / count
        apart = np.abs((wanted[:, None] - self.places_ + 0.5) % 1 - 0.5)
        return apart.argmin(axis=1)

    def _noisy_templates(
        self, random: np.random.Generator, hours: np.ndarray, chosen: np.ndarray
    ) -> np.ndarray:
        """Return normal scores shaped (intervals, paths): a template for each path, plus noise."""
        errors = self.errors_[:, np.searchsorted(self.hours_[:-1], hours)].T
        is_known = ~np.isnan(errors[:, chosen]) & (hours <= self.hours_[-1] + 1)[:, None]
        noise_share = np.where(is_known, self._noise_share, 1)
        noise = _noise(random, hours, len(chosen))
        scores = _normal_scores(errors)[:, chosen]
        return np.sqrt(1 - noise_share) * scores + np.sqrt(noise_share) * noise


def _places(issues: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return a place from 0 to 1 for each past forecast, which is the same in every series.

    Multiples of an irrational number spread any run of days, or of a day's hours, evenly.
    """
    hours_into_day = (issues - issues[np.searchsorted(days, days)]) / np.timedelta64(1, "h")
    return (days * _GOLDEN_RATIO + hours_into_day * np.sqrt(2)) % 1


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Return the normal score of each value's rank within its row, and 0 for a NaN."""
    from scipy.special import ndtri

    known = ~np.isnan(values)
    ranks = values.argsort(axis=1, kind="stable").argsort(axis=1) + 1
    return ndtri(np.where(known, ranks / (known.sum(axis=1, keepdims=True) + 1), 0.5))


def _noise(random: np.random.Generator, hours: np.ndarray, count: int) -> np.ndarray:
    """Return smooth noise of unit variance, shaped (intervals, paths)."""
    noise = random.standard_normal((len(hours), count))
    for k, kept in enumerate(np.exp(-np.diff(hours) / _MEMORY_HOURS)):
        noise[k + 1] = kept * noise[k] + np.sqrt(1 - kept**2) * noise[k + 1]
    return noise
