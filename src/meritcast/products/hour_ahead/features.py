"""The candidate inputs of an hour-ahead forecast.

``<column>.h<n>`` is the column n hours before the hour to forecast, or as near as was known.
``price.hours`` holds the latest 25 known prices, newest first. A forecast column, such as the
operator's price, keeps its gaps. ``operator`` is that price, or else the latest actual one.
"""

import numpy as np
import pandas as pd

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import utc, weekday_of
from meritcast.market.hours import HourView
from meritcast.market.rules import Rules
from meritcast.market.table import Market

DEPTH = 16  # days: the longest lag, and a day to fill its gaps from
SEASONAL_LAGS = [
    hours + extra for hours in (24, 48, 72, 96, 120, 144, 168, 336) for extra in (0, 1)
]
_PRICE_LAGS = [*range(1, 7), *SEASONAL_LAGS]
_INPUT_LAGS = [0, 1, 2, 3, 24, 25, 168, 169]


def is_forecast(rules: Rules, column: str) -> bool:
    """Say whether a column is published before the hour that it is for."""
    return rules.known.get(column, "after_delivery") != "after_delivery"


def is_price(column: str) -> bool:
    return column.startswith("operator_price")


def build(market: Market, issues: pd.DatetimeIndex, reach: int) -> Rows:
    """Return a row per issue that has a recent price to go by."""
    rules, view = market.rules, HourView(market, issues, reach)
    prices = _prices(view, list(range(1, 26)))
    inputs = dict(
        zip((f"price.h{n}" for n in _PRICE_LAGS), _prices(view, _PRICE_LAGS).T, strict=True)
    )
    for column in rules.columns[1:]:
        lags = _INPUT_LAGS[not is_forecast(rules, column) :]
        values = view.lags(column, np.array(lags), fill=not is_forecast(rules, column))
        inputs |= {f"{column}.h{lag}": values[:, k] for k, lag in enumerate(lags)}
    operator = inputs.get("operator_price.h0", prices[:, 0])
    day, (actual, known) = rules.clock.days(issues), market.outcomes(issues)
    rows = Rows(
        {
            "day": day,
            "issued": utc(issues),
            "time": utc(issues),
            "known": known,
            "actual": actual,
            "slot": rules.clock.slots(issues),
            "weekday": weekday_of(day),
            "holiday": rules.is_holiday(day).astype(float),
            "operator": np.where(np.isnan(operator), prices[:, 0], operator),
            "price.hours": prices,
            "price.level": np.median(prices[:, :24], axis=1),
            "price.w1": inputs["price.h168"],
            **inputs,
        }
    )
    return rows.take(~np.isnan(prices[:, 0]))


def _prices(view: HourView, lags: list[int]) -> np.ndarray:
    prices = view.lags("price", np.array(lags))
    for lag in range(1, len(lags)):  # a long gap takes the next newer lag
        np.copyto(prices[:, lag], prices[:, lag - 1], where=np.isnan(prices[:, lag]))
    return prices


def demand(rows: Rows, columns: tuple[str, ...], lag: int) -> np.ndarray | None:
    """Return the first of ``columns`` that has this lag, with a gap taken from an earlier hour."""
    for column in columns:
        if f"{column}.h{lag}" in rows.columns:
            values = rows[f"{column}.h{lag}"]
            for earlier in (n for n in _INPUT_LAGS if n > lag):
                values = np.where(np.isnan(values), rows[f"{column}.h{earlier}"], values)
            return values
    return None


def operator(rows: Rows, lag: int) -> np.ndarray:
    """Return the operator's price at a lag, or the nearest actual price where it has none."""
    otherwise = rows[f"price.h{max(lag, 1)}"]
    values = rows.columns.get(f"operator_price.h{lag}", otherwise)
    return np.where(np.isnan(values), otherwise, values)
