"""The recommended model in a coupled group."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.forecasting.blend import Blend
from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows

_SHARES = np.linspace(0, 1, 21)
# A share's weight falls by a factor e if its excess loss, times the days, times this, is 1.
_SHARPNESS = 2


class EnsembleCoupledSettings(ModelSettings):
    """The settings that ``EnsembleCoupled`` explains."""

    members: tuple[str, ...] = Field(("ensemble", "coupled"), min_length=2, max_length=2)
    half_life_days: Annotated[int, Search(14, 120, log=True)] = Field(42, ge=1)
    memory_days: int = Field(84, ge=2)


class EnsembleCoupled(Blend):
    """The mix of the zone's own ensemble and ``coupled`` that has lately erred least.

    Settings:
        members: The zone's own model, and the group's.
        half_life_days: The age at which a day's errors count half.
        memory_days: How many days of the members' past forecasts it learns from.
    """

    Settings = EnsembleCoupledSettings
    needs_members = "any"
    needs_neighbours = True

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, object]:
        return {}  # Any vendor is already a member of the member `ensemble`.

    def fit(self, history: Rows) -> Self:
        own, of_group = history.members
        rows = history.recent(self.settings.memory_days).only("day", "actual", own, of_group)
        rows = rows.take(~np.isnan(rows["actual"] + rows[own] + rows[of_group]))
        share = 0.0
        if len(rows):
            mixes = rows[own] + _SHARES[:, None] * (rows[of_group] - rows[own])
            losses = np.abs(mixes - rows["actual"]) @ rows.recency(self.settings.half_life_days)
            # Shares that did nearly as well count too, so the share moves smoothly from day to day.
            excess = losses / (losses.min() + 1e-12) - 1
            share = np.average(_SHARES, weights=np.exp(-_SHARPNESS * len(rows.days) * excess))
        self.weights_ = np.array([1 - share, share])
        return self


MODEL = EnsembleCoupled
