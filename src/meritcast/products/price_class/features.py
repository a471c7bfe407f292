"""The inputs of ``day_ahead``, and 35 days of each series that the paper's models choose from.

``past:price``, ``past:load`` and ``past:cushion`` hold the row's hour on the latest known days
before delivery. ``next:load`` and ``next:cushion`` are the forecasts for the hour itself.
"""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.days import DayView
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products.day_ahead import features as day_ahead
from meritcast.products.day_ahead.relative import Relative

# How many days of history each row has behind it.
DEPTH = 35
# The supply cushion can be computed from these columns, if all are known a day ahead.
CUSHION_PARTS = ("available_supply", "load_forecast", "reserve")
# Each series, with a column that it is taken from. A later entry wins, so the actual load takes the
# place of past load forecasts where the market has both.
_SERIES = (("load", "load_forecast"), ("load", "load"), ("cushion", "supply_cushion"))


def has_load(rules: Rules) -> bool:
    """Say whether the market has the load, or a forecast of it."""
    return "load" in rules.columns or "load_forecast" in rules.columns


def has_cushion(rules: Rules) -> bool:
    """Say whether the market has the supply cushion, or all that is needed to compute it."""
    return "supply_cushion" in rules.columns or all(map(rules.is_known_ahead, CUSHION_PARTS))


def build(market: MarketData, days: np.ndarray) -> Rows:
    """Return a row per hour of each of the delivery ``days`` that has recent prices to go by."""
    rules = market.rules
    rows = day_ahead.build(market, days)
    view = DayView(market, days, DEPTH)
    windows = _split("price", view.latest("price"))
    for series, column in _SERIES:
        if column in rules.columns:
            windows |= _split(series, view.latest(column))
    if "past:cushion" not in windows and has_cushion(rules):
        supply, demand, reserve = map(view.latest, CUSHION_PARTS)
        need = np.where(demand + reserve > 0, demand + reserve, np.nan)
        windows |= _split("cushion", 100 * (supply - need) / need)
    day = np.searchsorted(days, rows["day"])
    columns = {
        name: window.astype(np.float32)[day, :, rows["slot"]] for name, window in windows.items()
    }
    return rows.plus(columns)


def relative_thresholds(rows: Rows, thresholds: tuple[float, ...]) -> np.ndarray:
    """Return each threshold's ``Relative`` distance in each row, shaped (rows, thresholds)."""
    return Relative(rows)(np.tile(thresholds, (len(rows), 1)))


def _split(series: str, window: np.ndarray) -> dict[str, np.ndarray]:
    """Name a window's past days, and its delivery day if the window starts with that day."""
    parts = {f"past:{series}": window[:, -DEPTH:]}
    if window.shape[1] > DEPTH:
        parts[f"next:{series}"] = window[:, :1]
    return parts
