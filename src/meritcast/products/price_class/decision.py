"""From a model's scores to calibrated class probabilities, and from those to a class."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.platt import Platt, sigmoid
from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.distribution import class_columns
from meritcast.forecasting.model import ModelSettings, Search
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.relative import Relative

# How fast the log-odds of reaching a price fall, per unit of `Relative` distance to it.
STEEPNESS = 5.0


class DecisionSettings(ModelSettings):
    """A class is preferred to the one below once it has this share of their joint probability."""

    first_decision: Annotated[float, Search(0.35, 0.65)] = Field(0.5, gt=0, lt=1)  # 1 over 0
    upper_decision: Annotated[float, Search(0.35, 0.65)] = Field(0.5, gt=0, lt=1)  # the others


class Decider(Calibrator):
    """With a ``cost`` matrix, the class is the one of least expected cost.

    Without one it is the likeliest, as ``settings`` tilt it. A baseline has no such settings, and
    keeps the class that defines it. Late inputs bring the probabilities closer together. Those that
    follow day_ahead's distribution are calibrated already, and stay as they are.
    """

    moves_loss = True

    def __init__(
        self,
        thresholds: Sequence[float],
        cost: Sequence[Sequence[float]] | None,
        settings: DecisionSettings | None,
    ) -> None:
        self.thresholds, self.cost, self.settings = thresholds, cost, settings

    def fit(self, record: Rows) -> Self:
        self.platt_ = Platt().fit(tempered(record), record["actual"][:, None] >= self.thresholds)
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        scores, as_given = (
            tempered(rows),
            np.reshape(rows.columns.get("is_calibrated", False), (-1, 1)),
        )
        reaches = np.where(as_given, sigmoid(scores), self.platt_.predict_proba(scores))
        return self._decide(rows["forecast"], reaches)

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        return self._decide(rows["forecast"], sigmoid(rows["forecast"]))

    def _decide(self, scores: np.ndarray, reaches: np.ndarray) -> dict[str, np.ndarray]:
        falling = -np.sort(-reaches, axis=1)  # a higher price is never likelier to be reached
        columns = class_columns(falling)
        chances = np.column_stack([*columns.values()])
        if self.cost is not None:
            chosen = (chances @ np.array(self.cost)).argmin(axis=1)
        elif s := self.settings:
            shares = np.array([s.first_decision] + [s.upper_decision] * (len(self.thresholds) - 1))
            chosen = (chances * np.cumprod([1, *((1 - shares) / shares)])).argmax(axis=1)
        else:
            chosen = (scores >= 0).sum(axis=1)
        return {"class": chosen, **columns}


def tempered(rows: Rows) -> np.ndarray:
    """Return the scores, flattened as much as late inputs widen the price's distribution."""
    if "late_error" not in rows.columns:
        return rows["forecast"]
    usual_error = np.log(4) * Relative(rows).spread / STEEPNESS  # of a logistic distribution
    return rows["forecast"] / np.hypot(1, rows["late_error"] / usual_error)[:, None]
