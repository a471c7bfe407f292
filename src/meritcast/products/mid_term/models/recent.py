"""The rule that any champion must beat."""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.conditional import Conditional, ConditionalSettings

# The weight of the last quarter's median. The last year's median has the rest.
_QUARTER_SHARE = 0.7
# The year's level counts as at most this many times the quarter's.
_HIGHEST_LEVEL = 1.3


class Recent(Conditional):
    """The median price by day type and hour: 70% the last quarter's, and 30% the last year's.

    The year's level counts as at most 1.3 times the quarter's, so that a past crisis is forgotten.

    Settings:
        window_days: After a whole year without prices, it forecasts the mean of this many days.
    """

    Settings = ConditionalSettings

    def _fit(self, hours: Rows, target_day: int) -> None:
        self.otherwise_ = hours["actual"].mean()

    def _predict(self, hours: Rows) -> np.ndarray:
        quarter, year = hours["profile.91"], hours["profile.365"]
        quarter_level = max(hours["level.91"][0], 0)
        year_level = hours["level.365"][0]
        if year_level > _HIGHEST_LEVEL * quarter_level:
            year = year * _HIGHEST_LEVEL * quarter_level / year_level
        mixed = _QUARTER_SHARE * quarter + (1 - _QUARTER_SHARE) * year
        return np.nan_to_num(mixed, nan=self.otherwise_)


MODEL = Recent
