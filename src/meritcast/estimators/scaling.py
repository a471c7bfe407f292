"""Scaling that tames spikes."""

from typing import Self

import numpy as np

_NORMAL_MAD = 0.6745


class AsinhScaler:
    """Maps each column to asinh((v - median) / (MAD / 0.6745)) (Uniejewski, Weron and Ziel, 2018).

    Where most values are equal, so that the MAD is 0 or nearly so, the standard deviation stands
    in. A missing value maps to 0, the median.
    """

    def fit(self, x: np.ndarray) -> Self:
        columns = np.array(x.T, order="C")
        self.centre_ = _medians(columns)
        deviations = np.abs(np.subtract(columns, self.centre_[:, None], out=columns), out=columns)
        self.scale_ = _medians(deviations) / _NORMAL_MAD
        upper = np.nan_to_num(deviations[:, int(0.9 * (len(x) - 1))])  # they are sorted by now
        if (flat := self.scale_ <= 1e-3 * upper).any():
            spread = np.sqrt((np.nan_to_num(deviations[flat]) ** 2).mean(axis=1))
            self.scale_[flat] = np.where(spread > 0, spread, 1)
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        scaled = x - self.centre_
        scaled *= 1 / self.scale_
        np.copyto(scaled, 0, where=np.isnan(scaled))
        return np.arcsinh(scaled, out=scaled)

    def inverse_transform(self, z: np.ndarray) -> np.ndarray:
        return self.centre_ + self.scale_ * unsquash(z)


def unsquash(z: np.ndarray) -> np.ndarray:
    """Undo asinh, short of an overflow."""
    return np.sinh(np.clip(z, -12, 12))


def _medians(rows: np.ndarray) -> np.ndarray:
    """Sort each row in place, and return its median without NaN, or 0. Faster than np.median."""
    rows.sort(axis=1)
    count = np.full(len(rows), rows.shape[1])
    gappy = np.isnan(rows[:, -1])
    count[gappy] -= np.isnan(rows[gappy]).sum(axis=1)
    each = np.arange(len(rows))
    return np.nan_to_num((rows[each, (count - 1) // 2] + rows[each, count // 2]) / 2)
