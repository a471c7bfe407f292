"""The smoothest daily offsets that give some spans of hours their wanted means.

Fitting a forecast shape to forward prices with a smooth correction follows
Fleten and Lemming (2003).
"""

import numpy as np

_FADING_DAYS = 90  # in which an offset fades where nothing is asked of it
_SLACK = 1e-7  # keeps the system definite where something is asked of every day


class Offsets:
    """One offset per day for all hours, and one more for its peak hours.

    ``spans`` is (spans, hours) and marks the hours of each mean. ``day`` counts from 0.
    """

    def __init__(self, spans: np.ndarray, day: np.ndarray, is_peak: np.ndarray) -> None:
        self._day, self._is_peak = day, is_peak
        shares = spans / spans.sum(axis=1, keepdims=True)
        of_peak = spans[~(spans & ~is_peak).any(axis=1)]
        effects, self._responses = [], []
        for hours, asked in ((np.ones(len(day)), spans), (is_peak, of_peak)):
            effects.append(np.array([np.bincount(day, share * hours) for share in shares]))
            is_asked = np.bincount(day, asked.any(axis=0)) > 0
            # Where peak hours have no mean of their own, they move with the others.
            self._responses.append(_smoothed((effects[-1] * is_asked).T, is_asked))
        gram = sum(e @ r for e, r in zip(effects, self._responses, strict=True))
        self._inverse = np.linalg.pinv(gram, 1e-13)

    def closing(self, gaps: np.ndarray) -> np.ndarray:
        """Return the offset of each hour that adds ``gaps`` to the spans' means."""
        base, peak = (response @ (self._inverse @ gaps) for response in self._responses)
        return base[self._day] + self._is_peak * peak[self._day]


def _smoothed(pulls: np.ndarray, is_asked: np.ndarray) -> np.ndarray:
    """Solve for the penalty on squared day-to-day changes, which is tridiagonal."""
    from scipy.linalg import solveh_banded

    diagonal = 2 + np.where(is_asked, _SLACK, _FADING_DAYS**-2.0)
    np.subtract.at(diagonal, [0, -1], 1)  # the first and last days have one neighbour less
    if len(diagonal) == 1:  # which SciPy's solver refuses
        return pulls / diagonal
    return solveh_banded([np.full(len(diagonal), -1.0), diagonal], pulls)
