"""The walk: fit on calendar dates, update on the days between, and forecast each day in turn.

A day's forecast depends on the calendar and the data, never on where a walk started. So a walk
can be split over cores, and a model trained for a day gives what any backtest gives for that day.
"""

from bisect import bisect_left
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.composition import Fitted, base_forecasts, compose
from meritcast.forecasting.model import Model
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.walk.cache import Cache
from meritcast.walk.fits import Fits
from meritcast.walk.group import GroupFits
from meritcast.walk.memory import Memory
from meritcast.walk.pool import Pool

_MIN_CALIBRATION_DAYS = 7
# The weights of groups lie beside the markets' caches, under a name that no market can have.
_GROUPS = ".groups/weights"


class Followed(NamedTuple):
    """The base product's recipe that another recipe follows, and the days of its issues."""

    walker: "Walker"
    recipe: Recipe
    days: list[int]


class Walker:
    """Walks recipes over a product's rows, and remembers every forecast that it has made.

    Args:
        catalog: The product and its models.
        rows: The product's features.
        seed: For all that is random in the models.
        pool: Where the fits run. By default they run on this machine's cores.
        cache: A folder in which forecasts outlive this process. The base product's walker uses
            the folder of that product beside it, so that no forecast is made twice.
        group: The fits of the market's coupled group, if other zones' walkers share them.
    """

    def __init__(
        self,
        catalog: Catalog,
        rows: Rows,
        seed: int,
        pool: Pool | None = None,
        cache: Path | None = None,
        group: GroupFits | None = None,
    ) -> None:
        catalog = replace(catalog, product=catalog.product.with_defaults_from(rows.market))
        self.seed = seed
        self._pool = pool or Pool()
        if not group and rows.market and rows.market.rules.zones:
            group = GroupFits(rows.market, cache and cache.parents[1] / _GROUPS)
        self._memory = Memory(
            catalog, seed, Cache(cache, rows.day_hashes) if cache else None, group
        )
        self._open(catalog, rows)
        self.base: Walker | None = None
        if rows.base:
            base_cache = cache.with_name(catalog.product.base.name) if cache else None
            self.base = Walker(catalog.base, rows.base, seed, pool, base_cache, group)

    @property
    def product(self) -> Product:
        """The product whose rows are walked."""
        return self.catalog.product

    def before(self, day: int) -> Self:
        """Return the same walker, with only the rows and prices that were known on ``day``."""
        other = copy(self)
        other._open(self.catalog, replace(self.rows.history(day), market=self.rows.market))
        return other

    def as_issued(self) -> Self:
        """Return the same walker, scoring on the terms that its newest issue has."""
        other = copy(self)
        other._open(replace(self.catalog, product=self.product.as_issued(self.rows)), self.rows)
        return other

    def records(
        self, recipes: Sequence[Recipe], first: int, last: int, label: str | None = None
    ) -> list[Rows]:
        """Return each recipe's *record*: the rows with its out-of-sample ``forecast``.

        A record also has the forecasts of the recipe's members. It starts at ``first``, or as soon
        after that day as the recipe has enough history. A ``label`` shows progress.
        """
        self._fits.make(recipes, first, last, label)
        return [self._record(recipe, first, last, label) for recipe in recipes]

    def calibration_start(self, day: int) -> int:
        """Return the first day of the record that the calibrator of ``day`` learns from."""
        return self.history.start_before(day, self.product.params.calibration_days)

    def calibrator(
        self, recipe: Recipe, day: int, record: Rows | None = None, paths: bool = False
    ) -> Calibrator:
        """Return the fitted calibrator of ``day``, which can also draw ``paths`` if asked to.

        A caller that has a ``record`` from the ``calibration_start`` on may pass it, to save time.
        """
        start = self.calibration_start(day)
        record = record or self.records([recipe], start, day)[0]
        past = record.between(start, day).history(day).scored()
        calibrator = self.catalog.calibrator(recipe).fit(past)
        if paths:
            calibrator.fit_paths(past)
        return calibrator

    def fitted(self, recipe: Recipe, day: int) -> Fitted:
        """Return the model as the walk has it when it forecasts ``day``."""
        return self._fits.fitted(recipe, day)

    def equation(self, recipe: Recipe) -> str | None:
        """Return the newest fit in readable form, for a model that has such a form."""
        if self.catalog.model_class(recipe.model).equation is Model.equation:
            return None
        return self.fitted(recipe, self.rows.days[-1]).model.equation()

    def identity(self, recipe: Recipe) -> str:
        """Return a hash of all that a recipe's forecasts depend on, other than the rows."""
        return self._memory.identity(recipe)

    def days_needed(self, recipe: Recipe) -> int:
        """Return how many days of prices must precede the recipe's first calibrated forecast."""
        days = self.calendar.min_days(recipe) + _MIN_CALIBRATION_DAYS
        days = max(days, self.product.inputs.fewest_days) + 1
        # A product that follows a point forecast calibrates the result, so it waits for its base.
        if self.base and not self.product.follows_distribution:
            base_recipe = self.catalog.followed(recipe)
            if base_recipe:
                days = max(days, self.base.days_needed(base_recipe))
        return days

    def followed(self, recipe: Recipe, days: np.ndarray) -> Followed | None:
        """Return what the recipe follows on these ``days``: the base's latest issue on each.

        The base product is left out for as long as it has too little history.
        """
        base = self.base
        base_recipe = self.catalog.followed(recipe) if base else None
        if not (base and base_recipe):
            return None
        latest = np.searchsorted(base.rows.days, days, "right") - 1
        issues = np.unique(base.rows.days[latest[latest >= 0]]).tolist()
        if self.product.follows_distribution:
            start = bisect_left(issues, base.days_needed(base_recipe), key=base.history.days_found)
        else:
            start = bisect_left(issues, base.calendar.first_day(base_recipe))
        return Followed(base, base_recipe, issues[start:]) if issues[start:] else None

    def _open(self, catalog: Catalog, rows: Rows) -> None:
        self.catalog = catalog
        self.rows = rows
        self._fits = Fits(catalog, rows, self.seed, self._pool, self._memory)
        self.calendar = self._fits.calendar
        self.history = self.calendar.history

    def _record(self, recipe: Recipe, first: int, last: int, label: str | None) -> Rows:
        rows = self.rows.between(max(first, self.calendar.first_day(recipe)), last)
        self._fits.make(recipe.members, rows.days[0], last)
        followed = self.followed(recipe, rows.days)
        return compose(
            self.product,
            rows,
            self._fits.members(recipe, rows),
            lambda handed: self._fits.columns(recipe, handed),
            self._base_forecasts(followed, label) if followed else None,
        )

    def _base_forecasts(self, followed: Followed, label: str | None) -> Rows:
        base, recipe, days = followed
        start = base.calibration_start(days[0]) if self.product.follows_distribution else days[0]
        (record,) = base.records([recipe], start, days[-1], label)
        return base_forecasts(
            self.product, record, days, lambda day: base.calibrator(recipe, day, record)
        )
