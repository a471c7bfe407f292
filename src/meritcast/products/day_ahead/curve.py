"""The merit order that the last days reveal: which price went with which tightness."""

from collections.abc import Callable

import numpy as np

_HALF_LIFE_DAYS = 7
_SHRINKAGE = 0.02
_SMOOTHING = np.full(9, 1 / 9)  # over neighbouring ranks


def supply_curve(past: np.ndarray, inputs: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return what gives the price for any inputs, or NaN if the last days reveal nothing.

    ``past`` is (days, slots) of prices, newest first, and NaN where unknown. ``inputs`` is
    (days, slots, columns) for the same days.

    A ridge regression weighs the inputs into one measure of tightness, such as load less wind.
    The n-th tightest interval is then matched with the n-th highest price.
    """
    known = ~np.isnan(past)
    seen, prices = np.nan_to_num(inputs[known]), past[known]
    if known.sum() < past.shape[1] or not np.ptp(seen, axis=0).any():
        return lambda inputs: np.full(inputs.shape[:-1], np.nan)
    weight = 0.5 ** (np.nonzero(known)[0] / _HALF_LIFE_DAYS)
    weight /= weight.sum()
    mean, unit = weight @ seen, np.where(np.ptp(seen, axis=0) > 0, seen.std(axis=0), np.inf)
    seen, ranked = (seen - mean) / unit, np.sort(prices)
    tamed = np.clip(prices, ranked[len(ranked) // 50], ranked[-1 - len(ranked) // 50])
    gram = (seen.T * weight) @ seen + _SHRINKAGE * np.eye(seen.shape[1])
    coef = np.linalg.solve(gram, (seen.T * weight) @ (tamed - weight @ tamed))
    across, up = (np.convolve(v, _SMOOTHING, "valid") for v in (np.sort(seen @ coef), ranked))

    def prices_for(inputs: np.ndarray) -> np.ndarray:
        tightness = (np.nan_to_num(inputs) - mean) / unit @ coef
        return np.interp(tightness, across, up) + tightness - np.clip(tightness, *across[[0, -1]])

    return prices_for
