"""The baseline."""

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows


class Persistence(Model):
    """The latest known price. It has no settings."""

    def predict(self, rows: Rows) -> np.ndarray:
        return rows["price.h1"]


MODEL = Persistence
