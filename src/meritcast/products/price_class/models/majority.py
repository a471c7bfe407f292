"""A baseline that never looks at the day."""

from typing import Self

import numpy as np
from pydantic import Field

from meritcast.estimators.platt import logit
from meritcast.forecasting.model import ModelSettings
from meritcast.forecasting.rows import Rows
from meritcast.products.price_class.classifier import PriceClassifier, sided
from meritcast.scoring.classes import classify


class MajoritySettings(ModelSettings):
    """The settings that ``Majority`` explains."""

    window_days: int = Field(1456, ge=1)


class Majority(PriceClassifier):
    """The most frequent class of the past, for every hour.

    Settings:
        window_days: How many days it counts the classes over.
    """

    Settings = MajoritySettings

    def fit(self, history: Rows) -> Self:
        thresholds = self.product.thresholds
        prices = history.only("day", "actual").scored().recent(self.settings.window_days)["actual"]
        most_frequent = np.bincount(classify(prices, thresholds)).argmax()
        lowest_price_of_class = [-np.inf, *thresholds][most_frequent]
        log_odds = logit((prices[:, None] >= thresholds).mean(axis=0))
        self.scores_ = sided(log_odds, np.array([lowest_price_of_class]), thresholds)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        return np.repeat(self.scores_, len(rows), axis=0)


MODEL = Majority
