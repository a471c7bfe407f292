"""The contract of the step from a model's forecasts to quantiles or probabilities."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.forecasting.state import Learner


class Calibrator(Learner, ABC):
    """Turns a model's forecasts into a product's columns, by how it has erred before."""

    moves_loss: ClassVar[bool] = False  # whether fitting it changes the product's loss

    @abstractmethod
    def fit(self, record: Rows) -> Self:
        """Learn from rows with an ``actual`` and the model's out-of-sample ``forecast``."""

    @abstractmethod
    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return the product's columns for one day's rows, which hold the model's ``forecast``."""

    def to_follow(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return the columns for a product that follows this one's distribution."""
        return self.apply(rows)

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        """Return what the product's loss needs, without being fitted. Trials are scored on it."""
        return {}

    def fit_paths(self, record: Rows) -> None:
        """Learn what ``paths`` needs beyond ``fit``. A backtest without paths leaves this out."""

    def paths(self, rows: Rows, count: int) -> np.ndarray:
        """Return (rows, count): equally likely courses of the price, for one day's issues."""
        raise NotImplementedError
