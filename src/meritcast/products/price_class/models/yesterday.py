"""The baseline."""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.price_class.classifier import PriceClassifier, sided
from meritcast.products.price_class.decision import STEEPNESS
from meritcast.products.price_class.features import relative_thresholds


class Yesterday(PriceClassifier):
    """The class of the same hour on its latest known day: surer, the further from a threshold."""

    min_days = 1

    def predict(self, rows: Rows) -> np.ndarray:
        price, thresholds = rows["price.d1"], self.product.thresholds
        distance = Relative(rows)(price)[:, None] - relative_thresholds(rows, thresholds)
        return sided(STEEPNESS * distance, price, thresholds)


MODEL = Yesterday
