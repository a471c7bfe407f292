"""The merit order that the last days reveal: which price went with which tightness."""

from collections.abc import Callable

import numpy as np

_SHRINKAGE = 0.02
_HALF_LIFE_DAYS = 7
_SMOOTHED_RANKS = 9


class SupplyCurve:
    """Matches the n-th tightest of some intervals with the n-th highest of their prices.

    *Tightness* is one measure of all inputs, such as load less wind. A ridge regression of the
    prices on the inputs gives it, so it is in the price's unit.

    Args:
        inputs: (intervals, columns).
        prices: The intervals' prices.
        weights: The intervals' weights in the regression. They sum to 1.
        ordinary: The lowest and highest price that the regression sees. Spikes are cut to these.
    """

    def __init__(
        self,
        inputs: np.ndarray,
        prices: np.ndarray,
        weights: np.ndarray,
        ordinary: tuple[float, float],
    ) -> None:
        self._mean = weights @ inputs
        self._unit = np.where(np.ptp(inputs, axis=0) > 0, inputs.std(axis=0), np.inf)
        scaled = (inputs - self._mean) / self._unit
        tamed = np.clip(prices, *ordinary)
        weighted = scaled.T * weights
        gram = weighted @ scaled + _SHRINKAGE * np.eye(scaled.shape[1])
        self._coefficients = np.linalg.solve(gram, weighted @ (tamed - weights @ tamed))
        # These are the curve's points, before any smoothing.
        self.ranked_tightness = np.sort(scaled @ self._coefficients)
        self.ranked_prices = np.sort(prices)

    def tightness(self, inputs: np.ndarray) -> np.ndarray:
        """Return the tightness of any inputs, whose last axis has the columns."""
        return (inputs - self._mean) / self._unit @ self._coefficients


def smoothed(ranked: np.ndarray, ranks: int) -> np.ndarray:
    """Return the mean of every run of so many neighbouring ``ranks``."""
    return np.convolve(ranked, np.full(ranks, 1 / ranks), "valid")


def supply_curve(
    past: np.ndarray, inputs: np.ndarray, has_merit_order: bool = True
) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from any inputs to their price, or to NaN if the days reveal nothing.

    Newer days weigh more. Beyond the curve's ends, the price goes on as the tightness does.

    Args:
        past: (days, slots) of prices, newest first, and NaN where unknown.
        inputs: (days, slots, columns) for the same days.
        has_merit_order: False for a target that no plants bid for. Its curve is the regression.
    """
    is_known = ~np.isnan(past)
    seen, prices = np.nan_to_num(inputs[is_known]), past[is_known]
    if is_known.sum() < past.shape[1] or not np.ptp(seen, axis=0).any():
        return lambda asked: np.full(asked.shape[:-1], np.nan)
    weights = 0.5 ** (np.nonzero(is_known)[0] / _HALF_LIFE_DAYS)
    ranked = np.sort(prices)
    spikes = len(ranked) // 50
    curve = SupplyCurve(
        seen, prices, weights / weights.sum(), (ranked[spikes], ranked[-1 - spikes])
    )
    if not has_merit_order:
        level = np.average(prices, weights=weights)
        return lambda asked: level + curve.tightness(np.nan_to_num(asked))
    across = smoothed(curve.ranked_tightness, min(_SMOOTHED_RANKS, len(prices)))
    up = smoothed(curve.ranked_prices, min(_SMOOTHED_RANKS, len(prices)))

    def prices_for(asked: np.ndarray) -> np.ndarray:
        tightness = curve.tightness(np.nan_to_num(asked))
        on_curve = np.clip(tightness, across[0], across[-1])
        return np.interp(tightness, across, up) + tightness - on_curve

    return prices_for
