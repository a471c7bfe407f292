"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.rows import Rows


class EnsembleSettings(BlendSettings):
    members: tuple[str, ...] = Field(("lightgbm", "neural"), min_length=1)


class Ensemble(Blend):
    """Trees and a network. On past years, adding `mars` or `regime_arx` to them did not help."""

    Settings = EnsembleSettings

    def starter(self, rows: Rows) -> np.ndarray:
        return rows["price.h1"]


MODEL = Ensemble
