"""Paths as the tables that users get: by the hour, by the day, or as measures of risk."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from meritcast.market.clock import Clock
from meritcast.products.scenarios.sampler import DailyPaths, Sampler
from meritcast.scoring.paths import risk


def by_hour(
    model: Sampler, paths: DailyPaths, dates: np.ndarray, clock: Clock
) -> dict[str, np.ndarray]:
    """Return (paths, hours) of each series. Each day's hours average to its daily value."""
    assert paths.donors is not None
    grid = clock.grid(dates[0], dates[-1])
    slots = np.split(clock.slots(grid), np.searchsorted(clock.days(grid), dates[1:]))
    floor, cap = model.product.rules.limits
    prices, demands = [], []
    for k, own in enumerate(slots):
        donors, mean = paths.donors[:, k], paths.price[:, k, None]
        shape = model.price_hours_[donors][:, own].astype(float)
        size = np.clip(np.abs(mean) / (np.abs(model.prices_[donors, None]) + 1e-9), 0.5, 2)
        shape -= shape.mean(axis=1, keepdims=True)
        # A shape is flattened, not clipped, to stay inside the limits: that keeps its mean.
        size = np.minimum(size, (cap - mean) / (shape.max(axis=1, keepdims=True).clip(0) + 1e-12))
        size = np.minimum(
            size, (mean - floor) / ((-shape).max(axis=1, keepdims=True).clip(0) + 1e-12)
        )
        prices.append(np.clip(mean + size * shape, floor, cap))
        if paths.demand is not None and model.load_hours_ is not None:
            shape = np.nan_to_num(model.load_hours_[donors][:, own].astype(float))
            demands.append(paths.demand[:, k, None] + shape - shape.mean(axis=1, keepdims=True))
    return {"price": np.hstack(prices), **({"demand": np.hstack(demands)} if demands else {})}


def by_day(hourly: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return the daily means of (paths, hours). ``day`` counts each hour's from 0."""
    hours = np.bincount(day)
    return np.add.reduceat(hourly, hours.cumsum() - hours, axis=1) / hours


def risk_table(hourly: np.ndarray, thresholds: Sequence[float], kwh: int) -> pd.DataFrame:
    """The prices are for ``kwh`` each."""
    outcomes = {
        "average_price": hourly.mean(axis=1),
        **{f"hours_from_{t:.6g}": (hourly >= t).sum(axis=1) for t in thresholds},
        "cost_of_1_mw": hourly.sum(axis=1) * (1000 / kwh),
    }
    return pd.DataFrame([{"measure": name, **risk(values)} for name, values in outcomes.items()])
