"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.blend import Blend, BlendSettings
from meritcast.forecasting.rows import Rows


class EnsembleSettings(BlendSettings):
    members: tuple[str, ...] = Field(("lightgbm", "neural"), min_length=1)


class Ensemble(Blend):
    """Trees and networks err differently, so their mean beats each of them."""

    Settings = EnsembleSettings
    follows_base = True

    def starter(self, rows: Rows) -> np.ndarray:
        return rows.matrix(["price.alike", "price.week", "price.d3"]).mean(axis=1)


MODEL = Ensemble
