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

DEPTH = 35
CUSHION_PARTS = ("available_supply", "load_forecast", "reserve")
# Actual load takes the place of past load forecasts, where the market has both.
_SERIES = (("load", "load_forecast"), ("load", "load"), ("cushion", "supply_cushion"))


def has_load(rules: Rules) -> bool:
    return not {"load", "load_forecast"}.isdisjoint(rules.columns)


def has_cushion(rules: Rules) -> bool:
    return "supply_cushion" in rules.columns or all(map(rules.is_known_ahead, CUSHION_PARTS))


def build(market: MarketData, days: np.ndarray) -> Rows:
    rules, rows = market.rules, day_ahead.build(market, days)
    view = DayView(market, days, DEPTH)
    windows = _split("price", view.latest("price"))
    for series, column in _SERIES:
        if column in rules.columns:
            windows |= _split(series, view.latest(column))
    if "past:cushion" not in windows and has_cushion(rules):
        supply, demand, reserve = map(view.latest, CUSHION_PARTS)
        need = np.where(demand + reserve > 0, demand + reserve, np.nan)
        windows |= _split("cushion", 100 * (supply - need) / need)
    row = np.searchsorted(days, rows["day"])
    own = {name: w.astype(np.float32)[row, :, rows["slot"]] for name, w in windows.items()}
    return rows.plus(own)


def _split(series: str, window: np.ndarray) -> dict[str, np.ndarray]:
    """Part the delivery day, where a window starts with it, from the days before."""
    ahead = {f"next:{series}": window[:, :1]} if window.shape[1] > DEPTH else {}
    return {f"past:{series}": window[:, -DEPTH:], **ahead}


def relative_thresholds(rows: Rows, thresholds: tuple[float, ...]) -> np.ndarray:
    return Relative(rows)(np.tile(thresholds, (len(rows), 1)))
