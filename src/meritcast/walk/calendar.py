"""The refit calendar: when a recipe starts to forecast, and on which days its model learns.

The calendar depends on the dates and the data, and never on where a walk starts.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of
from meritcast.walk.history import History

_NEVER = 10**6  # The first day of a recipe that has too little history.
# While history is short, each week adds much to it. So a period between refits that is at least
# this long is halved, until the history is this many periods long.
_LONG_PERIOD_DAYS, _PERIODS_OF_HISTORY = 14, 4


class Calendar:
    """The days on which recipes learn and forecast, over one product's rows."""

    def __init__(self, catalog: Catalog, rows: Rows) -> None:
        self.history = History(catalog.product, rows)
        self._catalog = catalog
        self._days = rows.days

    def min_days(self, recipe: Recipe) -> int:
        """Return how many days with prices must precede the recipe's first forecast."""
        return self._catalog.model(recipe).min_days + self._wait_for_members(recipe, self.min_days)

    def first_day(self, recipe: Recipe) -> int:
        """Return the first day that the recipe has enough history for."""
        count = self._catalog.product.schedule.steps(self.min_days(recipe))
        priced_days = self.history.priced_days
        return int(priced_days[count - 1]) + 1 if count <= len(priced_days) else _NEVER

    def members_start(self, recipe: Recipe, day: int) -> int:
        """Return the first day of its members' forecasts that a recipe learns from on ``day``."""
        return self.history.start_before(day, self._catalog.model(recipe).member_days)

    def members_ready(self, recipe: Recipe) -> int:
        """Return the first day with a forecast from the members that the recipe needs."""
        return self._wait_for_members(recipe, self.first_day)

    def stretches(self, recipe: Recipe, first: int, last: int) -> list[np.ndarray]:
        """Return the runs of days from one refit to the next that touch ``first`` to ``last``."""
        days = self._days[self._days >= self.first_day(recipe)]
        model = self._catalog.model(recipe)
        period = self._periods(days, model.refit_days)
        starts_anew = (np.diff(period) != 0) | (np.diff(days // period) != 0)
        if model.refits_monthly:
            starts_anew |= np.diff(month_of(days)) != 0
        runs = np.split(days, np.flatnonzero(starts_anew) + 1)
        return [run for run in runs if len(run) and run[0] <= last and run[-1] >= first]

    def since_refit(self, recipe: Recipe, day: int) -> np.ndarray:
        """Return the days from the recipe's latest refit up to and including ``day``."""
        stretch = self.stretches(recipe, day, day)[0]
        return stretch[stretch <= day]

    def last_learning(self, recipe: Recipe, days: np.ndarray) -> int:
        """Return the last day on which the model changes, of some ``days`` from a refit on."""
        model = self._catalog.model(recipe)
        updates = [day for before, day in pairwise(days) if model.updates_after(before)]
        return int(updates[-1] if updates else days[0])

    def _periods(self, days: np.ndarray, refit_days: int) -> np.ndarray:
        """Return for each day how many days lie between the refits around it."""
        period = np.full(len(days), refit_days)
        history_days = days - self._days[0]
        while True:
            too_long = (period >= _LONG_PERIOD_DAYS) & (_PERIODS_OF_HISTORY * period > history_days)
            if not too_long.any():
                return period
            period[too_long] //= 2

    def _wait_for_members(self, recipe: Recipe, wait: Callable[[Recipe], int]) -> int:
        """Return the ``wait`` of the member that the recipe cannot start without, or 0."""
        if not recipe.members:
            return 0
        needs = self._catalog.model(recipe).needs_members
        if needs == "none":
            return 0
        waits = [wait(member) for member in recipe.members]
        return max(waits) if needs == "all" else min(waits)
