"""Statistics and scores of sample paths."""

import numpy as np

STATISTICS = ("mean", "deviation", "skewness", "kurtosis", "autocorrelation")


def statistics(paths: np.ndarray) -> np.ndarray:
    """Return ``STATISTICS`` along the last axis. Kurtosis is not the excess; the lag is 1."""
    mean = paths.mean(axis=-1, keepdims=True)
    deviation = paths.std(axis=-1, keepdims=True)
    z = (paths - mean) / np.where(deviation > 1e-12, deviation, np.inf)
    squares, memory = z * z, (z[..., 1:] * z[..., :-1]).sum(axis=-1) / paths.shape[-1]
    shape = (squares * z).mean(axis=-1), (squares * squares).mean(axis=-1)
    return np.stack([mean[..., 0], deviation[..., 0], *shape, memory], axis=-1)


def crps(actual: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return each row's continuous ranked probability score, from (rows, samples)."""
    count = samples.shape[1]
    spread = np.sort(samples, axis=1) @ (2 * np.arange(count) - count + 1) / count**2
    return np.abs(samples - actual[:, None]).mean(axis=1) - spread


def energy(actual: np.ndarray, paths: np.ndarray) -> float:
    """Return the energy score of (intervals, paths), after Gneiting and Raftery (2007).

    Distances are root mean squares over the intervals. So it is in the price's unit for any
    horizon, and for a single interval it is the CRPS.
    """
    from scipy.spatial.distance import pdist

    misses = (paths - actual[:, None]).T / np.sqrt(len(actual))
    return float(np.linalg.norm(misses, axis=1).mean() - pdist(misses).sum() / len(misses) ** 2)


def risk(outcomes: np.ndarray) -> dict[str, float]:
    """Summarise outcomes of which high ones are bad. The shortfall is the worst 5%'s mean."""
    low, high = np.quantile(outcomes, [0.05, 0.95])
    worst = np.sort(outcomes)[-max(round(0.05 * len(outcomes)), 1) :]
    return {"mean": outcomes.mean(), "p05": low, "p95": high, "expected_shortfall": worst.mean()}
