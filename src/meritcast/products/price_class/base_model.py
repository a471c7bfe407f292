"""Any day-ahead model, cut at the thresholds."""

from typing import Self

import numpy as np
from pydantic import Field

from meritcast.estimators.platt import logit
from meritcast.forecasting.distribution import Views
from meritcast.forecasting.model import ModelSettings
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.product import DayAheadBands
from meritcast.products.price_class.classifier import PriceClassifier, sided


class CutSettings(ModelSettings):
    memory_days: int = Field(56, ge=7)


class Cut(PriceClassifier):
    """The class of its one member's price, with odds from that price's conformal distribution."""

    Settings = CutSettings

    @property
    def member_days(self) -> int:
        return self.settings.memory_days

    def fit(self, history: Rows) -> Self:
        record = history.last_scored(self.settings.memory_days)
        self.errors_ = DayAheadBands(self.product.base.rules, Views()).fit(_priced(record)).state
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        errors, rows = DayAheadBands(self.product.base.rules, Views()), _priced(rows)
        errors.state = self.errors_
        scores = logit(errors.distribution(rows).chance_to_reach(self.product.thresholds))
        return sided(scores, rows["forecast"], self.product.thresholds)


def _priced(rows: Rows) -> Rows:
    """The error of late inputs is left to the ``Decider``, which applies it to every model."""
    return rows.plus({"forecast": rows[rows.members[0]], "late_error": np.zeros(len(rows))})


MODEL = Cut
