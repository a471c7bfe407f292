"""The forecast to beat."""

from typing import Any

import numpy as np

from meritcast.forecasting.model import Model
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.hour_ahead.features import is_forecast


class Operator(Model):
    """The system operator's own forecast, or the latest price in an hour without one."""

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        return None if is_forecast(rules, "operator_price") else "operator_price, known hour_ahead"

    def predict(self, rows: Rows) -> np.ndarray:
        return rows["operator"]


MODEL = Operator
