"""The thesis's hybrids: an ARMAX module corrects the kernel regression."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.arma import Armax
from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.thesis import Single

_FOLDS = 3


class ArmaxSettings(ModelSettings):
    ar_order: Annotated[int, Search(1, 4)] = Field(2, ge=0, le=24)
    ma_order: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=24)


class Hybrid(Single):
    """The module is fitted on out-of-fold residuals, with whole weeks held out.

    Its inputs are those of the first stage, the hour of the day, and whether it is a rest day.
    """

    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        super()._learn(hours, x, y, validation)
        chosen, fold = x[:, self.columns_], np.arange(len(y)) // min(168, len(y) // _FOLDS) % _FOLDS
        residuals = y.copy()
        for held in (fold == k for k in range(_FOLDS)):
            train = self._sample(~held)
            machine = self._machine(self.machine_.width, classify=False).fit(
                chosen[train], y[train]
            )
            residuals[held] -= machine.predict(chosen[held])
        self.armax_ = Armax(self.settings.ar_order, self.settings.ma_order)
        # Spikes are cut down, or their mean would shift every hour.
        limit = 3 * np.abs(residuals).mean()
        self.armax_.fit(_exogenous(hours, chosen), np.clip(residuals, -limit, limit))

    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        return super()._apply(hours, x) + self.armax_.simulate(
            _exogenous(hours, x[:, self.columns_])
        )


def _exogenous(hours: Rows, x: np.ndarray) -> np.ndarray:
    return np.column_stack(
        [np.clip(x, -1, 1), hours["rest"], hours["slot"][:, None] == np.arange(24)]
    )
