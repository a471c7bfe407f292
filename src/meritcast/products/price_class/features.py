"""The inputs of ``day_ahead``, and 35 days of each series that the paper's models choose from.

``past:price``, ``past:load`` and ``past:cushion`` hold the row's hour on the latest known days
before delivery. ``next:load`` and ``next:cushion`` are the forecasts for the hour itself.
"""

import numpy as np

from meritcast.forecasting.rows import Rows
from meritcast.market.days import DayView
from meritcast.market.rules import Rules
from meritcast.market.series import Role
from meritcast.market.table import MarketData
from meritcast.products.day_ahead import features as day_ahead
from meritcast.products.day_ahead.relative import Relative

# How many days of history each row has behind it.
DEPTH = 35
# The supply cushion can be computed from the columns with these roles, if all are known ahead.
_CUSHION_PARTS: tuple[Role, ...] = ("available_supply", "load_forecast", "reserve_requirement")
# Each series, with the role of a column that it is taken from. A later entry wins, so the actual
# load takes the place of past load forecasts where the market has both.
_SERIES: tuple[tuple[str, Role], ...] = (
    ("load", "load_forecast"),
    ("load", "load"),
    ("cushion", "supply_cushion"),
)


def has_load(rules: Rules) -> bool:
    """Say whether the market has the load, or a forecast of it."""
    return bool(rules.of_role("load") or rules.of_role("load_forecast"))


def has_cushion(rules: Rules) -> bool:
    """Say whether the market has the supply cushion, or all that is needed to compute it."""
    return bool(rules.of_role("supply_cushion") or _cushion_parts(rules))


def _cushion_parts(rules: Rules) -> list[str]:
    """Return the columns for ``_CUSHION_PARTS``, or none unless all are known ahead."""
    columns = [rules.of_role(role) for role in _CUSHION_PARTS]
    known_ahead = [column for column in columns if column and rules.is_known_ahead(column)]
    return known_ahead if len(known_ahead) == len(columns) else []


def build(market: MarketData, days: np.ndarray) -> Rows:
    """Return a row per hour of each of the delivery ``days`` that has recent prices to go by."""
    rules = market.rules
    rows = day_ahead.build(market, days)
    view = DayView(market, days, DEPTH)
    windows = _split("price", view.latest("price"))
    for series, role in _SERIES:
        if column := rules.of_role(role):
            windows |= _split(series, view.latest(column))
    if "past:cushion" not in windows and has_cushion(rules):
        supply, demand, reserve = map(view.latest, _cushion_parts(rules))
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
