"""Paths as the tables that users get: by the hour, by the day, or as measures of risk."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.market.rules import Rules
from meritcast.products.scenarios.sampler import DailyPaths, Sampler
from meritcast.scoring.paths import risk


def by_hour(
    model: Sampler, paths: DailyPaths, dates: np.ndarray, clock: Clock
) -> dict[str, np.ndarray]:
    """Return (paths, hours) of each series. Each day's hours average to its daily value."""
    assert paths.donors is not None
    grid = clock.grid(dates[0], dates[-1])
    slots_by_day = np.split(clock.slots(grid), np.searchsorted(clock.days(grid), dates[1:]))
    prices, demands = [], []
    for day, slots in enumerate(slots_by_day):
        donors = paths.donors[:, day]
        prices.append(_hourly_prices(model, paths.price[:, day, None], donors, slots))
        if paths.demand is not None and model.load_hours_ is not None:
            shape = np.nan_to_num(model.load_hours_[donors][:, slots].astype(float))
            demands.append(paths.demand[:, day, None] + shape - shape.mean(axis=1, keepdims=True))
    series = {"price": np.hstack(prices)}
    if demands:
        series["demand"] = np.hstack(demands)
    return series


def _hourly_prices(
    model: Sampler, mean: np.ndarray, donors: np.ndarray, slots: np.ndarray
) -> np.ndarray:
    """Return (paths, slots) for one day: each donor's hourly shape, around the path's ``mean``."""
    floor, cap = model.product.rules.limits
    shape = model.price_hours_[donors][:, slots].astype(float)
    shape -= shape.mean(axis=1, keepdims=True)
    size = np.clip(np.abs(mean) / (np.abs(model.prices_[donors, None]) + 1e-9), 0.5, 2)
    # To stay inside the limits, a shape is flattened and not clipped. That keeps the day's mean.
    peak = shape.max(axis=1, keepdims=True).clip(0) + 1e-12
    trough = (-shape).max(axis=1, keepdims=True).clip(0) + 1e-12
    size = np.minimum(size, np.minimum((cap - mean) / peak, (mean - floor) / trough))
    return np.clip(mean + size * shape, floor, cap)


def by_day(hourly: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return the daily means of (paths, hours). ``day`` numbers each hour's day from 0."""
    hours = np.bincount(day)
    return np.add.reduceat(hourly, hours.cumsum() - hours, axis=1) / hours


def risk_table(
    paths: np.ndarray, hours: np.ndarray, thresholds: Sequence[float], rules: Rules
) -> pd.DataFrame:
    """Return how some outcomes vary over (paths, intervals), which last for so many ``hours``."""
    outcomes = {"average_price": paths @ hours / hours.sum()}
    for threshold in thresholds:
        outcomes[f"hours_from_{threshold:.6g}"] = (paths >= threshold) @ hours
    if rules.of_target.is_money:
        outcomes["cost_of_1_mw"] = rules.per_mwh(paths @ hours)
    else:
        outcomes = {name.removesuffix("_price"): values for name, values in outcomes.items()}
        outcomes[f"energy_{rules.unit.lower()}h"] = paths @ hours
    return pd.DataFrame([{"measure": name, **risk(values)} for name, values in outcomes.items()])
