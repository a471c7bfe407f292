"""What the network learns from: each past issue's inputs, by the links that stood on its day."""

import numpy as np

from meritcast.market.table import MarketData
from meritcast.products.day_ahead.coupled.inputs import inputs_of
from meritcast.products.day_ahead.coupled.links import STEP_DAYS, LinkLearner, Links, Prices
from meritcast.products.day_ahead.coupled.panel import Panel


class Examples(Panel):
    """A panel that makes its links and inputs when they are first needed, and keeps them.

    They depend on no setting, so every trial and every seed shares them.
    """

    def __init__(self, market: MarketData, days: np.ndarray) -> None:
        super().__init__(market, days)
        self._learner = LinkLearner(self)
        self._links: dict[int, Links] = {}
        self._weeks: dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        # The first day that has a week of prices behind it, and on which the links learn.
        self.first_day = int(days[0]) + STEP_DAYS + -int(days[0]) % STEP_DAYS

    def links(self, day: int) -> Links:
        """Return the links that were learnt on a day whose number ``STEP_DAYS`` divides."""
        for earlier in range(self.first_day + STEP_DAYS * len(self._links), day + 1, STEP_DAYS):
            self._links[earlier] = self._learner.step(self.at(earlier))
        return self._links[day]

    def week(self, day: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the inputs, the level and the spread of the seven issues from such a day on."""
        if day not in self._weeks:
            issues = slice(self.at(day), self.at(day) + STEP_DAYS)
            prices = Prices.of(self, issues)
            inputs = inputs_of(self, self.links(day), issues, prices).astype(np.float16)
            spread = np.where(prices.is_known[..., None], prices.spread, np.nan)
            self._weeks[day] = inputs, prices.level, spread
        return self._weeks[day]
