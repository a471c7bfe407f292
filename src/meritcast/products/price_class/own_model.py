"""How a user's own model takes part in this product."""

from meritcast.forecasting.own_model import Guard
from meritcast.forecasting.rows import Rows
from meritcast.products.price_class.classifier import PriceClassifier


class OwnClassifier(PriceClassifier, Guard):
    """``predict`` returns a column of log-odds for each of ``self.thresholds``."""

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.product.thresholds

    def _shape(self, rows: Rows) -> tuple[int, ...]:
        return len(rows), len(self.thresholds)


ADAPTER = OwnClassifier
