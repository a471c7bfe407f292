"""The moving average of Zareipour et al., "Classification of Future Electricity Market Prices"."""

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows


class MovingAverage(Model):
    """The mean price at the same time of day over the latest 7 known days. It has no settings."""

    min_days = 1

    def predict(self, rows: Rows) -> np.ndarray:
        return rows["price.week"]


MODEL = MovingAverage
