"""The merit order that the last days reveal: which price went with which tightness."""

import numpy as np

_HALF_LIFE_DAYS = 7
_SHRINKAGE = 0.02
_SMOOTHING = np.full(9, 1 / 9)  # over neighbouring ranks


def implied_prices(past: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Return the prices that one issue's recent supply curve gives for ``inputs``.

    ``past`` is (days, slots) of prices, newest first, and NaN where unknown. ``inputs`` is
    (1 + days, slots, columns) and starts at the delivery day, as does the result.

    A ridge regression weighs the inputs into one measure of tightness, such as load less wind.
    The n-th tightest interval is then matched with the n-th highest price.
    """
    known = ~np.isnan(past)
    if known.sum() < past.shape[1]:
        return np.full(inputs.shape[:2], np.nan)
    inputs, prices = np.nan_to_num(inputs), past[known]
    weight = 0.5 ** (np.nonzero(known)[0] / _HALF_LIFE_DAYS)
    weight /= weight.sum()
    seen = inputs[1:][known]
    scaled = (inputs - weight @ seen) / np.where(np.ptp(seen, axis=0) > 0, seen.std(axis=0), np.inf)
    seen, ranked = scaled[1:][known], np.sort(prices)
    tamed = np.clip(prices, ranked[len(ranked) // 50], ranked[-1 - len(ranked) // 50])
    gram = (seen.T * weight) @ seen + _SHRINKAGE * np.eye(seen.shape[1])
    tightness = scaled @ np.linalg.solve(gram, (seen.T * weight) @ (tamed - weight @ tamed))
    across = np.convolve(np.sort(tightness[1:][known]), _SMOOTHING, "valid")
    beyond = tightness - np.clip(tightness, across[0], across[-1])
    return np.interp(tightness, across, np.convolve(ranked, _SMOOTHING, "valid")) + beyond
