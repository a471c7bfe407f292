"""The baseline."""

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows


class Naive(Model):
    """The latest known price at the same time on the same weekday. It has no settings."""

    min_days = 1

    def predict(self, rows: Rows) -> np.ndarray:
        return rows["price.w1"]


MODEL = Naive
