"""How a user's own model takes part in this product."""

from copy import copy

import numpy as np

from meritcast.forecasting.own_model import Guard
from meritcast.forecasting.rows import Rows
from meritcast.products.scenarios.sampler import DailyPaths, Sampler


class OwnSampler(Sampler, Guard):
    """``fit`` gets each past day once. ``predict`` draws ``self.count`` prices for each day."""

    count: int

    def _fit(self, days: Rows, alone: bool) -> None:
        Guard.fit(self, days)

    def _draw(self, rows: Rows, count: int, random: np.random.Generator) -> DailyPaths:
        asked = copy(self)  # A server answers several requests at once, so each gets a copy.
        asked.count = count
        asked.seed = int(random.integers(2**31))
        return DailyPaths(Guard.predict(asked, rows).T)

    def _shape(self, rows: Rows) -> tuple[int, ...]:
        return len(rows), self.count


ADAPTER = OwnSampler
