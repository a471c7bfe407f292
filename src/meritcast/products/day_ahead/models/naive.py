"""The baseline."""

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows


class Naive(Model):
    """The price at the same time of day a week earlier. It has no settings."""

    min_days = 1

    def predict(self, rows: Rows) -> np.ndarray:
        return rows["price.w1"]


MODEL = Naive
