"""One price for next month: the paths take their monthly means from ``mid_term``."""

import numpy as np
import pandas as pd

from meritcast.estimators.curve import Offsets
from meritcast.forecasting.forward_curve import centred_mean, swing_factor
from meritcast.forecasting.rows import Rows
from meritcast.market.clock import month_of

_LEVEL_DAYS = 28
_MOST_ROUNDS = 20


def expected_prices(rows: Rows, months: Rows) -> np.ndarray:
    """Return each row's daily ``mean`` in mid_term's latest issue by the row's issue, or NaN."""
    daily = pd.Series(months["mean"]).groupby([months["day"], months["date"]]).mean()
    issue = months.days[(np.searchsorted(months.days, rows["day"], "right") - 1).clip(0)]
    expected = daily.reindex(pd.MultiIndex.from_arrays([issue, rows["date"]])).to_numpy()
    return np.where(issue <= rows["day"], expected, np.nan)


def at_level(paths: np.ndarray, rows: Rows, limits: tuple[float, float]) -> np.ndarray:
    """Return one issue's (paths, days), moved smoothly to the monthly means of ``expected``."""
    if "expected" not in rows.columns or np.isnan(rows["expected"]).all():
        return paths
    has_level = ~np.isnan(rows["expected"])
    month = month_of(rows["date"])
    spans = (month == np.unique(month[has_level])[:, None]) & has_level
    shares = spans / spans.sum(axis=1, keepdims=True)
    offsets = Offsets(spans, np.arange(len(rows)), np.zeros(len(rows), bool))
    wanted = shares @ np.nan_to_num(rows["expected"])

    mean = paths.mean(axis=0)
    level = centred_mean(mean, _LEVEL_DAYS)
    new_level = level + offsets.closing(wanted - shares @ mean)
    swing_size = np.abs(paths - level).mean() + 1e-12
    paths = level + swing_factor(level, new_level, swing_size) * (paths - level)
    for _ in range(_MOST_ROUNDS):  # One round is enough, unless prices meet the floor or the cap.
        gaps = wanted - shares @ paths.mean(axis=0)
        if np.abs(gaps).max() < 1e-9 * swing_size:
            break
        paths = np.clip(paths + offsets.closing(gaps), *limits)
    return np.clip(paths, *limits)
