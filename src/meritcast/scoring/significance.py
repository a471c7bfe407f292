"""Tests of whether one forecast is really better than another."""

import numpy as np

_DIGITS = 7
_FEWEST_PAIRS = 3


def comparable(score: float) -> float:
    """Round a score to the digits that every machine agrees on, before it decides a choice.

    BLAS picks its routines by the processor, and they add up the same numbers in different orders.
    """
    return float(f"{score:.{_DIGITS}g}")


def standard_errors(loss: np.ndarray, rival_loss: np.ndarray, overlap: int = 1) -> float:
    """Return by how many paired standard errors ``loss`` is lower than ``rival_loss``.

    The variance is Newey and West's (1987), with Bartlett weights over n^(1/3) lags, or over the
    overlap if that is longer. The small-sample factor is that of Harvey, Leybourne and Newbold
    (1997).

    Args:
        loss: The loss of each forecast, in the order of time. Pairs with a NaN are left out.
        rival_loss: The rival's loss at the same times.
        overlap: How many forecasts in a row share their errors, as their horizons overlap.
    """
    gain = rival_loss - loss
    gain = gain[~np.isnan(gain)]
    n = len(gain)
    if n < _FEWEST_PAIRS or not gain.any():
        return 0.0
    centred = gain - gain.mean()
    span = min(max(int(np.cbrt(n)) + 1, overlap), n)
    variance = centred @ centred / n
    for lag in range(1, span):
        variance += 2 * (1 - lag / span) * (centred[lag:] @ centred[:-lag]) / n
    if variance <= 0:
        return float(np.copysign(np.inf, gain.mean()))
    small_sample = np.sqrt((n - span) * (n - span + 1)) / n
    return float(small_sample * gain.mean() / np.sqrt(variance / n))


def diebold_mariano(loss: np.ndarray, rival_loss: np.ndarray, overlap: int = 1) -> float:
    """Return the one-sided p-value that ``loss`` is no lower than ``rival_loss``, day by day.

    The test is Diebold and Mariano's (1995), on the t distribution. The arguments are those of
    ``standard_errors``.
    """
    from scipy.special import stdtr  # SciPy is slow to import, and every stage imports this module.

    statistic = standard_errors(loss, rival_loss, overlap)
    if statistic == 0:
        return 1.0
    pairs = (~np.isnan(rival_loss - loss)).sum()
    return float(stdtr(pairs - 1, -statistic))


def two_sided_p(loss: np.ndarray, rival_loss: np.ndarray, overlap: int = 1) -> float:
    """Return the Diebold-Mariano p-value that two forecasts are equally good, day by day.

    It is NaN if there are too few pairs: fewer than three, or no more than the ``overlap``. The
    arguments are those of ``standard_errors``.
    """
    from scipy.special import stdtr

    pairs = (~np.isnan(rival_loss - loss)).sum()
    if pairs < _FEWEST_PAIRS or pairs <= overlap:
        return np.nan
    statistic = standard_errors(loss, rival_loss, overlap)
    return float(2 * stdtr(pairs - 1, -abs(statistic)))


def overlap_of(days: np.ndarray, times: np.ndarray) -> int:
    """Return the most days whose issues forecast one and the same interval.

    Args:
        days: The day of each forecast's issue.
        times: The interval of each forecast.
    """
    pairs = np.unique(np.column_stack([times.astype(np.int64), days.astype(np.int64)]), axis=0)
    _, days_per_time = np.unique(pairs[:, 0], return_counts=True)
    return int(days_per_time.max(initial=1))
