"""Someone else's forecast of the price, as a model."""

from typing import Any

import numpy as np

from meritcast.forecasting.model import Model, ModelSettings
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules


class VendorSettings(ModelSettings):
    """Which of the market's columns holds the vendor's forecast."""

    column: str = "vendor_price"


class Vendor(Model):
    """The value of the vendor's column, as known at the issue time.

    Where the column has no value, an ensemble goes without this member. Used alone, the model
    then gives the baseline's forecast.
    """

    Settings = VendorSettings
    min_days = 1
    sees_all_leads = True
    is_quoted = True
    otherwise = "price.w1"  # The column of the rows that holds the baseline's forecast.

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, Any]:
        return {"column": product.params.vendor} if product.params.vendor else {}

    @classmethod
    def missing_columns(cls, rules: Rules, settings: Any) -> str | None:
        column = rules.column_named(settings.column)
        if column in rules.covariates and cls._comes_in_time(rules, column):
            return None
        return f"{settings.column}, listed in `known` as a forecast"

    @staticmethod
    def _comes_in_time(rules: Rules, column: str) -> bool:
        return rules.is_known_ahead(column)

    @property
    def days_read(self) -> int:
        """The model reads only the horizon, but must state a day to be handed the market."""
        return 1

    def predict(self, rows: Rows) -> np.ndarray:
        given = self._given(rows)
        return np.where(np.isnan(given), rows[self.otherwise], given)

    def abstains(self, rows: Rows) -> np.ndarray:
        return np.isnan(self._given(rows))

    def _given(self, rows: Rows) -> np.ndarray:
        clock = self.product.clock
        column = self.product.rules.column_named(self.settings.column)
        by_issue = [issue.known(column, clock.local(issue["time"])) for issue in rows.issues()]
        return np.concatenate(by_issue)
