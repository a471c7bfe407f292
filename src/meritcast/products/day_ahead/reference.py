"""What a day's values are learnt as differences from: an earlier series, or else similar days."""

from dataclasses import dataclass

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.rules import Rules
from meritcast.products.day_ahead.wide import Wide

# The roles of the covariates that measure the same thing as a target of each role.
_ALIKE_ROLES = {
    "price": ("price", "operator_price"),
    "load": ("load_forecast",),
    "solar": ("solar",),
    "wind": ("wind",),
}
# A reserve's prices are taken as logarithms, after adding this share of their recent mean.
_LOG_OFFSET = 0.1
# The earlier series is chosen on this many days.
_CHOICE_DAYS = 56


def earlier_series(rules: Rules, vendor: str | None) -> list[str]:
    """Return the covariates that may be an earlier value of the target's own intervals.

    Those are an earlier auction, the day-ahead price for a later market, and anyone's forecast.
    """
    if rules.of_target.kind == "reserve":
        roles: tuple[str, ...] = ()
    else:
        roles = _ALIKE_ROLES.get(rules.of_target.role, ())
    alike = [
        name
        for name in rules.covariates
        if rules.series[name].role in roles or name == rules.column_named(vendor or "")
    ]
    return [name for name in alike if rules.is_known_ahead(name)]


def nearest(history: Rows, candidates: list[str]) -> str | None:
    """Return the candidate that has lately been nearest to the target.

    None is returned if the target's own latest day has been nearer.
    """
    rows = history.last_scored(_CHOICE_DAYS)
    errors: dict[str | None, float] = {None: np.abs(rows["actual"] - rows["price.d1"]).mean()}
    for name in candidates:
        has_come = ~rows[f"{name}.missing"]
        if has_come.any():
            errors[name] = np.abs(rows["actual"] - rows[f"{name}.d0"])[has_come].mean()
    return min(errors, key=errors.__getitem__)


@dataclass(frozen=True)
class Reference:
    """The values that some days' targets are compared with, on the scale that a model works on.

    Attributes:
        values: (days, slots): the reference of each delivery day.
        missed: (days, slots, past days): the target less its reference, on the latest known days.
        offset: (days, 1): for a reserve, what is added before the logarithm is taken.
    """

    values: np.ndarray
    missed: np.ndarray
    offset: np.ndarray | None

    @classmethod
    def of(cls, wide: Wide, rules: Rules, column: str | None) -> "Reference":
        """Return the earlier series in ``column`` or, without one, the medians of similar days."""
        past = wide["price.days"].astype(float)
        offset = None
        if rules.of_target.kind == "reserve":
            offset = _LOG_OFFSET * past.mean(axis=(1, 2)).clip(0)[:, None] + 1e-6
        past = _scaled(past, offset)
        days_back = wide["price.age"][..., None] + np.arange(past.shape[2])
        if column:
            earlier = _scaled(wide[f"{column}.days"].astype(float), offset)
            is_in_reach = days_back < earlier.shape[2]
            then = np.take_along_axis(earlier, np.where(is_in_reach, days_back, 0), axis=2)
            missed = np.where(is_in_reach, past - then, 0)
            return cls(_scaled(wide[f"{column}.d0"], offset), np.nan_to_num(missed), offset)
        days = wide["day"]
        past_types = _day_types(rules, days[..., None] - days_back)
        medians = np.dstack([_median(past, past_types == day_type) for day_type in range(3)])
        values = np.take_along_axis(medians, _day_types(rules, days)[..., None], axis=2)[..., 0]
        return cls(values, past - np.take_along_axis(medians, past_types, axis=2), offset)

    def difference(self, values: np.ndarray) -> np.ndarray:
        """Return how far values of the target, shaped (days, slots), lie from the reference."""
        return _scaled(values, self.offset) - self.values

    def plus(self, differences: np.ndarray) -> np.ndarray:
        """Return the values that lie at these differences. This undoes ``difference``."""
        values = self.values + differences
        return values if self.offset is None else np.exp(values) - self.offset


def _scaled(values: np.ndarray, offset: np.ndarray | None) -> np.ndarray:
    if offset is None:
        return values
    return np.log(values.clip(0) + (offset if values.ndim == 2 else offset[..., None]))


def _day_types(rules: Rules, days: np.ndarray) -> np.ndarray:
    """Return ``rules.day_types`` of many days, most of which are the same."""
    first = days.min()
    return rules.day_types(np.arange(first, days.max() + 1))[days - first]


def _median(past: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Return each slot's median over the ``chosen`` days, or over all days if none is chosen."""
    chosen = chosen | ~chosen.any(axis=2, keepdims=True)
    ordered = np.sort(np.where(chosen, past, np.inf), axis=2)
    count = chosen.sum(axis=2, keepdims=True)
    return np.take_along_axis(ordered, np.dstack([(count - 1) // 2, count // 2]), 2).mean(axis=2)
