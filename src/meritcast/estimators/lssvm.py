"""The least-squares SVM, in scikit-learn's contract."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from meritcast.estimators import kernel_machines


class Lssvm(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Least-squares support vector regression (Suykens and Vandewalle, 1999).

    The kernel is exp(-|a - b|^2 / (2 ``width``^2)), so scale the inputs first. A larger ``gamma``
    fits the training rows more closely. Without a ``rank`` the solution is exact, and its time
    grows with the cube of the rows. With one, it uses that many kernels, and time grows linearly.
    """

    def __init__(self, width: float = 2.0, gamma: float = 1.0, rank: int | None = None) -> None:
        self.width = width
        self.gamma = gamma
        self.rank = rank

    def fit(self, X: Any, y: Any) -> Self:
        if not (self.width > 0 and self.gamma > 0 and (self.rank is None or self.rank >= 1)):
            raise ValueError("`width`, `gamma` and any `rank` must be above 0.")
        x, y = validate_data(self, X, y, dtype=float, y_numeric=True, multi_output=True, copy=True)
        machine = kernel_machines.Lssvm(self.width, self.gamma, self.rank)
        self.machine_ = machine.fit(x, y.astype(float))
        return self

    def predict(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.machine_.predict(validate_data(self, X, dtype=float, reset=False))
