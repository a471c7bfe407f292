"""Distributions for months ahead, which are wider where load and gas are projected."""

from statistics import NormalDist
from typing import Self

import numpy as np
import pandas as pd

from meritcast.forecasting.calibrator import Calibrator
from meritcast.forecasting.conformal import Conformal
from meritcast.forecasting.distribution import SCORES, Distribution
from meritcast.forecasting.forward_curve import ForwardCurve
from meritcast.forecasting.months import MonthsSchedule
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import first_day_of, month_of
from meritcast.products.mid_term.conditional import GIVEN, PROJECTED
from meritcast.products.mid_term.schedule import MidTermQuery

_UNSEEN_WANDER = 0.07  # of the level in a month, which a calm year's errors do not show
_EDGES = np.array([*map(NormalDist().inv_cdf, (0.05, 0.95))])  # of a monthly average's band
_MOST_SKEW = 0.5


class _Bands(Conformal):
    adaptive = False
    month_error_ = 0.0  # the standard deviation of a month's mean scaled error

    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        size = np.abs(rows["forecast"])
        return [size, size * profile, size * np.sqrt(rows["lead"])]

    def fit(self, record: Rows) -> Self:
        super().fit(record)
        hours = {"error": record["actual"] - record["forecast"], "scale": self._scale(record)}
        months = pd.DataFrame(hours).groupby([record["day"], record["lead"]]).mean()
        missed = months["error"] / months["scale"] - self.shape_.mean()
        self.month_error_ = float(np.sqrt((missed**2).mean()))
        return self

    def month_deviation(self, rows: Rows) -> np.ndarray:
        """Return each hour's part in the standard deviation of its month's average."""
        return self.month_error_ * self._scale(rows)


class _ProjectedBands(_Bands):
    """A year holds few moves of the level, and the next may go the other way, or further.

    So each month's error of level counts with both signs, and a random walk is added.
    """

    def distribution(self, rows: Rows) -> Distribution:
        learnt = super().distribution(rows)
        middle = learnt.quantiles([0.5])
        reach = np.hypot(learnt.prices - middle, SCORES * _wander(rows)[:, None])
        return Distribution(np.clip(middle + np.sign(SCORES) * reach, *self.rules.limits))

    def month_deviation(self, rows: Rows) -> np.ndarray:
        return np.hypot(super().month_deviation(rows), _wander(rows))

    def _sample(self, scaled: np.ndarray, record: Rows) -> np.ndarray:
        level = pd.Series(scaled).groupby([record["day"], record["lead"]]).transform("median")
        return np.append(scaled, scaled - 2 * level.to_numpy())


def _wander(rows: Rows) -> np.ndarray:
    return _UNSEEN_WANDER * np.abs(np.nan_to_num(rows["level.91"])) * np.sqrt(rows["lead"])


class TwoWays(Calibrator):
    """Bands from the errors on given inputs where they are given, and else on projected ones.

    With quotes, the forecast becomes the expected price that meets them, and the bands follow.
    An hour whose price is known has that price in every column.
    """

    def __init__(self, schedule: MonthsSchedule, params: MidTermQuery) -> None:
        self.schedule, self.rules, self.params = schedule, schedule.rules.hourly(), params
        self.views = params.views(self.rules)
        self.way = GIVEN if params.takes_given else PROJECTED

    def fit(self, record: Rows) -> Self:
        record = self.schedule.asked(record)
        self.errors_ = [
            self._bands(way).fit(record.plus({"forecast": record["forecast"][:, way]})).state
            for way in (GIVEN, PROJECTED)
        ]
        return self

    def apply(self, rows: Rows) -> dict[str, np.ndarray]:
        given, rows = rows["given"] & (self.way == GIVEN), rows.plus(self.plain(rows))
        ways = [self._bands(GIVEN), self._bands(PROJECTED)]
        ways[0].state, ways[1].state = self.errors_
        prices = np.where(given[:, None], *(way.distribution(rows).prices for way in ways))
        mean = Distribution(prices).mean
        band = self._month_band(
            mean, np.where(given, *(w.month_deviation(rows) for w in ways)), rows
        )
        every, known = np.vstack([rows["forecast"], mean, band, prices.T]), rows["price.known"]
        if quotes := self.schedule.quoted(day := rows["day"][0]):
            first, every[0] = int(first_day_of(month_of(day))), mean
            curve = ForwardCurve(
                quotes, self.rules, self.params.peak_hours, first, mean[None], known
            )
            every = curve.moved(every)
        every = np.where(np.isnan(known), every, known)

        columns = {"forecast": every[0], **self.views.columns(Distribution(every[4:].T))}
        columns["mean"] = every[1]  # which meets the quotes, also at the floor or the cap
        if self.params.is_monthly:
            columns |= {"base_q05": every[2], "base_q95": every[3]}
        inputs = np.select([~np.isnan(known), given], ["known", "given"], "projected")
        return columns | {"inputs": inputs}

    def plain(self, rows: Rows) -> dict[str, np.ndarray]:
        return {"forecast": rows["forecast"][:, self.way]}

    def _month_band(self, mean: np.ndarray, deviation: np.ndarray, rows: Rows) -> np.ndarray:
        """Return (2, hours), whose monthly averages are the edges of a lognormal band."""
        size, spread = (
            pd.Series(v).groupby(rows["lead"]).transform("mean") for v in (mean, deviation)
        )
        skew = (spread / (size.abs() + 1e-9)).clip(1e-3, _MOST_SKEW).to_numpy()
        edges = mean + deviation * np.expm1(skew * _EDGES[:, None] - skew**2 / 2) / skew
        return np.clip(edges, *self.rules.limits)

    def _bands(self, way: int) -> _Bands:
        return (_Bands if way == GIVEN else _ProjectedBands)(self.rules, self.views)
