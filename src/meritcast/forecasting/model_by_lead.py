"""A copy of a model for each lead, so that any one-step model forecasts several steps."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from meritcast.forecasting.by_lead import in_row_order
from meritcast.forecasting.model import Model
from meritcast.forecasting.prediction import Prediction
from meritcast.forecasting.rows import Rows

# These attributes are the same for every copy, and are taken from the first.
_OF_THE_CLASS = (
    "min_days",
    "needs_members",
    "refits_monthly",
    "extras",
    "missing_columns",
    "columns",
)


class ModelByLead(Model):
    """Each copy learns and forecasts the rows of one lead. An issue has one row for each lead."""

    def __init__(self, models: Sequence[Model]) -> None:
        self._models = models
        first = models[0]
        super().__init__(first.settings, first.product, first.seed)
        for name in _OF_THE_CLASS:
            setattr(self, name, getattr(first, name))

    @property
    def state(self) -> dict[str, Any]:
        return {"leads": [model.state for model in self._models]}

    @state.setter
    def state(self, state: dict[str, Any]) -> None:
        for model, state_of_lead in zip(self._models, state["leads"], strict=True):
            model.state = state_of_lead

    @property
    def refit_days(self) -> int:
        return self._models[0].refit_days

    @property
    def member_days(self) -> int:
        return self._models[0].member_days

    def fit(self, history: Rows) -> Self:
        for model, rows in self._split(history):
            model.fit(rows)
        return self

    def update(self, history: Rows) -> Self:
        for model, rows in self._split(history):
            model.update(rows)
        return self

    def updates_after(self, day: int) -> bool:
        return self._models[0].updates_after(day)

    def predict(self, rows: Rows) -> Prediction:
        by_lead = [Prediction.of(model.predict(part)) for model, part in self._split(rows)]
        quantiles = {
            level: in_row_order([prediction.quantiles[level] for prediction in by_lead], rows)
            for level in by_lead[0].quantiles
        }
        point = in_row_order([prediction.point for prediction in by_lead], rows)
        return Prediction(point, quantiles)

    def abstains(self, rows: Rows) -> np.ndarray | None:
        return self._models[0].abstains(rows)

    def equation(self) -> str | None:
        equations = enumerate((model.equation() for model in self._models), 1)
        return "\n".join(f"Lead {lead}:\n{text}" for lead, text in equations if text) or None

    def _split(self, rows: Rows) -> list[tuple[Model, Rows]]:
        leads = len(self._models)
        return [
            (model, rows.take(slice(first, None, leads)))
            for first, model in enumerate(self._models)
        ]
