"""How large an error to expect."""

from typing import Self

import numpy as np

# Stopping after this few updates keeps the weights near equal, which steadies them.
_ROUNDS = 15
# No error counts as more than this many times its expected size.
_LARGEST_SURPRISE = 6
_FLOOR = 1e-9


class ErrorScale:
    """The expected size of an error, as a sum of hints with non-negative weights.

    Multiplicative updates move the weights towards the maximum of a Laplace likelihood, in which
    no single error counts as more than six times its expected size.
    """

    def fit(self, hints: np.ndarray, size: np.ndarray) -> Self:
        """Learn the weights.

        Args:
            hints: Non-negative numbers that may grow with the error, shaped (rows, hints).
            size: The absolute error of each row.
        """
        typical = hints.mean(axis=0)
        used = typical > _FLOOR
        self.coef_ = size.mean() / max(used.sum(), 1) / np.where(used, typical, np.inf)
        for _ in range(_ROUNDS):
            scale = self.predict(hints)
            surprise = np.minimum(size / scale, _LARGEST_SURPRISE)
            self.coef_ *= (surprise / scale) @ hints / ((1 / scale) @ hints + _FLOOR)
        return self

    def predict(self, hints: np.ndarray) -> np.ndarray:
        """Return the absolute error to expect of each row, which is always above zero."""
        return hints @ self.coef_ + _FLOOR
