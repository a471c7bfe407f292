"""The baseline."""

import numpy as np

from meritcast.forecasting.drivers import fuel_ratio, times_fuel
from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.conditional import Conditional, ConditionalSettings


class Naive(Conditional):
    """The price 364 days earlier, scaled by the change in the gas price where there is one.

    Settings:
        window_days: After a whole year without prices, it forecasts the mean of this many days.
    """

    Settings = ConditionalSettings

    def _fit(self, hours: Rows, target_day: int) -> None:
        self.otherwise_ = hours["actual"].mean()

    def _predict(self, hours: Rows) -> np.ndarray:
        ratio = fuel_ratio(hours["gas"], hours["gas.year"]) if "gas" in hours.columns else 1
        return times_fuel(np.nan_to_num(hours["price.year"], nan=self.otherwise_), ratio)


MODEL = Naive
