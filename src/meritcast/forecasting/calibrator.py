"""The contract of the step from a model's forecasts to quantiles or probabilities."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import Learner


class Calibrated(NamedTuple):
    """A product's columns, and the distribution that they are views of, if there is one."""

    columns: dict[str, np.ndarray]
    distribution: Distribution | None = None


class Calibrator(Learner, ABC):
    """Turns a model's forecasts into a product's columns, by how the model has erred before."""

    # Whether fitting the calibrator changes the product's loss.
    moves_loss: ClassVar[bool] = False

    @abstractmethod
    def fit(self, record: Rows) -> Self:
        """Learn from rows with an ``actual`` and the model's out-of-sample ``forecast``."""

    @abstractmethod
    def calibrate(self, rows: Rows) -> Calibrated:
        """Calibrate one day's rows, which hold the model's ``forecast``."""

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return the product's columns for one day's rows."""
        return self.calibrate(rows).columns

    def to_follow(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return the columns that a product needs to follow this product's distribution."""
        return self.apply(rows)

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return the columns that the product's loss needs, without having been fitted.

        Tuning scores its trials on these columns.
        """
        return {}

    def fit_paths(self, record: Rows) -> None:
        """Learn what ``paths`` needs beyond ``fit``. A backtest without paths leaves this out."""

    def paths(self, rows: Rows, count: int) -> np.ndarray:
        """Return (rows, count): equally likely courses of the price, for one day's issues."""
        raise NotImplementedError
