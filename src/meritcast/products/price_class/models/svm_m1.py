"""Model M1 of Zareipour et al. (2011)."""

import numpy as np

from meritcast.estimators.selection import rank_by_elimination
from meritcast.forecasting.rows import Rows
from meritcast.products.price_class.hourly_svms import HourlySvms, Windows

# The numbers of features that the forward search tries, before it tries all of them.
_COUNTS = (1, 2, 3, 5, 8, 13, 21, 35)


class SvmM1(HourlySvms):
    """Each hour's SVM sees that same hour on past days, and SVM-RFE ranks those features.

    ``HourlySvms`` explains its settings.
    """

    def _select(self, windows: Windows, labels: np.ndarray, rows: Rows) -> None:
        x = _features(windows)
        split = self._fitted_days(labels)
        order = rank_by_elimination(x[:, :split], labels[:, :split], self._svms(), self._kernel)
        ranked = np.take_along_axis(x, order[:, None], axis=2)
        counts = [count for count in _COUNTS if count < x.shape[2]] + [x.shape[2]]
        kernels = (self._kernel(ranked[..., :count], ranked[:, :split, :count]) for count in counts)
        best_count = counts[self._best(kernels, labels)]
        self.chosen_ = order[:, None, :best_count]

    def _kernels(self, windows: Windows, training: Windows) -> np.ndarray:
        return self._kernel(self._chosen_features(windows), self._chosen_features(training))

    def _chosen_features(self, windows: Windows) -> np.ndarray:
        return np.take_along_axis(_features(windows), self.chosen_, axis=2)


def _features(windows: Windows) -> np.ndarray:
    """Return all windows side by side, shaped (hours, days, features)."""
    return np.concatenate(list(windows.values()), axis=2)


MODEL = SvmM1
