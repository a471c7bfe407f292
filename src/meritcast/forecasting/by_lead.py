"""A calibrator per lead, for products that forecast each interval several times."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from meritcast.forecasting.bands import Bands
from meritcast.forecasting.calibrator import Calibrated
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.rows import Rows

# A lead has too few errors if lead 1 has more than this many times as many.
_MOST_SHORTFALL = 1.5


class CalibratorByLead(Bands):
    """Calibrates each lead on that lead's errors, and adds the column ``lead``.

    In a short record the later leads have few errors. Such a lead also learns from the errors of
    the leads just before it.
    """

    def __init__(self, make_calibrator: Callable[[], Bands], leads: int) -> None:
        self._make_calibrator = make_calibrator
        self._leads = range(1, leads + 1)
        first = make_calibrator()
        self.rules = first.rules
        self.views = first.views

    def fit(self, record: Rows) -> Self:
        self.states_: list[dict[str, Any]] = []
        counts = np.bincount(record["lead"], minlength=len(self._leads) + 1)
        for lead in self._leads:
            first = _first_lead_to_learn_from(lead, counts)
            errors = record.take((first <= record["lead"]) & (record["lead"] <= lead))
            self.states_.append(self._make_calibrator().fit(errors).state)
        return self

    def distribution(self, rows: Rows) -> Distribution:
        by_lead = []
        for lead, state in zip(self._leads, self.states_, strict=True):
            calibrator = self._make_calibrator()
            calibrator.state = state
            by_lead.append(calibrator.distribution(rows.of_lead(lead)).prices)
        return Distribution(in_row_order(by_lead, rows))

    def calibrate(self, rows: Rows) -> Calibrated:
        columns, distribution = super().calibrate(rows)
        return Calibrated(columns | {"lead": rows["lead"]}, distribution)


def in_row_order(by_lead: Sequence[np.ndarray], rows: Rows) -> np.ndarray:
    """Join the values for lead 1, for lead 2 and so on, and put them in the order of ``rows``."""
    positions = np.argsort(np.argsort(rows["lead"], kind="stable"))
    return np.concatenate(by_lead)[positions]


def _first_lead_to_learn_from(lead: int, counts: np.ndarray) -> int:
    """Go back from ``lead`` until there are enough errors. ``counts`` has their number by lead."""
    first = lead
    while first > 1 and _MOST_SHORTFALL * counts[first : lead + 1].sum() < max(counts[1], 1):
        first -= 1
    return first
