"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.estimators.platt import logit, sigmoid
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.relative import Relative
from meritcast.products.price_class.classifier import PriceClassifier
from meritcast.products.price_class.decision import STEEPNESS, DecisionSettings
from meritcast.products.price_class.features import relative_thresholds
from meritcast.scoring.point import mean_of_known


class EnsembleSettings(DecisionSettings):
    """The settings that ``Ensemble`` explains."""

    members: tuple[str, ...] = Field(("lightgbm",), min_length=1)


class Ensemble(PriceClassifier):
    """The mean probability of its members, which the product mixes with that of `day_ahead`.

    Until a member has enough history, the odds follow from yesterday's price.

    Settings:
        members: The models to average.
        first_decision: The share of their joint probability at which class 1 is preferred to 0.
        upper_decision: The same share for each higher class, against the class below it.
    """

    Settings = EnsembleSettings
    min_days = 1
    needs_members = "none"
    follows_base = True

    def predict(self, rows: Rows) -> np.ndarray:
        log_odds = np.array([rows[member] for member in rows.members])
        chances = mean_of_known(sigmoid(log_odds))
        yesterday = Relative(rows)(rows["price.d1"])
        distances = yesterday[:, None] - relative_thresholds(rows, self.product.thresholds)
        return np.where(np.isnan(chances), STEEPNESS / 2 * distances, logit(chances))


MODEL = Ensemble
