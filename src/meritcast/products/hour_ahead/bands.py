"""Quantiles that allow for an hour without the operator's forecast."""

from typing import Self

import numpy as np

from meritcast.products.conformal import Conformal
from meritcast.products.rows import Rows


class OperatorAware(Conformal):
    """A model used to the operator's price errs more without it, and has no record of that.

    In such an hour the errors are scaled as those of persistence were.
    """

    def fit(self, record: Rows) -> Self:
        self.blind_ = None
        if _lacking(record).mean() < 0.8:
            self.blind_ = Conformal(self.product, self.levels).fit(_without_operator(record)).learnt
        return super().fit(record)

    def _scale(self, rows: Rows) -> np.ndarray:
        scale, lacking = super()._scale(rows), _lacking(rows)
        if not (self.blind_ and lacking.any()):
            return scale
        (blind := Conformal(self.product, self.levels)).learnt = self.blind_
        return np.where(lacking, np.maximum(scale, blind._scale(_without_operator(rows))), scale)


def _lacking(rows: Rows) -> np.ndarray:
    return np.isnan(rows.columns.get("operator_price.h0", np.full(len(rows), np.nan)))


def _without_operator(rows: Rows) -> Rows:
    return rows.plus(dict.fromkeys(["forecast", "operator"], rows["price.h1"]))
