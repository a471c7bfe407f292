"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.rows import Rows


class EnsembleSettings(BlendSettings):
    """The settings that ``Ensemble`` explains."""

    members: tuple[str, ...] = Field(("lightgbm", "neural"), min_length=1)


class Ensemble(Blend):
    """The mean of trees and a network, weighted by their recent errors while that does better.

    On past years, adding `mars` or `regime_arx` as members did not help.

    Settings:
        members: The models to average.
        sharpness: A member's weight is its recent loss to the power of minus this.
        half_life_days: The age at which a day's loss counts half in a member's weight.
        memory_days: How many days of the members' past forecasts it learns from.
    """

    Settings = EnsembleSettings

    def starter(self, rows: Rows) -> np.ndarray:
        """Return the latest known price."""
        return rows["price.h1"]


MODEL = Ensemble
