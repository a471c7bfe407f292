"""Price distributions from a model's own out-of-sample errors."""

from abc import abstractmethod
from typing import Self

import numpy as np

from meritcast.estimators.by_level import ErrorsByLevel, conformal_quantiles
from meritcast.estimators.error_scale import ErrorScale
from meritcast.forecasting.bands import Bands
from meritcast.forecasting.distribution import GRID, SCORES, Distribution, Views
from meritcast.forecasting.recent import recent_sums
from meritcast.forecasting.rows import PRICE_RANGE, Rows
from meritcast.market.rules import Rules
from meritcast.scoring.point import mean_of_known

_HALF_LIVES_DAYS = (1, 7)
_SHAPE_LEVELS = np.linspace(0, 1, 2001)
_LATE_WEIGHTS = np.linspace(0, 2.5, 26)  # how much of the late error may count
_USUAL_LATE_WEIGHT, _PRIOR = 1.2, 0.15  # without late days to go by, which weighs like two or three
_HELD = 0.9  # the share of errors by which it is judged
_LEVEL_SHARE = 0.7  # of the shape at the forecast's level, against that of all errors
_BELOW_LOW = 0.1  # what is left of a negative quantile's distance below the usual low
# A record's extremes are undercut and exceeded too often, so the tails are stretched.
_TAIL_STRETCH = 0.4
# Forecasts of later days overlap, so their record holds fewer independent errors, and its band is
# too narrow. So what lies beyond the quartiles is widened by this share, times a power of the days
# ahead. Both were fitted on earlier years of seven markets: see docs/benchmarks.md.
_WIDER_PER_DAY, _DAYS_POWER = 0.075, 0.75
_IN_TAIL = np.clip(np.abs(SCORES) - 1.645, 0, 1)  # from 0 at the edges of the 90% band
_MODEL_SHARE = 0.5  # of the shape of a model's own quantiles


class Conformal(Bands):
    """Conformal prediction on signed, locally scaled errors (Lei et al., 2018).

    An error's expected size is learnt from the latest errors, the time of day, how far an
    ensemble's members disagree, and the product's own hints. The past errors, each divided
    by its expected size, give the shape of the distribution.

    Prices pile up near zero and have a long upper tail, so one shape does not fit all levels.
    The quantiles are averaged with those of past forecasts that were about as high, and with any
    of the model's own, once calibrated. Below zero they stop near the lowest prices that have
    followed such a forecast. None of this lets them cross.

    A row's ``late_error``, the error that its late inputs are expected to add, widens that size. By
    how much is learnt from the days with late inputs, so a model that ignores them is spared.
    """

    adaptive = True  # whether the latest errors, the members' disagreement and the level count
    by_level_: ErrorsByLevel | None = None
    has_quantiles_ = False  # whether the model gave its own, throughout the record

    def __init__(self, rules: Rules, views: Views) -> None:
        self.rules, self.views = rules, views

    @abstractmethod
    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        """Return sizes, in the price's unit, that a forecast's error may grow with.

        ``profile`` is how large errors are at each row's time of day, against the mean.
        """

    def days_ahead(self, rows: Rows) -> np.ndarray:
        """Return how many days after the first of its forecast each row lies."""
        return np.zeros(len(rows))

    def fit(self, record: Rows) -> Self:
        record = _since_quantiles(record)
        late, given = _late_error(record) > 0, record.columns.get("quantiles", np.nan)
        self.has_quantiles_ = not np.isnan(given).any()
        is_usual = ~late if 0 < late.mean() < 0.5 else np.ones(len(record), bool)
        usual = record if is_usual.all() else record.take(is_usual)
        size = np.abs(record["actual"] - record["forecast"])
        self.profile_ = _profile(size[is_usual], usual["slot"], self.rules.clock.slots_per_day)
        recent = np.column_stack([_recent(size, is_usual, record, h) for h in _HALF_LIVES_DAYS])
        self.recent_ = recent[-1]
        hints = self._hints(record, recent[np.searchsorted(record.days, record["day"])])
        self.scale_ = ErrorScale().fit(hints[is_usual], size[is_usual])
        errors, scale = record["actual"] - record["forecast"], self.scale_.predict(hints)
        self.late_weight_, self.usual_late_error_ = _USUAL_LATE_WEIGHT, 0.0
        if usual is not record:
            self.late_weight_ = _late_weight(np.abs(errors), scale, record)
        elif late.any():  # the errors already hold that of inputs that are late on most days
            self.usual_late_error_ = float(
                np.median(self.late_weight_ * _late_error(record) / scale)
            )
        errors = errors / self._widening(scale, record)
        self.shape_ = conformal_quantiles(self._sample(errors / scale, record), _SHAPE_LEVELS)
        if self.adaptive:
            self.by_level_ = ErrorsByLevel().fit(
                record["forecast"], record["actual"], errors / scale, GRID
            )
        if self.has_quantiles_:
            reach = _model_reach(record, scale)
            self.model_shape_ = conformal_quantiles(errors / np.where(errors < 0, *reach), GRID)
        return self

    def distribution(self, rows: Rows) -> Distribution:
        forecast, scale = rows["forecast"], self.expected_error(rows)
        offsets = scale[:, None] * np.interp(GRID, _SHAPE_LEVELS, self.shape_)
        if self.by_level_:
            own = scale[:, None] * self.by_level_.shapes(forecast)
            offsets += _LEVEL_SHARE * (own - offsets)
        if self.has_quantiles_:
            reach = _model_reach(rows, scale)[..., None]
            own = self.model_shape_ * np.where(self.model_shape_ < 0, *reach)
            offsets += _MODEL_SHARE * (own - offsets)
        if self.by_level_:
            offsets = _stretched(offsets, self.days_ahead(rows))
        prices = forecast[:, None] + self._widening(scale, rows)[:, None] * offsets
        if self.by_level_:
            low = np.minimum(self.by_level_.lows(forecast), 2 * forecast).clip(max=0)[:, None]
            prices = np.maximum(prices, low + _BELOW_LOW * (prices - low))
            lowest, highest = rows.range(PRICE_RANGE)
            ends = np.minimum(lowest, forecast)[:, None], np.maximum(highest, forecast)[:, None]
            prices = np.clip(prices, *ends)
        return Distribution(np.clip(prices, *self.rules.limits))

    def _sample(self, scaled: np.ndarray, record: Rows) -> np.ndarray:
        """Return the errors that future ones are to be like, from the record's ``scaled`` ones."""
        return scaled

    def expected_error(self, rows: Rows) -> np.ndarray:
        """Return each error's expected size, had all inputs come."""
        return self.scale_.predict(self._hints(rows, self.recent_[None]))

    def _widening(self, scale: np.ndarray, rows: Rows) -> np.ndarray:
        """Return the factor by which late inputs enlarge errors of this expected size."""
        excess = (self.late_weight_ * _late_error(rows) / scale) ** 2 - self.usual_late_error_**2
        return np.sqrt(1 + np.maximum(excess, 0))

    def _hints(self, rows: Rows, recent: np.ndarray) -> np.ndarray:
        profile = self.profile_[rows["slot"]]
        own = self.error_hints(rows, profile)
        if not self.adaptive:
            return np.column_stack([profile, *own])
        hints = [profile, *(recent.T * profile), *own]
        if (apart := disagreement(rows)) is not None:
            hints.append(apart)
        if self.has_quantiles_:
            hints.append(np.ptp(rows["quantiles"], axis=1))
        return np.column_stack(hints)


def _since_quantiles(record: Rows) -> Rows:
    """Leave out a young ensemble's first rows, from before its members gave their quantiles."""
    if "quantiles" not in record.columns:
        return record
    begun = np.logical_or.accumulate(~np.isnan(record["quantiles"]).any(axis=1))
    return record.take(begun) if 0.5 < begun.mean() < 1 else record


def _stretched(offsets: np.ndarray, days_ahead: np.ndarray) -> np.ndarray:
    q05, q25, q75, q95 = Distribution(offsets).quantiles([0.05, 0.25, 0.75, 0.95]).T[..., None]
    tails = _TAIL_STRETCH * _IN_TAIL * (offsets - np.clip(offsets, q05, q95))
    share = _WIDER_PER_DAY * days_ahead[:, None] ** _DAYS_POWER
    return offsets + tails + share * (offsets - np.clip(offsets, q25, q75))


def disagreement(rows: Rows) -> np.ndarray | None:
    """Return the standard deviation of the forecasts of an ensemble's members, if it has any."""
    if "disagreement" in rows.columns:  # as a product has set it
        return rows["disagreement"]
    if not rows.members:
        return None
    members = rows.matrix(rows.members).T
    return np.sqrt(np.nan_to_num(mean_of_known((members - mean_of_known(members)) ** 2)))


def _model_reach(rows: Rows, scale: np.ndarray) -> np.ndarray:
    """Return (2, rows): how far the model's own quantiles reach below and above its median.

    A little of the expected error is added, as a model may be quite sure and yet be wrong.
    """
    lowest, low, median, high, highest = rows["quantiles"].T
    return np.array([2 * median - lowest - low, highest + high - 2 * median]) / 3 + scale / 10


def _late_error(rows: Rows) -> np.ndarray:
    return rows.columns.get("late_error", np.zeros(len(rows)))


def _late_weight(size: np.ndarray, scale: np.ndarray, record: Rows) -> float:
    """Return the weight of the late error at which late rows' bands hold as the others' do."""
    late = _late_error(record) > 0
    reach = np.quantile((size / scale)[~late], _HELD)
    bands = reach * np.hypot(scale[late], _LATE_WEIGHTS[:, None] * record["late_error"][late])
    beyond = size[late] - bands
    loss = np.maximum(_HELD * beyond, (_HELD - 1) * beyond).mean(axis=1) / (bands.mean() + 1e-12)
    days = len(np.unique(record["day"][late]))
    return float(
        _LATE_WEIGHTS[(days * loss + _PRIOR * (_LATE_WEIGHTS - _USUAL_LATE_WEIGHT) ** 2).argmin()]
    )


def _profile(size: np.ndarray, slot: np.ndarray, slots: int) -> np.ndarray:
    """Return the smoothed mean error of each slot, with a mean of 1."""
    tamed = np.minimum(size, np.quantile(size, 0.98)) + 1e-9
    mean = (np.bincount(slot, tamed, slots) + tamed.mean()) / (np.bincount(slot, None, slots) + 1)
    smooth = 2 * mean + np.roll(mean, 1) + np.roll(mean, -1)
    return smooth / smooth.mean()


def _recent(size: np.ndarray, counts: np.ndarray, record: Rows, half_life: float) -> np.ndarray:
    """Return the recent mean of the errors that count, as known on each day and after the last."""
    total, weight = recent_sums(np.array([size * counts, counts]), record, half_life)
    return (total + size[counts].mean() / 2) / (weight + 0.5)
