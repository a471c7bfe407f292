"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.rows import Rows


class EnsembleSettings(BlendSettings):
    """The settings that ``Ensemble`` explains."""

    members: tuple[str, ...] = Field(("lightgbm", "neural"), min_length=1)


class Ensemble(Blend):
    """The mean of trees and networks. They err differently, so the mean beats either.

    The members are weighted by their recent errors while that beats the plain mean.

    Settings:
        members: The models to average.
        sharpness: A member's weight is its recent loss to the power of minus this.
        half_life_days: The age at which a day's loss counts half in a member's weight.
        memory_days: How many days of the members' past forecasts it learns from.
    """

    Settings = EnsembleSettings
    follows_base = True

    def starter(self, rows: Rows) -> np.ndarray:
        """Return a mean of the slot's recent prices: on days of its type, and on all days."""
        return rows.matrix(["price.alike", "price.week", "price.d3"]).mean(axis=1)


MODEL = Ensemble
