"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.estimators.platt import logit, sigmoid
from meritcast.forecasting.rows import Rows
from meritcast.products.price_class.classifier import Classifier
from meritcast.products.price_class.decision import DecisionSettings


class EnsembleSettings(DecisionSettings):
    members: tuple[str, ...] = Field(("lightgbm",), min_length=1)


class Ensemble(Classifier):
    """The mean probability of its members, which the product mixes with day_ahead's."""

    Settings = EnsembleSettings
    min_days = 0
    follows_base = True

    def predict(self, rows: Rows) -> np.ndarray:
        return logit(np.mean([sigmoid(rows[member]) for member in rows.members], axis=0))


MODEL = Ensemble
