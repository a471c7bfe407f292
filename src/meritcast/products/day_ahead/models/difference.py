"""The target's difference from an earlier series of the same intervals, or from similar days."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field

from meritcast.estimators.ridge import GroupedRidge
from meritcast.estimators.scaling import unsquash
from meritcast.estimators.trees import BoostedTrees
from meritcast.forecasting.model import Model, ModelSettings, Search
from meritcast.forecasting.product import Product
from meritcast.forecasting.rows import Rows
from meritcast.products.day_ahead.columns import choose, summed
from meritcast.products.day_ahead.reference import Reference, earlier_series, nearest
from meritcast.products.day_ahead.wide import Wide

# The features of the target that are compared with the reference, as far as the market has them.
_LEVELS = (
    *("d1", "d2", "w1", "w2", "week", "usual", "newest", "d1_mean"),
    *("curve", "curve_d1", "curve_week", "curve_usual"),
)
# The penalties of the regression for all intervals, and of each hour's correction to it.
_POOLED_PENALTY = 0.03
_HOURLY_PENALTY = 2
# The share of the regressions' forecast from which the trees start.
_LINEAR_SHARE = 0.7
# No day weighs more than this many times a day of median spread.
_LARGEST_WEIGHT = 3


class DifferenceSettings(ModelSettings):
    """The settings that ``Difference`` explains."""

    vendor: str | None = None
    trees: int = Field(150, ge=1)
    learning_rate: Annotated[float, Search(0.02, 0.15, log=True)] = Field(0.05, gt=0, le=1)
    num_leaves: Annotated[int, Search(8, 64, log=True)] = Field(24, ge=2, le=4096)
    half_life_days: Annotated[int, Search(90, 1000, log=True)] = Field(270, ge=7)
    window_days: int = Field(728, ge=14)
    refit_days: int = Field(21, ge=1)


class _Table(NamedTuple):
    """Some days' inputs, with a row for each slot of each day."""

    linear: np.ndarray
    context: np.ndarray  # Only the trees can use these.
    hour: np.ndarray
    reference: Reference
    spread: np.ndarray  # (days, 1): the usual size of a difference.


class Difference(Model):
    """Ridge regressions and trees on the target's difference from a reference.

    The reference is the earlier series that has lately been nearest to the target, such as an
    earlier auction. Without one, it is the median of the last two weeks' days of the same type. A
    reserve's price is taken as a logarithm, so its differences are ratios.

    Settings:
        vendor: A further column that may be the earlier series. By default `day_ahead.vendor`.
        trees: How many trees there are.
        learning_rate: The share of its correction that each tree adds.
        num_leaves: The most leaves of a tree.
        half_life_days: The age at which a day counts half.
        window_days: How many days it learns from.
        refit_days: How many days lie between two fits.
    """

    Settings = DifferenceSettings
    min_days = 10
    is_slow = True

    @classmethod
    def implied_settings(cls, product: Product) -> dict[str, Any]:
        return {"vendor": product.params.vendor}

    def fit(self, history: Rows) -> Self:
        settings, rules = self.settings, self.product.rules
        self.earlier_ = nearest(history, earlier_series(rules, settings.vendor))
        self.columns_ = choose(history, rules)
        wide = Wide(history.until_last_price().recent(settings.window_days), self.product.clock)
        table = self._table(wide)
        y = _squashed(table.reference.difference(wide["actual"]), table.spread).ravel()
        # An error costs more on a day of large differences, and for a reserve at a high price.
        cost = table.reference.plus(table.spread) - table.reference.plus(np.zeros(1))
        cost = np.minimum(cost / np.median(cost), _LARGEST_WEIGHT)
        weight = cost * wide.per_day().recency(settings.half_life_days)[:, None]
        if self.earlier_:  # A stand-in for the earlier series teaches nothing about the real one.
            weight = np.where(wide[f"{self.earlier_}.missing"], 1e-6, weight)
        is_known = ~np.isnan(y)
        x, y, weight = table.linear[is_known], y[is_known], weight.ravel()[is_known]

        self.pooled_ = _robust(
            GroupedRidge(1, _POOLED_PENALTY), x, y, np.zeros(len(y), int), weight
        )
        left = y - self.pooled_.predict(x, np.zeros(len(y), int))
        self.hourly_ = _robust(
            GroupedRidge(24, _HOURLY_PENALTY), x, left, table.hour[is_known], weight
        )
        inputs, start = self._for_trees(table)
        self.trees_ = BoostedTrees(
            settings.trees,
            self.seed,
            learning_rate=settings.learning_rate,
            num_leaves=settings.num_leaves,
            objective="huber",
            alpha=0.5,
        )
        self.trees_.fit(inputs[is_known], y - start[is_known], weight)
        return self

    def predict(self, rows: Rows) -> np.ndarray:
        wide = Wide(rows, self.product.clock)
        table = self._table(wide)
        inputs, start = self._for_trees(table)
        squashed = (start + self.trees_.predict(inputs)).reshape(table.reference.values.shape)
        return wide.to_rows(table.reference.plus(2 * table.spread * unsquash(squashed / 2)))

    def abstains(self, rows: Rows) -> np.ndarray:
        """Mark the rows without their earlier series. A price has no use for similar days."""
        if self.earlier_:
            return rows[f"{self.earlier_}.missing"]
        return np.full(len(rows), self.product.rules.is_price)

    def _for_trees(self, table: _Table) -> tuple[np.ndarray, np.ndarray]:
        """Return the inputs of the trees, and the difference from which the trees start."""
        linear = self.pooled_.predict(table.linear, np.zeros_like(table.hour))
        linear += self.hourly_.predict(table.linear, table.hour)
        return np.column_stack([table.linear, table.context, linear]), _LINEAR_SHARE * linear

    def _table(self, wide: Wide) -> _Table:
        clock = self.product.clock
        wide = wide.plus(summed(wide.rows, self.columns_))
        reference = Reference.of(wide, self.product.rules, self.earlier_)
        values = reference.values
        spread = np.abs(reference.missed).mean(axis=(1, 2))[:, None]
        spread += 0.01 * np.abs(values).mean(axis=1, keepdims=True) + 1e-6
        names = [f"price.{what}" for what in _LEVELS if f"price.{what}" in wide.rows.columns]
        gaps = [reference.difference(wide[name]) for name in names]
        gaps += _recent_misses(reference.missed, wide["price.age"], clock.slots_in(1))
        gaps += _shape(values, clock.slots_in(1))
        # The newest value matters most just after midnight.
        hours = wide["slot"] * 24 / clock.slots_per_day
        gaps.append(reference.difference(wide["price.newest"]) * np.exp(-hours / 2))
        weekday = wide["weekday"]
        linear = [_squashed(gap, spread) for gap in gaps] + self._covariates(wide)
        linear += [weekday == day for day in range(7)]
        linear += [wide[name] for name in ("holiday", "holiday_d1", "holiday_w1")]
        context = [wide["slot"], wide["slot"] % clock.slots_in(1), weekday, values, spread]

        def flat(columns: list[np.ndarray]) -> np.ndarray:
            stacked = np.dstack(np.broadcast_arrays(*columns)).astype(float)
            return np.nan_to_num(stacked.reshape(-1, len(columns)), copy=False)

        return _Table(flat(linear), flat(context), hours.astype(int).ravel(), reference, spread)

    def _covariates(self, wide: Wide) -> list[np.ndarray]:
        """Return how each covariate but the earlier series has changed, by its recent size."""
        changes = []
        for name in self.columns_:
            if name == self.earlier_:
                continue
            d1, week = wide[f"{name}.d1"], wide[f"{name}.week"]
            of_column = [d1 - week]
            if f"{name}.d0" in wide.rows.columns:
                d0 = wide[f"{name}.d0"]
                of_column += [
                    d0 - d1,
                    d0 - week,
                    d0 - wide[f"{name}.d0_mean"],
                    wide[f"{name}.ramp"],
                ]
            size = np.abs(week).mean(axis=1, keepdims=True) + 1e-9
            changes += [np.arcsinh(change / size) for change in of_column]
        return changes


def _recent_misses(missed: np.ndarray, age: np.ndarray, per_hour: int) -> list[np.ndarray]:
    """Return how the target has lately differed from its reference: in the slot, and around it."""
    latest, usual = missed[..., 0], missed.mean(axis=2)
    is_newest = age == age.min(axis=1, keepdims=True)  # These slots are known for the latest day.
    around = np.mean([_shifted(usual, k) for k in range(-2 * per_hour, 2 * per_hour + 1)], axis=0)
    return [
        latest,
        missed[..., 1],
        missed[..., :3].mean(axis=2),
        missed[..., :7].mean(axis=2),
        usual,
        np.median(missed, axis=2),
        around,
        _shifted(latest, per_hour) + _shifted(latest, -per_hour),
        latest.mean(axis=1, keepdims=True),
        np.mean(latest, axis=1, keepdims=True, where=is_newest),
        missed[..., 1].mean(axis=1, keepdims=True),
        usual.mean(axis=1, keepdims=True),
    ]


def _shape(values: np.ndarray, per_hour: int) -> list[np.ndarray]:
    """Return how each slot's reference lies against that of the other slots, and against zero."""
    steps = sorted({1, per_hour, 2 * per_hour})
    shape = [_shifted(values, sign * step) - values for step in steps for sign in (1, -1)]
    shape += [over(values, axis=1, keepdims=True) - values for over in (np.mean, np.min, np.max)]
    shape += [values, values.clip(max=0)]
    if per_hour > 1:  # The parts of an hour follow the ramp that an hourly auction cannot show.
        position = (np.arange(values.shape[1]) % per_hour - (per_hour - 1) / 2) / per_hour
        rise_after = _shifted(values, -per_hour) - values
        ramp = rise_after + values - _shifted(values, per_hour)
        shape += [position * ramp, position * rise_after, position * np.abs(ramp)]
    return shape


def _shifted(values: np.ndarray, slots: int) -> np.ndarray:
    """Return each day's values of so many ``slots`` earlier. The day's ends are repeated."""
    count = values.shape[1]
    return values[:, np.clip(np.arange(count) - slots, 0, count - 1)]


def _squashed(differences: np.ndarray, spread: np.ndarray) -> np.ndarray:
    return 2 * np.arcsinh(differences / (2 * spread))


def _robust(
    ridge: GroupedRidge, x: np.ndarray, y: np.ndarray, group: np.ndarray, weight: np.ndarray
) -> GroupedRidge:
    """Fit a regression, and fit it again with less weight on its large errors."""
    size = np.abs(y - ridge.fit(x, y, group, weight).predict(x, group))
    usual = np.median(size) + 1e-9
    lessened = weight / np.maximum(size / usual, 1)
    return ridge.fit(x, y, group, lessened * weight.sum() / lessened.sum())


MODEL = Difference
