"""One price for next month: the paths take their monthly means from ``mid_term``."""

import numpy as np
import pandas as pd

from meritcast.estimators.curve import Offsets
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of

_LEVEL_DAYS, _MOST_RATIO, _ROUNDS = 28, 4, 20
_SWING_POWER = 0.7  # swings grow with the level, but by less


def expected_prices(rows: Rows, months: Rows) -> np.ndarray:
    """Return each day's ``mean`` in the latest of mid_term's issues before its own, or NaN."""
    hours = pd.Series(months["mean"]).groupby([months["day"], months["date"]])
    issue = months.days[(np.searchsorted(months.days, rows["day"], "right") - 1).clip(0)]
    expected = hours.mean().reindex(pd.MultiIndex.from_arrays([issue, rows["date"]])).to_numpy()
    return np.where(issue <= rows["day"], expected, np.nan)


def at_level(paths: np.ndarray, rows: Rows, limits: tuple[float, float]) -> np.ndarray:
    """Return one issue's (paths, days), moved smoothly to the monthly means of ``expected``."""
    expected = rows.columns.get("expected", np.nan * paths[0])
    if not (known := ~np.isnan(expected)).any():
        return paths
    month = month_of(rows["date"])
    spans = (month == np.unique(month[known])[:, None]) & known
    shares = spans / spans.sum(axis=1, keepdims=True)
    offsets = Offsets(spans, np.arange(len(rows)), np.zeros(len(rows), bool))
    wanted, mean = shares @ np.nan_to_num(expected), paths.mean(axis=0)

    level = pd.Series(mean).rolling(_LEVEL_DAYS, center=True, min_periods=1).mean().to_numpy()
    size = np.abs(paths - level).mean() + 1e-12  # keeps the ratio tame around zero
    ratio = np.hypot(level + offsets.closing(wanted - shares @ mean), size) / np.hypot(level, size)
    paths = level + np.clip(ratio, 1 / _MOST_RATIO, _MOST_RATIO) ** _SWING_POWER * (paths - level)
    for _ in range(_ROUNDS):  # one round is enough, unless prices meet the floor or the cap
        if np.abs(gaps := wanted - shares @ paths.mean(axis=0)).max() < 1e-9 * size:
            break
        paths = np.clip(paths + offsets.closing(gaps), *limits)
    return np.clip(paths, *limits)
