"""How models are composed: a recipe is handed the out-of-sample forecasts of other recipes.

``compose`` is the one function that does so, in a walk and in a saved model alike.

- The forecasts of a recipe's *members* are columns of its rows, which its model learns from and
  predicts with. A member may be a model of the base product, as when prices are cut into classes.
- The forecast of the base product's champion is handed over last, to ``Product.follow``. No model
  learns from it, so a new champion of the base product voids no fit.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.model import Model
from meritcast.forecasting.product import Product
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows, joined
from meritcast.market.table import MarketData

Columns = Mapping[str, np.ndarray]


def compose(
    product: Product,
    rows: Rows,
    members: Mapping[str, Columns],
    predict: Callable[[Rows], Columns],
    base: Rows | None = None,
) -> Rows:
    """Return the rows with a recipe's ``forecast``, and with the forecasts of its members.

    Args:
        product: The product that the forecast is for.
        rows: The features.
        members: What each member has predicted for these rows, by the member's name.
        predict: Gives the columns of the recipe's model, for rows with the members' forecasts.
        base: What ``base_forecasts`` returned, if the recipe follows the base product.
    """
    rows = with_members(rows, members)
    rows = rows.plus(predict(rows))
    return product.follow(rows, base) if base else rows


def with_members(rows: Rows, members: Mapping[str, Columns]) -> Rows:
    """Add each member's forecast as ``member.<name>``, and any quantiles that it gave."""
    points, quantiles = {}, {}
    for name, columns in members.items():
        forecast = columns["forecast"]
        if "abstains" in columns:
            forecast = np.where(columns["abstains"] == 1, np.nan, forecast)
        points[f"member.{name}"] = forecast
        if "quantiles" in columns:
            quantiles[f"quantiles.member.{name}"] = columns["quantiles"]
    return rows.plus(points | quantiles)


def base_forecasts(
    product: Product, record: Rows, days: Iterable[int], calibrator_on: Callable[[int], Calibrator]
) -> Rows:
    """Return the base product's forecasts in the form that ``product.follow`` takes.

    Args:
        product: The product that follows.
        record: The base product's rows, with its model's ``forecast``.
        days: The days of the base product's issues that are followed.
        calibrator_on: Gives the base product's calibrator for one of those days.
    """
    if not product.follows_distribution:
        return record
    calibrated = []
    for day in days:
        rows = record.unanswered(day)
        calibrated.append(rows.plus(calibrator_on(day).to_follow(rows)).columns)
    return Rows(joined(calibrated))


@dataclass(frozen=True)
class Fitted:
    """A model and its members, as they stand on one day."""

    recipe: Recipe
    model: Model
    members: tuple["Fitted | None", ...] = ()  # A member with too little history is None.

    def forecast(
        self, product: Product, rows: Rows, market: MarketData | None, base: Rows | None = None
    ) -> Rows:
        """Return one day's rows with ``forecast``. The arguments are those of ``compose``."""
        members: dict[str, Columns] = {}
        for recipe, member in zip(self.recipe.members, self.members, strict=True):
            if member:
                members[recipe.model] = member.forecast(product, rows, market).columns
            else:
                members[recipe.model] = {"forecast": self.model.product.no_forecast(len(rows))}
        return compose(
            product, rows, members, lambda handed: predicted(self.model, handed, market), base
        )


def predicted(model: Model, rows: Rows, market: MarketData | None) -> dict[str, np.ndarray]:
    """Return the columns of a model's prediction for one day's unanswered ``rows``.

    A model that reads the ``market`` is handed only the part that was known on that day.
    """
    if model.days_read and market:
        rows = rows.with_known_part(market, model.days_read)
    columns = model.columns(model.predict(rows), rows)
    abstains = model.abstains(rows)
    return columns if abstains is None else columns | {"abstains": abstains}
