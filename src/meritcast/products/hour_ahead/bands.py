"""Quantiles that allow for an hour without the operator's forecast."""

from typing import Self

import numpy as np

from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.distribution import Distribution
from meritcast.forecasting.rows import Rows
from meritcast.products.hour_ahead.features import has_finer_prices

# A model whose record lacks the operator's forecast in this share of hours is used to its absence.
_MOSTLY = 0.8


class HourAheadBands(Conformal):
    """Expects larger errors after large moves, and where a forecast is far from recent prices."""

    def fit(self, record: Rows) -> Self:
        self.is_fine_ = has_finer_prices(record)
        return super().fit(record)

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        forecast = rows["forecast"]
        gaps = [forecast - rows[name] for name in ("price.h1", "price.level", "operator")]
        if self.is_fine_:
            gaps.append(rows["price.last"] - rows["price.h1"])
        moves = np.abs(np.diff(rows["price.hours"]))
        return [*np.abs([forecast, *gaps]), moves[:, :2].mean(axis=1), moves.mean(axis=1) * profile]


class OperatorAware(HourAheadBands):
    """Widens the band of an hour without the operator's forecast.

    A model that is used to that forecast errs more without it, and has no record of such errors.
    So in such an hour, its errors are expected to be as large as those of persistence were.
    """

    def fit(self, record: Rows) -> Self:
        self.persistence_ = None
        if _lacks_operator(record).mean() < _MOSTLY:
            bands = HourAheadBands(self.rules, self.views)
            self.persistence_ = bands.fit(_as_persistence(record)).state
        return super().fit(record)

    def distribution(self, rows: Rows) -> Distribution:
        usual = super().distribution(rows)
        lacks_operator = _lacks_operator(rows)
        if not (self.persistence_ and lacks_operator.any()):
            return usual
        persistence = HourAheadBands(self.rules, self.views)
        persistence.state = self.persistence_
        ratio = persistence.expected_error(_as_persistence(rows)) / self.expected_error(rows)
        widening = np.where(lacks_operator, ratio.clip(1), 1)[:, None]
        forecast = rows["forecast"][:, None]
        prices = forecast + widening * (usual.prices - forecast)
        return Distribution(np.clip(prices, *self.rules.limits))


def _lacks_operator(rows: Rows) -> np.ndarray:
    return np.isnan(rows.columns.get("operator_price.h0", np.full(len(rows), np.nan)))


def _as_persistence(rows: Rows) -> Rows:
    """Return the rows with the last hour's price as the model's and the operator's forecast."""
    return rows.plus({"forecast": rows["price.h1"], "operator": rows["price.h1"]})
