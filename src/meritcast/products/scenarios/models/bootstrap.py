"""The baseline."""

import numpy as np
from pydantic import Field

from meritcast.forecasting.rows import Rows
from meritcast.products.scenarios.sampler import DailyPaths, Sampler, SamplerSettings, days_apart

# The reach is widened until there are this many blocks to choose from.
_FEWEST_BLOCKS = 4
# A block that starts on another weekday counts as this many days further away: a last resort.
_WRONG_WEEKDAY_DAYS = 1000


class BootstrapSettings(SamplerSettings):
    """The settings that ``Bootstrap`` explains."""

    block_days: int = Field(7, ge=1)
    reach_days: int = Field(28, ge=0)


class Bootstrap(Sampler):
    """Blocks of real days from the same season, each starting on the right weekday.

    Settings:
        block_days: How many consecutive days a block has.
        reach_days: How many days a block may start from the same date, in any year.
        window_days: How many days the blocks are taken from.
    """

    Settings = BootstrapSettings

    def _fit(self, days: Rows, alone: bool) -> None:
        load = days.columns.get("actual.load")
        self.demand_ = None
        if load is not None and not np.isnan(load).all():
            self.demand_ = np.nan_to_num(load, nan=np.nanmean(load))

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        size = min(self.settings.block_days, len(self.dates_))
        starts = self.dates_[: len(self.dates_) - size + 1]
        blocks = []
        for date in rows["date"][::size]:
            apart = days_apart(starts, date)
            apart[(starts - date) % 7 != 0] += _WRONG_WEEKDAY_DAYS
            reach = max(self.settings.reach_days, np.sort(apart)[:_FEWEST_BLOCKS][-1])
            chosen = random.choice(np.flatnonzero(apart <= reach), count)
            blocks.append(chosen[:, None] + np.arange(size))
        donors = np.hstack(blocks)[:, : len(rows)]
        demand = None if self.demand_ is None else self.demand_[donors]
        return DailyPaths(self.prices_[donors], demand, donors)


MODEL = Bootstrap
