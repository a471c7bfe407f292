"""A copy of a model for each lead, so that any one-step model forecasts several steps."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from meritcast.forecasting.by_lead import in_row_order
from meritcast.forecasting.model import Model
from meritcast.forecasting.prediction import Prediction
from meritcast.forecasting.rows import Rows


class ModelByLead(Model):
    """Each copy learns and forecasts its own lead's rows. An issue has one row for each lead."""

    def __init__(self, models: Sequence[Model]) -> None:
        first, self._models = models[0], models
        super().__init__(first.settings, first.product, first.seed)
        names = (
            "min_days",
            "needs_members",
            "refits_monthly",
            "extras",
            "missing_columns",
            "columns",
        )
        vars(self).update({name: getattr(first, name) for name in names})

    @property
    def state(self) -> dict[str, Any]:
        return {"leads": [model.state for model in self._models]}

    @state.setter
    def state(self, state: dict[str, Any]) -> None:
        for model, own in zip(self._models, state["leads"], strict=True):
            model.state = own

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
        each = [Prediction.of(model.predict(own)) for model, own in self._split(rows)]
        quantiles = {
            level: in_row_order([own.quantiles[level] for own in each], rows)
            for level in each[0].quantiles
        }
        return Prediction(in_row_order([own.point for own in each], rows), quantiles)

    def abstains(self, rows: Rows) -> np.ndarray | None:
        return self._models[0].abstains(rows)

    def equation(self) -> str | None:
        each = enumerate((model.equation() for model in self._models), 1)
        return "\n".join(f"Lead {lead}:\n{text}" for lead, text in each if text) or None

    def _split(self, rows: Rows) -> list[tuple[Model, Rows]]:
        step = len(self._models)
        return [(model, rows.take(slice(k, None, step))) for k, model in enumerate(self._models)]
