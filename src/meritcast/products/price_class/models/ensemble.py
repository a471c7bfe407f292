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
    members: tuple[str, ...] = Field(("lightgbm",), min_length=1)


class Ensemble(PriceClassifier):
    """The mean probability of its members, which the product mixes with day_ahead's."""

    Settings = EnsembleSettings
    min_days, needs_members = 1, "none"
    follows_base = True

    def predict(self, rows: Rows) -> np.ndarray:
        """Until a member has enough history, the odds follow from yesterday's price."""
        chances = mean_of_known(sigmoid(np.array([rows[member] for member in rows.members])))
        distances = Relative(rows)(rows["price.d1"])[:, None] - relative_thresholds(
            rows, self.product.thresholds
        )
        return np.where(np.isnan(chances), STEEPNESS / 2 * distances, logit(chances))


MODEL = Ensemble
