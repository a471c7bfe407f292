"""Quantiles that allow for an hour without the operator's forecast."""

from typing import Self

import numpy as np

from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.rows import Rows
from meritcast.products.hour_ahead.features import has_finer_prices


class HourAheadBands(Conformal):
    def fit(self, record: Rows) -> Self:
        self.is_fine_ = has_finer_prices(record)
        return super().fit(record)

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        forecast, moves = rows["forecast"], np.abs(np.diff(rows["price.hours"]))
        gaps = [forecast - rows[name] for name in ("price.h1", "price.level", "operator")]
        gaps += [rows["price.last"] - rows["price.h1"]] * self.is_fine_
        return [*np.abs([forecast, *gaps]), moves[:, :2].mean(axis=1), moves.mean(axis=1) * profile]


class OperatorAware(HourAheadBands):
    """A model used to the operator's price errs more without it, and has no record of that.

    In such an hour the errors are scaled as those of persistence were.
    """

    def fit(self, record: Rows) -> Self:
        self.blind_ = None
        if _no_operator(record).mean() < 0.8:
            self.blind_ = (
                HourAheadBands(self.rules, self.views).fit(_without_operator(record)).state
            )
        return super().fit(record)

    def distribution(self, rows: Rows) -> Distribution:
        usual, blind_hours = super().distribution(rows), _no_operator(rows)
        if not (self.blind_ and blind_hours.any()):
            return usual
        (blind := HourAheadBands(self.rules, self.views)).state = self.blind_
        wider = blind.expected_error(_without_operator(rows)) / self.expected_error(rows)
        wider, forecast = (
            np.where(blind_hours, wider.clip(1), 1)[:, None],
            rows["forecast"][:, None],
        )
        return Distribution(
            np.clip(forecast + wider * (usual.prices - forecast), *self.rules.limits)
        )


def _no_operator(rows: Rows) -> np.ndarray:
    return np.isnan(rows.columns.get("operator_price.h0", np.full(len(rows), np.nan)))


def _without_operator(rows: Rows) -> Rows:
    return rows.plus(dict.fromkeys(["forecast", "operator"], rows["price.h1"]))
