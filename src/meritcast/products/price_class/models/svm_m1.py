"""Model M1 of Zareipour et al. (2011)."""

import numpy as np

from meritcast.estimators.selection import rank_by_elimination
from meritcast.forecasting.rows import Rows
from meritcast.products.price_class.hourly_svms import HourlySvms, Windows

_COUNTS = (1, 2, 3, 5, 8, 13, 21, 35)  # the steps of the forward search, before "all"


class SvmM1(HourlySvms):
    """Each hour's SVM sees that same hour on past days, and SVM-RFE ranks those features."""

    def _select(self, windows: Windows, labels: np.ndarray, rows: Rows) -> None:
        x, split = _features(windows), self._fitted_days(labels)
        order = rank_by_elimination(x[:, :split], labels[:, :split], self._svms(), self._kernel)
        ranked = np.take_along_axis(x, order[:, None], axis=2)
        counts = [count for count in _COUNTS if count < x.shape[2]] + [x.shape[2]]
        kernels = (self._kernel(ranked[..., :n], ranked[:, :split, :n]) for n in counts)
        self.chosen_ = order[:, None, : counts[self._best(kernels, labels)]]

    def _kernels(self, windows: Windows, training: Windows) -> np.ndarray:
        a, b = (np.take_along_axis(_features(w), self.chosen_, axis=2) for w in (windows, training))
        return self._kernel(a, b)


def _features(windows: Windows) -> np.ndarray:
    return np.concatenate(list(windows.values()), axis=2)


MODEL = SvmM1
