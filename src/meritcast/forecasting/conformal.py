"""Price distributions from a model's out-of-sample errors."""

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

_HALF_LIVES_DAYS = (1, 7)  # Of the two averages of the latest errors.
_SHAPE_LEVELS = np.linspace(0, 1, 2001)

# The *late weight* says how much of a row's `late_error` widens its band. These are the candidates.
_LATE_WEIGHTS = np.linspace(0, 2.5, 26)
# The late weight of a record without late days.
_USUAL_LATE_WEIGHT = 1.2
# The pull of a learnt late weight towards the usual one. It counts like two or three late days.
_PULL_TO_USUAL = 0.15
# A late weight is judged by the band that should hold this share of the errors.
_HELD_SHARE = 0.9

# The weight of the errors of forecasts that were about as high, against that of all errors.
_LEVEL_SHARE = 0.7
# The weight of the shape of a model's quantiles, against the shape of its errors.
_MODEL_SHARE = 0.5
# A negative quantile keeps this share of its distance below the usual lowest price.
_BELOW_LOW = 0.1
# Prices pass a record's extremes too often, so the tails are stretched by up to this share.
_TAIL_STRETCH = 0.4
# How much of that stretch each level gets. It rises from 0 at the edges of the 90% band.
_IN_TAIL = np.clip(np.abs(SCORES) - 1.645, 0, 1)
# Forecasts of later days overlap, so their record holds fewer independent errors, and its band is
# too narrow. So what lies beyond the quartiles is widened by this share, times a power of the days
# ahead. Both were fitted on earlier years of seven markets: see docs/benchmarks.md.
_WIDER_PER_DAY, _DAYS_POWER = 0.075, 0.75


class Conformal(Bands):
    """Conformal prediction on signed, locally scaled errors (Lei et al., 2018).

    An error's expected size is learnt from the latest errors, the time of day, how far an
    ensemble's members disagree, and the product's hints. The past errors, each divided by its
    expected size, give the shape of the distribution.

    Prices pile up near zero and have a long upper tail, so one shape does not fit all levels.
    The quantiles are therefore averaged with those of past forecasts that were about as high, and
    with any that the model gave, once calibrated. Below zero the quantiles stop near the lowest
    prices that have followed such a forecast. None of these steps lets quantiles cross.

    A row's ``late_error`` is the error that its late inputs are expected to add, and widens its
    band. By how much is learnt from the days with late inputs, so the band of a model that ignores
    those inputs stays narrow.
    """

    adaptive = True  # Whether the latest errors, the members' disagreement and the level count.
    by_level_: ErrorsByLevel | None = None
    has_quantiles_ = False  # Whether the model gave quantiles throughout the record.

    def __init__(self, rules: Rules, views: Views) -> None:
        self.rules = rules
        self.views = views

    @abstractmethod
    def error_hints(self, rows: Rows, profile: np.ndarray) -> list[np.ndarray]:
        """Return sizes, in the price's unit, that a forecast's error may grow with.

        ``profile`` is how large errors are at each row's time of day, against their mean.
        """

    def days_ahead(self, rows: Rows) -> np.ndarray:
        """Return how many days after the first day of its forecast each row lies."""
        return np.zeros(len(rows))

    def fit(self, record: Rows) -> Self:
        record = _since_quantiles(record)
        self.has_quantiles_ = not np.isnan(record.columns.get("quantiles", np.nan)).any()
        errors = record["actual"] - record["forecast"]
        # Rows with late inputs are left out of the usual errors, unless they are the rule.
        is_late = _late_error(record) > 0
        is_rarely_late = 0 < is_late.mean() < 0.5
        is_usual = ~is_late if is_rarely_late else np.ones(len(record), bool)
        scale = self._fit_scale(record, np.abs(errors), is_usual)

        self.late_weight_ = _USUAL_LATE_WEIGHT
        self.usual_late_error_ = 0.0
        if is_rarely_late:
            self.late_weight_ = _late_weight(np.abs(errors), scale, record)
        elif is_late.any():  # Inputs that are late on most days are part of the usual errors.
            late_share = self.late_weight_ * _late_error(record) / scale
            self.usual_late_error_ = float(np.median(late_share))

        errors = errors / self._widening(scale, record)
        scaled = errors / scale
        self.shape_ = conformal_quantiles(self._sample(scaled, record), _SHAPE_LEVELS)
        if self.adaptive:
            self.by_level_ = ErrorsByLevel().fit(record["forecast"], record["actual"], scaled, GRID)
        if self.has_quantiles_:
            below, above = _model_reach(record, scale)
            reach = np.where(errors < 0, below, above)
            self.model_shape_ = conformal_quantiles(errors / reach, GRID)
        return self

    def distribution(self, rows: Rows) -> Distribution:
        forecast = rows["forecast"]
        scale = self.expected_error(rows)
        offsets = scale[:, None] * np.interp(GRID, _SHAPE_LEVELS, self.shape_)
        if self.by_level_:
            at_this_level = scale[:, None] * self.by_level_.shapes(forecast)
            offsets += _LEVEL_SHARE * (at_this_level - offsets)
        if self.has_quantiles_:
            below, above = _model_reach(rows, scale)[..., None]
            by_the_model = self.model_shape_ * np.where(self.model_shape_ < 0, below, above)
            offsets += _MODEL_SHARE * (by_the_model - offsets)
        if self.by_level_:
            offsets = _stretched(offsets, self.days_ahead(rows))
        prices = forecast[:, None] + self._widening(scale, rows)[:, None] * offsets
        if self.by_level_:
            prices = _within_reason(prices, rows, self.by_level_.lows(forecast))
        return Distribution(np.clip(prices, *self.rules.limits))

    def expected_error(self, rows: Rows) -> np.ndarray:
        """Return the expected size of each row's error, had all its inputs come."""
        return self.scale_.predict(self._hints(rows, self.recent_[None]))

    def _fit_scale(self, record: Rows, size: np.ndarray, is_usual: np.ndarray) -> np.ndarray:
        """Learn the errors' ``size`` from the usual rows, and return its expectation for all."""
        slots_per_day = self.rules.clock.slots_per_day
        self.profile_ = _profile(size[is_usual], record["slot"][is_usual], slots_per_day)
        recent = np.column_stack(
            [_recent_error(size, is_usual, record, half_life) for half_life in _HALF_LIVES_DAYS]
        )
        self.recent_ = recent[-1]
        hints = self._hints(record, recent[np.searchsorted(record.days, record["day"])])
        self.scale_ = ErrorScale().fit(hints[is_usual], size[is_usual])
        return self.scale_.predict(hints)

    def _sample(self, scaled: np.ndarray, record: Rows) -> np.ndarray:
        """Return the errors that future errors are to be like, from the record's scaled errors."""
        return scaled

    def _widening(self, scale: np.ndarray, rows: Rows) -> np.ndarray:
        """Return the factor by which late inputs enlarge errors of this expected size."""
        excess = (self.late_weight_ * _late_error(rows) / scale) ** 2 - self.usual_late_error_**2
        return np.sqrt(1 + np.maximum(excess, 0))

    def _hints(self, rows: Rows, recent: np.ndarray) -> np.ndarray:
        """Return (rows, hints): all that the size of an error is learnt from."""
        profile = self.profile_[rows["slot"]]
        of_the_product = self.error_hints(rows, profile)
        if not self.adaptive:
            return np.column_stack([profile, *of_the_product])
        hints = [profile, *(recent.T * profile), *of_the_product]
        members_apart = disagreement(rows)
        if members_apart is not None:
            hints.append(members_apart)
        if self.has_quantiles_:
            hints.append(np.ptp(rows["quantiles"], axis=1))
        return np.column_stack(hints)


def disagreement(rows: Rows) -> np.ndarray | None:
    """Return the standard deviation of the forecasts of an ensemble's members, if it has any."""
    if "disagreement" in rows.columns:  # A product that follows another has set this column.
        return rows["disagreement"]
    if not rows.members:
        return None
    members = rows.matrix(rows.members).T
    return np.sqrt(np.nan_to_num(mean_of_known((members - mean_of_known(members)) ** 2)))


def _since_quantiles(record: Rows) -> Rows:
    """Leave out a young ensemble's first rows, from before its members gave their quantiles."""
    if "quantiles" not in record.columns:
        return record
    has_begun = np.logical_or.accumulate(~np.isnan(record["quantiles"]).any(axis=1))
    return record.take(has_begun) if 0.5 < has_begun.mean() < 1 else record


def _stretched(offsets: np.ndarray, days_ahead: np.ndarray) -> np.ndarray:
    """Return the offsets with longer tails, and wider beyond the quartiles on later days."""
    q05, q25, q75, q95 = Distribution(offsets).quantiles([0.05, 0.25, 0.75, 0.95]).T[..., None]
    tails = _TAIL_STRETCH * _IN_TAIL * (offsets - np.clip(offsets, q05, q95))
    share = _WIDER_PER_DAY * days_ahead[:, None] ** _DAYS_POWER
    return offsets + tails + share * (offsets - np.clip(offsets, q25, q75))


def _within_reason(prices: np.ndarray, rows: Rows, usual_lows: np.ndarray) -> np.ndarray:
    """Draw negative quantiles in towards the usual lows, and hold all within the price range."""
    forecast = rows["forecast"]
    low = np.minimum(usual_lows, 2 * forecast).clip(max=0)[:, None]
    prices = np.maximum(prices, low + _BELOW_LOW * (prices - low))
    lowest, highest = rows.range(PRICE_RANGE)
    return np.clip(
        prices, np.minimum(lowest, forecast)[:, None], np.maximum(highest, forecast)[:, None]
    )


def _model_reach(rows: Rows, scale: np.ndarray) -> np.ndarray:
    """Return (2, rows): how far the model's quantiles reach below and above its median.

    A little of the expected error is added, as a model may be quite sure and yet be wrong.
    """
    lowest, low, median, high, highest = rows["quantiles"].T
    return np.array([2 * median - lowest - low, highest + high - 2 * median]) / 3 + scale / 10


def _late_error(rows: Rows) -> np.ndarray:
    return rows.columns.get("late_error", np.zeros(len(rows)))


def _late_weight(size: np.ndarray, scale: np.ndarray, record: Rows) -> float:
    """Return the late weight at which the late rows' bands hold as often as the others' do."""
    is_late = _late_error(record) > 0
    reach = np.quantile((size / scale)[~is_late], _HELD_SHARE)
    late_errors = _LATE_WEIGHTS[:, None] * record["late_error"][is_late]
    bands = reach * np.hypot(scale[is_late], late_errors)
    beyond = size[is_late] - bands
    pinball = np.maximum(_HELD_SHARE * beyond, (_HELD_SHARE - 1) * beyond).mean(axis=1)
    loss = pinball / (bands.mean() + 1e-12)
    late_days = len(np.unique(record["day"][is_late]))
    penalty = _PULL_TO_USUAL * (_LATE_WEIGHTS - _USUAL_LATE_WEIGHT) ** 2
    return float(_LATE_WEIGHTS[(late_days * loss + penalty).argmin()])


def _profile(size: np.ndarray, slot: np.ndarray, slots: int) -> np.ndarray:
    """Return the smoothed mean error of each slot of the day, scaled to a mean of 1."""
    tamed = np.minimum(size, np.quantile(size, 0.98)) + 1e-9
    mean = (np.bincount(slot, tamed, slots) + tamed.mean()) / (np.bincount(slot, None, slots) + 1)
    smooth = 2 * mean + np.roll(mean, 1) + np.roll(mean, -1)
    return smooth / smooth.mean()


def _recent_error(
    size: np.ndarray, is_usual: np.ndarray, record: Rows, half_life_days: float
) -> np.ndarray:
    """Return the recent mean of the usual errors, as known on each day and after the last."""
    total, weight = recent_sums(np.array([size * is_usual, is_usual]), record, half_life_days)
    return (total + size[is_usual].mean() / 2) / (weight + 0.5)
