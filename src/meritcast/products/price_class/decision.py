"""From a model's scores to calibrated class probabilities, and from those to a class."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.platt import Platt, sigmoid
from meritcast.forecasting.calibrator import Calibrated, Calibrator
from meritcast.forecasting.distribution import class_columns
from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.relative import Relative

# How fast the log-odds of reaching a price fall, per unit of `Relative` distance to that price.
STEEPNESS = 5.0


class DecisionSettings(ModelSettings):
    """A class is preferred to the one below once it has this share of their joint probability."""

    # The share at which class 1 is preferred to class 0.
    first_decision: Annotated[float, Search(0.35, 0.65)] = Field(0.5, gt=0, lt=1)
    # The share at which any higher class is preferred to the class below it.
    upper_decision: Annotated[float, Search(0.35, 0.65)] = Field(0.5, gt=0, lt=1)


class Decider(Calibrator):
    """Calibrates a model's log-odds by Platt scaling, and chooses each hour's class.

    With a ``cost`` matrix, the class is the one of least expected cost. Without that matrix it is
    the likeliest class, as ``settings`` tilt the choice. A baseline has no such settings, and keeps
    the class that defines the baseline.

    Late inputs bring the probabilities closer together. Probabilities that follow day_ahead's
    distribution are calibrated already, and stay as they are.
    """

    moves_loss = True

    def __init__(
        self,
        thresholds: Sequence[float],
        cost: Sequence[Sequence[float]] | None,
        settings: DecisionSettings | None,
    ) -> None:
        self.thresholds = thresholds
        self.cost = cost
        self.settings = settings

    def fit(self, record: Rows) -> Self:
        self.platt_ = Platt().fit(tempered(record), record["actual"][:, None] >= self.thresholds)
        return self

    def calibrate(self, rows: Rows) -> Calibrated:
        scores = tempered(rows)
        chances_to_reach = self.platt_.predict_proba(scores)
        if "is_calibrated" in rows.columns:
            is_calibrated = rows["is_calibrated"][:, None]
            chances_to_reach = np.where(is_calibrated, sigmoid(scores), chances_to_reach)
        return Calibrated(self._decide(rows["forecast"], chances_to_reach))

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        return self._decide(rows["forecast"], sigmoid(rows["forecast"]))

    def _decide(self, scores: np.ndarray, chances_to_reach: np.ndarray) -> dict[str, np.ndarray]:
        # A higher price must never be likelier to be reached than a lower price.
        descending = -np.sort(-chances_to_reach, axis=1)
        columns = class_columns(descending)
        chances = np.column_stack(list(columns.values()))
        if self.cost is not None:
            chosen = (chances @ np.array(self.cost)).argmin(axis=1)
        elif self.settings:
            shares = np.full(len(self.thresholds), self.settings.upper_decision)
            shares[0] = self.settings.first_decision
            chosen = (chances * np.cumprod([1, *((1 - shares) / shares)])).argmax(axis=1)
        else:
            chosen = (scores >= 0).sum(axis=1)
        return {"class": chosen, **columns}


def tempered(rows: Rows) -> np.ndarray:
    """Return the scores, flattened as much as late inputs widen the price's distribution."""
    if "late_error" not in rows.columns:
        return rows["forecast"]
    # This is the mean absolute error of the logistic distribution that the scores describe.
    usual_error = np.log(4) * Relative(rows).spread / STEEPNESS
    return rows["forecast"] / np.hypot(1, rows["late_error"] / usual_error)[:, None]
