"""Scaling that tames spikes."""

from typing import Self

import numpy as np

# The median absolute deviation (MAD) of the standard normal distribution.
NORMAL_MAD = 0.6745
# A column is nearly flat if its scale is at most this share of the 90% quantile of its deviations.
_FLAT_SHARE = 1e-3
# `unsquash` clips its input at this size, whose sinh is about 80,000.
_LARGEST_SQUASHED = 12


class AsinhScaler:
    """Maps each column to asinh((v - median) / (MAD / 0.6745)) (Uniejewski, Weron and Ziel, 2018).

    Where most values are equal, so that the MAD is 0 or nearly so, the standard deviation stands
    in. A missing value maps to 0, which is the median.
    """

    def fit(self, x: np.ndarray) -> Self:
        """Learn the centre and the scale of each column of ``x``, which may hold NaN."""
        columns = np.array(x.T, order="C")  # This copy is worked on in place, for speed.
        self.centre_ = _sort_for_medians(columns)
        columns -= self.centre_[:, None]
        deviations = np.abs(columns, out=columns)
        self.scale_ = _sort_for_medians(deviations) / NORMAL_MAD
        large_deviation = np.nan_to_num(deviations[:, int(0.9 * (len(x) - 1))])
        is_flat = self.scale_ <= _FLAT_SHARE * large_deviation
        if is_flat.any():
            spread = np.sqrt((np.nan_to_num(deviations[is_flat]) ** 2).mean(axis=1))
            self.scale_[is_flat] = np.where(spread > 0, spread, 1)
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        """Return the scaled values, with 0 in place of NaN."""
        scaled = x - self.centre_
        scaled *= 1 / self.scale_
        np.copyto(scaled, 0, where=np.isnan(scaled))
        return np.arcsinh(scaled, out=scaled)

    def inverse_transform(self, z: np.ndarray) -> np.ndarray:
        """Return scaled values in their original unit."""
        return self.centre_ + self.scale_ * unsquash(z)


def unsquash(z: np.ndarray) -> np.ndarray:
    """Undo asinh. Huge values are clipped first, so that the result cannot overflow."""
    return np.sinh(np.clip(z, -_LARGEST_SQUASHED, _LARGEST_SQUASHED))


def _sort_for_medians(rows: np.ndarray) -> np.ndarray:
    """Sort each row in place, and return the median of its known values, or 0 if it has none.

    This is faster than ``np.median``.
    """
    rows.sort(axis=1)  # NaN sorts last.
    count = np.full(len(rows), rows.shape[1])
    has_gaps = np.isnan(rows[:, -1])
    count[has_gaps] -= np.isnan(rows[has_gaps]).sum(axis=1)
    row = np.arange(len(rows))
    return np.nan_to_num((rows[row, (count - 1) // 2] + rows[row, count // 2]) / 2)
