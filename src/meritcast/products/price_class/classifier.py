"""What the models of this product have in common."""

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.products.price_class.product import PriceClass


class PriceClassifier(Model):
    """``predict`` returns (rows, thresholds): the log-odds that the price reaches each."""

    product: PriceClass


def sided(scores: np.ndarray, price: np.ndarray, thresholds: tuple[float, ...]) -> np.ndarray:
    """Return scores whose signs say exactly which thresholds a forecast ``price`` reaches."""
    return np.where(price[:, None] >= thresholds, np.maximum(scores, 0), np.minimum(scores, -1e-9))
