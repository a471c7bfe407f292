"""A calibrator per lead, for products that forecast each interval several times."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from meritcast.forecasting.bands import Bands
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.rows import Rows


class CalibratorByLead(Bands):
    """Calibrates each lead on its own errors, and adds the column ``lead``.

    A lead with too few of them, as in a short record, adds those of the leads before it.
    """

    def __init__(self, make: Callable[[], Bands], leads: int) -> None:
        self._make, self._leads = make, range(1, leads + 1)
        self.views = make().views

    def fit(self, record: Rows) -> Self:
        self.states_: list[dict[str, Any]] = []
        counts = np.bincount(record["lead"], minlength=len(self._leads) + 1)
        for lead in self._leads:
            nearest = lead
            while 1.5 * counts[nearest : lead + 1].sum() < max(counts[1], 1) and nearest > 1:
                nearest -= 1
            own = record.take((nearest <= record["lead"]) & (record["lead"] <= lead))
            self.states_.append(self._make().fit(own).state)
        return self

    def distribution(self, rows: Rows) -> Distribution:
        each = []
        for lead, state in zip(self._leads, self.states_, strict=True):
            (calibrator := self._make()).state = state
            each.append(calibrator.distribution(rows.of_lead(lead)).prices)
        return Distribution(in_row_order(each, rows))

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        return super().apply(rows) | {"lead": rows["lead"]}


def in_row_order(by_lead: Sequence[np.ndarray], rows: Rows) -> np.ndarray:
    """Join the values of lead 1's rows, of lead 2's, and so on."""
    return np.concatenate(by_lead)[np.argsort(np.argsort(rows["lead"], kind="stable"))]
