"""The thesis's hybrids: an ARMAX module corrects the kernel regression."""

from typing import Annotated

import numpy as np
from pydantic import Field

from meritcast.estimators.arma import Armax
from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.mid_term.thesis import Single

_FOLDS = 3
_WEEK_HOURS = 168
# Residuals are clipped at this many times their mean size, or spikes would shift every hour.
_LARGEST_RESIDUAL = 3


class ArmaxSettings(ModelSettings):
    """The settings that ``Hybrid`` explains."""

    ar_order: Annotated[int, Search(1, 4)] = Field(2, ge=0, le=24)
    ma_order: Annotated[int, Search(0, 2)] = Field(1, ge=0, le=24)


class Hybrid(Single):
    """A kernel regression, plus an ARMAX module that is fitted on its out-of-fold residuals.

    Whole weeks are held out. The module's inputs are those of the kernel regression, the hour of
    the day, and whether the day is a rest day.

    Settings:
        ar_order: How many lags of the residual enter the module.
        ma_order: How many lags of the module's shocks enter it.
    """

    def _learn(self, hours: Rows, x: np.ndarray, y: np.ndarray, validation: np.ndarray) -> None:
        super()._learn(hours, x, y, validation)
        chosen = x[:, self.columns_]
        block_hours = min(_WEEK_HOURS, len(y) // _FOLDS)
        fold = np.arange(len(y)) // block_hours % _FOLDS
        residuals = y.copy()
        for number in range(_FOLDS):
            is_held_out = fold == number
            train = self._sample(~is_held_out)
            machine = self._machine(self.machine_.width, classify=False)
            machine.fit(chosen[train], y[train])
            residuals[is_held_out] -= machine.predict(chosen[is_held_out])
        limit = _LARGEST_RESIDUAL * np.abs(residuals).mean()
        self.armax_ = Armax(self.settings.ar_order, self.settings.ma_order)
        self.armax_.fit(_exogenous(hours, chosen), np.clip(residuals, -limit, limit))

    def _apply(self, hours: Rows, x: np.ndarray) -> np.ndarray:
        correction = self.armax_.simulate(_exogenous(hours, x[:, self.columns_]))
        return super()._apply(hours, x) + correction


def _exogenous(hours: Rows, x: np.ndarray) -> np.ndarray:
    """Return the module's inputs, with the scaled inputs ``x`` held within their training range."""
    is_hour = hours["slot"][:, None] == np.arange(24)
    return np.column_stack([np.clip(x, -1, 1), hours["rest"], is_hour])
