"""The least-squares SVM, in scikit-learn's contract."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from meritcast.estimators.kernel_machines import LeastSquaresMachine


class Lssvm(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Least-squares support vector regression (Suykens and Vandewalle, 1999).

    The kernel is exp(-|a - b|^2 / (2 ``width``^2)). It treats all inputs alike, so scale them
    first.

    Args:
        width: The width of the kernel, in the unit of the inputs. A larger one gives a smoother
            fit.
        gamma: The weight of the squared errors. A larger one fits the training rows more closely.
        rank: How many kernels to use, so that the time to fit grows linearly with the rows. With
            None, the solution is exact, and the time grows with the cube of the rows.

    Example::

        import numpy as np
        from meritcast.estimators import Lssvm

        x = np.linspace(-3, 3, 200).reshape(-1, 1)
        model = Lssvm(width=1, gamma=100, rank=20).fit(x, np.sin(x[:, 0]))
        print(model.predict([[1.0]]).round(2))  # [0.84]
    """

    def __init__(self, width: float = 2.0, gamma: float = 1.0, rank: int | None = None) -> None:
        self.width = width
        self.gamma = gamma
        self.rank = rank

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model, and return it.

        Args:
            X: The inputs, shaped (rows, inputs), without NaN.
            y: The target, shaped (rows,) or (rows, outputs).
        """
        is_rank_valid = self.rank is None or self.rank >= 1
        if not (self.width > 0 and self.gamma > 0 and is_rank_valid):
            raise ValueError("`width`, `gamma` and any `rank` must be above 0.")
        x, y = validate_data(self, X, y, dtype=float, y_numeric=True, multi_output=True, copy=True)
        machine = LeastSquaresMachine(self.width, self.gamma, self.rank)
        self.machine_ = machine.fit(x, y.astype(float))
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return the target for each row of ``X``, which has the columns that ``fit`` was given."""
        check_is_fitted(self)
        return self.machine_.predict(validate_data(self, X, dtype=float, reset=False))
