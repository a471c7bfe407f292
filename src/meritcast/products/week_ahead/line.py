"""What the last four weeks say of the price at usual inputs, and of each input's effect on it."""

from dataclasses import dataclass

import numpy as np

_HALF_LIFE_DAYS = 28
_SHRINKAGE = 0.05
_NOISE_FACTOR = 3  # how far a day type's mean must stand out from the noise to count by half


@dataclass(frozen=True)
class Line:
    """A ridge regression of one issue's scaled prices on the day type and the inputs."""

    usual: np.ndarray  # (day types, slots, columns): the inputs to expect
    base: np.ndarray  # (day types, slots): the price at those
    slope: np.ndarray  # (columns,): per unit of each input
    swing: np.ndarray  # (columns,): each input's standard deviation about the usual
    missed: np.ndarray  # (days, slots): the price less the line


def fit_line(prices: np.ndarray, inputs: np.ndarray, day_types: np.ndarray) -> Line:
    """``prices`` is (days, slots) and ``inputs`` (days, slots, columns), newest first."""
    weight = 0.5 ** (np.arange(len(prices)) / _HALF_LIFE_DAYS)
    weight /= weight.sum()
    kinds = np.eye(3)[day_types]
    profile, mean = weight @ prices, np.tensordot(weight, inputs, 1)
    apart, shares = inputs - mean, weight @ kinds
    by_type = _day_type_effects(apart, kinds)

    x = np.dstack([apart, np.repeat((kinds - shares)[:, None, 1:], prices.shape[1], axis=1)])
    x, each = x.reshape(prices.size, -1), np.repeat(weight, prices.shape[1]) / prices.shape[1]
    unit = np.sqrt(each @ x**2)
    unit[unit < 1e-9 * (1 + np.abs(mean).max(initial=0))] = np.inf
    scaled = (x / unit).T * each
    gram = scaled @ (x / unit) + _SHRINKAGE * np.eye(len(unit))
    coef = np.linalg.solve(gram, scaled @ (prices - profile).ravel()) / unit
    slope, rest = coef[:-2], (np.eye(3) - shares)[:, 1:] @ coef[-2:]
    return Line(
        usual=mean + by_type,
        base=profile + rest[:, None] + by_type @ slope,
        slope=slope,
        swing=(apart - by_type[day_types]).std(axis=(0, 1)),
        missed=prices - profile - (x @ coef).reshape(prices.shape),
    )


def _day_type_effects(apart: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Return each day type's departure: in full for demand, and next to none for the weather."""
    count = np.maximum(kinds.sum(axis=0), 1)
    means = np.tensordot(kinds.T, apart, 1) / count[:, None, None]
    noise = (apart - np.tensordot(kinds, means, 1)).mean(axis=1).var(axis=0) / count[:, None]
    signal = means.mean(axis=1) ** 2
    return means * (signal / (signal + _NOISE_FACTOR * noise + 1e-12))[:, None]
