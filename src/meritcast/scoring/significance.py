"""Is one forecast really better than another?"""

import numpy as np


def diebold_mariano(loss: np.ndarray, rival_loss: np.ndarray) -> float:
    """Return the one-sided p-value that ``loss`` is no lower than ``rival_loss``, day by day.

    The test is Diebold and Mariano's (1995). Its variance is Newey and West's (1987), with
    Bartlett weights over n^(1/3) lags. The small-sample factor and the t distribution are those
    of Harvey, Leybourne and Newbold (1997).
    """
    from scipy.special import stdtr  # slow to import, and every stage imports this module

    gain = rival_loss - loss
    gain = gain[~np.isnan(gain)]
    n = len(gain)
    if n < 3:
        return 1.0
    centred = gain - gain.mean()
    span = int(np.cbrt(n)) + 1
    variance = centred @ centred / n
    for lag in range(1, span):
        variance += 2 * (1 - lag / span) * (centred[lag:] @ centred[:-lag]) / n
    if variance <= 0:
        return 0.0 if gain.mean() > 0 else 1.0
    small_sample = np.sqrt((n + 1 - 2 * span + span * (span - 1) / n) / n)
    return float(stdtr(n - 1, -small_sample * gain.mean() / np.sqrt(variance / n)))
