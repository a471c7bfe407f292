"""Distributions for months ahead, which are wider where load and gas are projected."""

from statistics import NormalDist
from typing import Self

import numpy as np
import pandas as pd

from meritcast.forecasting.calibrator import Calibrated, Calibrator
from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.distribution import SCORES, Distribution
from meritcast.forecasting.forward_curve import ForwardCurve
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import first_day_of, month_of
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED
from meritcast.products.mid_term.schedule import MidTermQuery

# The share by which the price level may move in a month, beyond what a calm year's errors show.
_UNSEEN_WANDER = 0.07
# The normal scores of the edges of a monthly average's band.
_EDGES = np.array([NormalDist().inv_cdf(0.05), NormalDist().inv_cdf(0.95)])
_MOST_SKEW = 0.5


class _Bands(Conformal):
    """The bands on given inputs. They also know how far a month's average may be off."""

    adaptive = False
    month_error_ = 0.0  # The standard deviation of a month's mean scaled error.

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        size = np.abs(rows["forecast"])
        return [size, size * profile, size * np.sqrt(rows["lead"])]

    def fit(self, record: Rows) -> Self:
        super().fit(record)
        hours = {
            "error": record["actual"] - record["forecast"],
            "scale": self.expected_error(record),
        }
        months = pd.DataFrame(hours).groupby([record["day"], record["lead"]]).mean()
        missed = months["error"] / months["scale"] - self.shape_.mean()
        self.month_error_ = float(np.sqrt((missed**2).mean()))
        return self

    def month_deviation(self, rows: Rows) -> np.ndarray:
        """Return each hour's part in the standard deviation of its month's average."""
        return self.month_error_ * self.expected_error(rows)


class _ProjectedBands(_Bands):
    """The bands on projected inputs.

    A year holds few moves of the price level, and the next move may go the other way, or further.
    So each month's error of level counts with both signs, and a random walk is added.
    """

    def distribution(self, rows: Rows) -> Distribution:
        learnt = super().distribution(rows)
        median = learnt.quantiles([0.5])
        distance = np.hypot(learnt.prices - median, SCORES * _wander(rows)[:, None])
        return Distribution(np.clip(median + np.sign(SCORES) * distance, *self.rules.limits))

    def month_deviation(self, rows: Rows) -> np.ndarray:
        return np.hypot(super().month_deviation(rows), _wander(rows))

    def _sample(self, scaled: np.ndarray, record: Rows) -> np.ndarray:
        level = pd.Series(scaled).groupby([record["day"], record["lead"]]).transform("median")
        return np.append(scaled, scaled - 2 * level.to_numpy())


def _wander(rows: Rows) -> np.ndarray:
    """Return the standard deviation of the level's random walk, at each row's lead."""
    return _UNSEEN_WANDER * np.abs(np.nan_to_num(rows["level.91"])) * np.sqrt(rows["lead"])


class TwoWays(Calibrator):
    """Bands from the errors on given inputs where they are given, and else on projected ones.

    With quotes, the forecast becomes the expected price that meets them, and the bands follow.
    An hour whose price is known has that price in every column.
    """

    def __init__(self, schedule: MonthsSchedule, params: MidTermQuery) -> None:
        self.schedule = schedule
        self.params = params
        self.rules = schedule.rules.hourly()
        self.views = params.views(self.rules)
        self.way = GIVEN if params.takes_given else PROJECTED

    def fit(self, record: Rows) -> Self:
        record = self.schedule.asked(record)
        self.errors_ = []
        for way, bands in zip((GIVEN, PROJECTED), self._new_bands(), strict=True):
            bands.fit(record.plus({"forecast": record["forecast"][:, way]}))
            self.errors_.append(bands.state)
        return self

    def calibrate(self, rows: Rows) -> Calibrated:
        rows = rows.plus(self.plain(rows))
        is_given = rows["given"] & (self.way == GIVEN)
        quantiles, month_deviation = self._spread(rows, is_given)
        mean = Distribution(quantiles).mean
        # Each of these is (series, hours), so that quotes and known prices can move them alike.
        prices = {
            "forecast": rows["forecast"][None],
            "mean": mean[None],
            "month_band": self._month_band(mean, month_deviation, rows),
            "quantiles": quantiles.T,
        }
        curve = self._forward_curve(rows, mean)
        if curve:
            prices["forecast"] = prices["mean"]
            prices = {name: curve.moved(values) for name, values in prices.items()}
        known = rows["price.known"]
        is_open = np.isnan(known)
        prices = {name: np.where(is_open, values, known) for name, values in prices.items()}

        distribution = Distribution(prices["quantiles"].T)
        columns = {"forecast": prices["forecast"][0], **self.views.columns(distribution)}
        # Unlike the mean of the moved quantiles, this meets the quotes at the floor or cap too.
        columns["mean"] = prices["mean"][0]
        if self.params.is_monthly:
            columns["base_q05"], columns["base_q95"] = prices["month_band"]
        columns["inputs"] = np.select([~is_open, is_given], ["known", "given"], "projected")
        return Calibrated(columns, distribution)

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        return {"forecast": rows["forecast"][:, self.way]}

    def _new_bands(self) -> tuple[_Bands, _Bands]:
        return _Bands(self.rules, self.views), _ProjectedBands(self.rules, self.views)

    def _spread(self, rows: Rows, is_given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each hour's quantiles and its ``month_deviation``, by the way of its inputs."""
        given, projected = self._new_bands()
        given.state, projected.state = self.errors_
        quantiles = np.where(
            is_given[:, None], given.distribution(rows).prices, projected.distribution(rows).prices
        )
        deviation = np.where(is_given, given.month_deviation(rows), projected.month_deviation(rows))
        return quantiles, deviation

    def _forward_curve(self, rows: Rows, mean: np.ndarray) -> ForwardCurve | None:
        """Return what moves an issue's expected prices to its quotes, if it has any quotes."""
        issue_day = rows["day"][0]
        quotes = self.schedule.quoted(issue_day)
        if not quotes:
            return None
        first_day = int(first_day_of(month_of(issue_day)))
        return ForwardCurve(
            quotes, self.rules, self.params.peak_hours, first_day, mean[None], rows["price.known"]
        )

    def _month_band(self, mean: np.ndarray, deviation: np.ndarray, rows: Rows) -> np.ndarray:
        """Return (2, hours), whose monthly averages are the edges of a lognormal band."""
        month_mean = pd.Series(mean).groupby(rows["lead"]).transform("mean")
        month_deviation = pd.Series(deviation).groupby(rows["lead"]).transform("mean")
        skew = (month_deviation / (month_mean.abs() + 1e-9)).clip(1e-3, _MOST_SKEW).to_numpy()
        edges = mean + deviation * np.expm1(skew * _EDGES[:, None] - skew**2 / 2) / skew
        return np.clip(edges, *self.rules.limits)
