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
    """From how many days of its member's errors the model takes the odds."""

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
        rows = _priced(rows)
        bands = DayAheadBands(self.product.base.rules, Views())
        bands.state = self.errors_
        scores = logit(bands.distribution(rows).chance_to_reach(self.product.thresholds))
        return sided(scores, rows["forecast"], self.product.thresholds)


def _priced(rows: Rows) -> Rows:
    """Return the rows with the member's price as their ``forecast``.

    The error of late inputs is left out, because the ``Decider`` applies it to every model.
    """
    return rows.plus({"forecast": rows[rows.members[0]], "late_error": np.zeros(len(rows))})


MODEL = Cut
