"""The recommended model."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.conditional import ZONE


class EnsembleSettings(ModelSettings):
    """The settings that ``Ensemble`` explains."""

    members: tuple[str, ...] = Field(("fuel_trees", "fuel_lssvm"), min_length=1)


class Ensemble(Model):
    """The plain mean of its members. A year gives too few independent errors to learn weights from.

    Settings:
        members: The models to average.
    """

    Settings = EnsembleSettings
    min_days = 0

    def predict(self, rows: Rows) -> np.ndarray:
        """Return the mean price on given and on projected inputs, and NaN for the zone."""
        mean = np.mean([rows[member][:, :ZONE] for member in rows.members], axis=0)
        return np.column_stack([mean, np.full(len(rows), np.nan)])


MODEL = Ensemble
