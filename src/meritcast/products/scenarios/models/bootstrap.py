"""The baseline."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.rows import Rows
from meritcast.products.scenarios.sampler import DailyPaths, Sampler, SamplerSettings, days_apart

_FEWEST_BLOCKS = 4


class BootstrapSettings(SamplerSettings):
    block_days: int = Field(7, ge=1)
    reach_days: int = Field(28, ge=0)  # from the same date in any year


class Bootstrap(Sampler):
    """Blocks of real days from the same season, each starting on the right weekday."""

    Settings = BootstrapSettings

    def _fit(self, days: Rows, alone: bool) -> None:
        load = days.columns.get("actual.load")
        self.demand_ = (
            None
            if load is None or np.isnan(load).all()
            else np.nan_to_num(load, nan=np.nanmean(load))
        )

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        size, blocks = min(self.settings.block_days, len(self.dates_)), []
        starts = self.dates_[: len(self.dates_) - size + 1]
        for date in rows["date"][::size]:
            apart = days_apart(starts, date) + 1000 * ((starts - date) % 7 > 0)
            pool = np.flatnonzero(
                apart <= max(self.settings.reach_days, np.sort(apart)[:_FEWEST_BLOCKS][-1])
            )
            blocks.append(random.choice(pool, count)[:, None] + np.arange(size))
        donors = np.hstack(blocks)[:, : len(rows)]
        return DailyPaths(
            self.prices_[donors], None if self.demand_ is None else self.demand_[donors], donors
        )


MODEL = Bootstrap
