"""The smoothest daily offsets that give some spans of hours their wanted means.

Fitting a forecast shape to forward prices with a smooth correction follows
Fleten and Lemming (2003).
"""

import numpy as np

# On days that belong to no span, an offset fades over about this many days.
_FADING_DAYS = 90
# A faint penalty on the other days' offsets. It keeps the system definite if all days are in spans.
_FAINT_PENALTY = 1e-7


class Offsets:
    """One offset per day for all its hours, and one more for its peak hours.

    Peak hours that have no mean of their own move with the other hours.

    Args:
        spans: Booleans, shaped (spans, hours), that mark the hours of each mean.
        day: The day of each hour, counted from 0.
        is_peak: Whether each hour is a peak hour.
    """

    def __init__(self, spans: np.ndarray, day: np.ndarray, is_peak: np.ndarray) -> None:
        self._day = day
        self._is_peak = is_peak
        shares = spans / spans.sum(axis=1, keepdims=True)
        has_off_peak_hours = (spans & ~is_peak).any(axis=1)
        peak_spans = spans[~has_off_peak_hours]
        # An effect is how far a day's offset moves a span's mean.
        base_effects = np.array([np.bincount(day, share) for share in shares])
        peak_effects = np.array([np.bincount(day, share * is_peak) for share in shares])
        self._base_response = _smoothest_response(base_effects, spans, day)
        self._peak_response = _smoothest_response(peak_effects, peak_spans, day)
        gram = base_effects @ self._base_response + peak_effects @ self._peak_response
        self._inverse = np.linalg.pinv(gram, 1e-13)

    def closing(self, gaps: np.ndarray) -> np.ndarray:
        """Return the offset of each hour that adds ``gaps``, one per span, to the spans' means."""
        pulls = self._inverse @ gaps
        base = self._base_response @ pulls
        peak = self._peak_response @ pulls
        return base[self._day] + self._is_peak * peak[self._day]


def _smoothest_response(effects: np.ndarray, spans: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return how each day's offset answers a pull on each span's mean, shaped (days, spans).

    Only the days of ``spans`` are pulled. The penalty is on squared changes from one day to the
    next, so the system is tridiagonal.
    """
    from scipy.linalg import solveh_banded

    is_in_span = np.bincount(day, spans.any(axis=0)) > 0
    pulls = (effects * is_in_span).T
    diagonal = 2 + np.where(is_in_span, _FAINT_PENALTY, _FADING_DAYS**-2.0)
    # The first and the last day each have one neighbour less.
    diagonal[0] -= 1
    diagonal[-1] -= 1
    if len(diagonal) == 1:  # SciPy's solver refuses a system of one equation.
        return pulls / diagonal
    return solveh_banded([np.full(len(diagonal), -1.0), diagonal], pulls)
