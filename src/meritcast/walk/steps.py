"""What a walk does with one model: it learns day by day, and forecasts. Any worker can run this."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.rows import Rows
from meritcast.walk.cache import Forecasts


@dataclass(frozen=True)
class Fitted:
    """A model and its members, as they stand on one day."""

    recipe: Recipe
    model: Model
    members: tuple["Fitted | None", ...] = ()  # None for one that has too little history yet

    def annotate(self, rows: Rows) -> Rows:
        """Return one day's rows with ``forecast``, and each member's."""
        absent = {"forecast": self.model.product.no_forecast(len(rows))}
        members = {
            recipe.model: fitted.annotate(rows).columns if fitted else absent
            for recipe, fitted in zip(self.recipe.members, self.members, strict=True)
        }
        rows = plus_members(rows, members)
        return rows.plus(answer(self.model, rows))


def answer(model: Model, rows: Rows) -> dict[str, np.ndarray]:
    """Return the columns of a model's prediction, and mark any rows on which it ``abstains``."""
    columns, marked = model.columns(model.predict(rows), rows), model._abstains(rows)
    return columns if marked is None else columns | {"abstains": marked}


def plus_members(rows: Rows, members: Mapping[str, Mapping[str, np.ndarray]]) -> Rows:
    """Add each member's forecast and any quantiles, from its columns by its name."""
    points = {
        f"member.{name}": np.where(own["abstains"] == 1, np.nan, own["forecast"])
        if "abstains" in own
        else own["forecast"]
        for name, own in members.items()
    }
    return rows.plus(points).plus(
        {
            f"quantiles.member.{n}": own["quantiles"]
            for n, own in members.items()
            if "quantiles" in own
        }
    )


def _learn(model: Model, rows: Rows, stretches: Sequence[np.ndarray]) -> Iterator[int]:
    """Yield each day once the model has learnt what was known before it."""
    for stretch in stretches:
        model.fit(rows.history(stretch[0]))
        yield int(stretch[0])
        for before, day in pairwise(stretch):
            if model.updates_after(before):
                model.update(rows.history(day))
            yield int(day)


def trained(model: Model, rows: Rows, days: np.ndarray) -> Model:
    for _ in _learn(model, rows, [days]):
        pass
    return model


def forecast_days(
    model: Model, rows: Rows, stretches: Sequence[np.ndarray], wanted: Set[int], keep: bool
) -> tuple[Forecasts, dict[str, Any] | None]:
    """Return the forecasts of the ``wanted`` days, and with ``keep`` all that was learnt."""
    days = (day for day in _learn(model, rows, stretches) if day in wanted)
    forecasts = {day: answer(model, rows.unanswered(day)) for day in days}
    return forecasts, model.state if keep else None
