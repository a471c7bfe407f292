"""What the models of this product have in common."""

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.products.price_class.product import PriceClass


class PriceClassifier(Model):
    """A model whose ``predict`` gives the log-odds that the price reaches each threshold.

    The result is shaped (rows, thresholds).
    """

    product: PriceClass


def sided(scores: np.ndarray, price: np.ndarray, thresholds: tuple[float, ...]) -> np.ndarray:
    """Return log-odds whose signs say exactly which thresholds a forecast price reaches.

    Args:
        scores: Log-odds that broadcast to (rows, thresholds). One of the wrong sign is cut to zero,
            or to just below zero.
        price: The forecast price of each row.
        thresholds: The boundaries between the classes.
    """
    return np.where(price[:, None] >= thresholds, np.maximum(scores, 0), np.minimum(scores, -1e-9))
