"""The baseline."""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.price_class.classifier import PriceClassifier, sided
from meritcast.products.price_class.decision import STEEPNESS
from meritcast.products.price_class.features import relative_thresholds


class Yesterday(PriceClassifier):
    """The class of the same hour on its latest known day. It has no settings.

    The further that hour's price lay from a threshold, the surer the forecast is.
    """

    min_days = 1

    def predict(self, rows: Rows) -> np.ndarray:
        price = rows["price.d1"]
        thresholds = self.product.thresholds
        distance = Relative(rows)(price)[:, None] - relative_thresholds(rows, thresholds)
        return sided(STEEPNESS * distance, price, thresholds)


MODEL = Yesterday
