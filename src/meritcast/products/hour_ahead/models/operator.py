"""The forecast to beat."""

from typing import Any

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.hour_ahead.features import operator_column


class Operator(Model):
    """The system operator's forecast, or else the latest price. It has no settings."""

    is_quoted = True

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        return None if operator_column(rules) else "operator_price, known hour_ahead"

    def predict(self, rows: Rows) -> np.ndarray:
        return rows["operator"]


MODEL = Operator
