"""Statistics and scores of sample paths."""

import numpy as np

STATISTICS = ("mean", "deviation", "skewness", "kurtosis", "autocorrelation")


def statistics(paths: np.ndarray) -> np.ndarray:
    """Return the ``STATISTICS`` of each path, in place of the last axis, which is time.

    The kurtosis is 3 for a normal distribution, and the autocorrelation is at lag 1.
    """
    mean = paths.mean(axis=-1, keepdims=True)
    deviation = paths.std(axis=-1, keepdims=True)
    z = (paths - mean) / np.where(deviation > 1e-12, deviation, np.inf)
    squares = z * z
    skewness = (squares * z).mean(axis=-1)
    kurtosis = (squares * squares).mean(axis=-1)
    autocorrelation = (z[..., 1:] * z[..., :-1]).sum(axis=-1) / paths.shape[-1]
    return np.stack([mean[..., 0], deviation[..., 0], skewness, kurtosis, autocorrelation], axis=-1)


def crps(actual: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return each row's continuous ranked probability score. ``samples`` is (rows, samples)."""
    count = samples.shape[1]
    # This is half the mean distance between two samples, found by sorting.
    spread = np.sort(samples, axis=1) @ (2 * np.arange(count) - count + 1) / count**2
    return np.abs(samples - actual[:, None]).mean(axis=1) - spread


def energy(actual: np.ndarray, paths: np.ndarray) -> float:
    """Return the energy score (Gneiting and Raftery, 2007) of ``paths``, shaped (intervals, paths).

    Distances are root mean squares over the intervals. So the score is in the price's unit for any
    horizon, and for a single interval it equals the CRPS.
    """
    from scipy.spatial.distance import pdist

    misses = (paths - actual[:, None]).T / np.sqrt(len(actual))
    return float(np.linalg.norm(misses, axis=1).mean() - pdist(misses).sum() / len(misses) ** 2)


def risk(outcomes: np.ndarray) -> dict[str, float]:
    """Return the mean, the 5% and 95% quantiles and the expected shortfall of some outcomes.

    High outcomes are bad, so the expected shortfall is the mean of the highest 5%.
    """
    low, high = np.quantile(outcomes, [0.05, 0.95])
    worst_count = max(round(0.05 * len(outcomes)), 1)
    worst = np.sort(outcomes)[-worst_count:]
    return {"mean": outcomes.mean(), "p05": low, "p95": high, "expected_shortfall": worst.mean()}
