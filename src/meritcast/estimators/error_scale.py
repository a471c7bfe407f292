"""How large an error to expect."""

from typing import Self

import numpy as np

_ROUNDS = 15  # stopping early keeps the weights near equal, which steadies them
_LARGEST_SURPRISE = 6
_FLOOR = 1e-9


class ErrorScale:
    """A sum of non-negative ``hints`` (rows, hints), with non-negative weights.

    Multiplicative updates move the weights towards the maximum of a Laplace likelihood, in which
    no single error counts as more than six times its expected size.
    """

    def fit(self, hints: np.ndarray, size: np.ndarray) -> Self:
        typical = hints.mean(axis=0)
        used = typical > _FLOOR
        self.coef_ = size.mean() / max(used.sum(), 1) / np.where(used, typical, np.inf)
        for _ in range(_ROUNDS):
            scale = self.predict(hints)
            surprise = np.minimum(size / scale, _LARGEST_SURPRISE)
            self.coef_ *= (surprise / scale) @ hints / ((1 / scale) @ hints + _FLOOR)
        return self

    def predict(self, hints: np.ndarray) -> np.ndarray:
        return hints @ self.coef_ + _FLOOR
