"""All that has been learnt for one day: a fitted model, its calibrator, and those of its base."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.catalog import Catalog
from meritcast.forecasting.composition import Fitted, base_forecasts
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.walk.needs import require_history
from meritcast.walk.walker import Walker


@dataclass(frozen=True)
class Learnt:
    """A recipe's walk, stopped at one day."""

    catalog: Catalog
    fitted: Fitted
    calibrator: Calibrator
    base: "Learnt | None" = None  # Of the product whose forecast the recipe follows.

    @classmethod
    def on(cls, walker: Walker, recipe: Recipe, day: int, paths: bool = True) -> Self:
        """Return what a backtest has learnt when it forecasts ``day``, and draws any ``paths``."""
        require_history(walker, [recipe], day)
        calibrator = walker.calibrator(recipe, day, paths=paths)
        followed = walker.followed(recipe, np.array([day]))
        base = None
        if followed:
            base = cls.on(followed.walker, followed.recipe, followed.days[0], paths=False)
        return cls(walker.catalog, walker.fitted(recipe, day), calibrator, base)

    def with_base(self) -> Iterator["Learnt"]:
        """Yield this object, and then that of any base product."""
        yield self
        if self.base:
            yield from self.base.with_base()

    @property
    def reads_neighbours(self) -> bool:
        """Whether any of the models, or of the base's, reads the other zones of a group."""
        return any(part.catalog.needs_group(part.fitted.recipe) for part in self.with_base())

    @property
    def days_read(self) -> int:
        """How many days of history the models and the base read, beside the product's features."""
        days = [self.catalog.model(recipe).days_read for recipe in self.fitted.recipe.family()]
        if self.base:
            base_product = self.base.catalog.product
            # The base's latest issue may lie so many days before this product's.
            age = math.ceil(base_product.schedule.days_per_issue) - 1
            days += [self.base.days_read, base_product.inputs.reach_days + age]
        return max(days)

    def forecast(self, product: Product, features: Rows) -> Rows:
        """Return the last issue among ``features``, with the ``forecast`` before calibration.

        ``product`` is the catalog's product, as a request wants it.
        """
        rows = features.unanswered(features.days[-1])
        rows = rows.take(rows["issued"] == rows["issued"][-1])
        base_rows = None
        if self.base and features.base:
            record = self.base.forecast(product.base, features.base)
            calibrator = self.base.calibrator_for(product.base)
            base_rows = base_forecasts(product, record, record.days, lambda day: calibrator)
        return self.fitted.forecast(product, rows, features.market, base_rows)

    def calibrator_for(self, product: Product) -> Calibrator:
        """Return the fitted calibrator, as one that gives the columns which a request wants."""
        calibrator = product.calibrator(self.fitted.model.settings)
        calibrator.state = self.calibrator.state
        return calibrator
