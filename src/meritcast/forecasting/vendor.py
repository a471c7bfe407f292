"""Someone else's forecast of the price, as a model."""

from typing import Any

import numpy as np

from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules


class VendorSettings(ModelSettings):
    column: str = "vendor_price"


class Vendor(Model):
    """The column's value, as known at the issue time.

    Where it has none, an ensemble goes without it, and on its own it gives the baseline's forecast.
    """

    Settings = VendorSettings
    min_days, sees_all_leads, is_quoted = 1, True, True
    otherwise = "price.w1"

    @classmethod
    def implied_settings(cls, params: Any) -> dict[str, Any]:
        return {"column": params.vendor} if params.vendor else {}

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        if settings.column in rules.columns[1:] and cls._comes_in_time(rules, settings.column):
            return None
        return f"{settings.column}, listed in `known` as a forecast"

    @staticmethod
    def _comes_in_time(rules: Rules, column: str) -> bool:
        return rules.is_known_ahead(column)

    @property
    def days_read(self) -> int:
        """It reads only the horizon, but must state a day to be handed the market."""
        return 1

    def predict(self, rows: Rows) -> np.ndarray:
        return np.where(np.isnan(given := self._given(rows)), rows[self.otherwise], given)

    def abstains(self, rows: Rows) -> np.ndarray:
        return np.isnan(self._given(rows))

    def _given(self, rows: Rows) -> np.ndarray:
        local, column = self.product.clock.local, self.settings.column
        return np.concatenate([own.known(column, local(own["time"])) for own in rows.issues()])
