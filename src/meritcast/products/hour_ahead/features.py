"""The candidate inputs of an hour-ahead forecast.

``<column>.h<n>`` is the column n hours before the hour to forecast, or as near as was known.
``price.hours`` holds the latest 25 known prices, newest first. A forecast column, such as the
operator's price, keeps its gaps. ``operator`` is that price, or else the latest actual one.
``price.last`` is the latest hour's closing price, or its mean where the files are no finer.

Beyond lead 1, each lag that follows a whole day's, such as ``h25``, moves back with the lead. So
``h24`` less ``h25`` is always yesterday's change over the hours that are now to be bridged.
"""

import numpy as np
import pandas as pd

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR, utc, weekday_of
from meritcast.market.hours import HourView
from meritcast.market.table import MarketData

DEPTH = 16  # days: the longest lag, and a day to fill its gaps from
SEASONAL_LAGS = [
    hours + extra for hours in (24, 48, 72, 96, 120, 144, 168, 336) for extra in (0, 1)
]
_PRICE_LAGS = [*range(1, 7), *SEASONAL_LAGS]
_INPUT_LAGS = [0, 1, 2, 3, 24, 25, 168, 169]


def is_price(column: str) -> bool:
    return column.startswith("operator_price")


def build(market: MarketData, issues: pd.DatetimeIndex, reach: int, hours: int) -> Rows:
    """Return a row per lead of each issue that has a recent price to go by."""
    each = [_lead(market, issues, reach, ahead) for ahead in range(hours)]
    columns = {n: np.stack([own[n] for own in each], axis=1) for n in each[0]}
    if hours > 1:
        columns["lead"] = np.tile(np.arange(hours) + 1, (len(issues), 1))
    for name in (name for name in columns if name.endswith(".missing")):  # marks the whole issue
        columns[name] |= columns[name].any(axis=1, keepdims=True)
    usable = ~np.isnan(columns["price.h1"]).any(axis=1)
    return Rows({n: v[usable].reshape(-1, *v.shape[2:]) for n, v in columns.items()})


def _lead(
    market: MarketData, issues: pd.DatetimeIndex, reach: int, ahead: int
) -> dict[str, np.ndarray]:
    rules, view, times = market.rules, HourView(market, issues, reach, ahead), issues + ahead * HOUR

    def bridged(lags: list[int]) -> list[int]:
        return [lag + ahead * (lag > 24 and lag % 24 == 1) for lag in lags]

    prices = _prices(view, list(range(1, 26)))
    inputs = dict(
        zip(
            (f"price.h{n}" for n in _PRICE_LAGS), _prices(view, bridged(_PRICE_LAGS)).T, strict=True
        )
    )
    for column in rules.columns[1:]:
        lags = _INPUT_LAGS[not rules.is_forecast(column) :]
        values = view.lags(column, np.array(bridged(lags)), fill=not rules.is_forecast(column))
        inputs |= {f"{column}.h{lag}": values[:, k] for k, lag in enumerate(lags)}
        inputs[f"{column}.missing"] = np.isnan(values[:, 0]) & (
            not ahead or column not in rules.revised
        )
    operator = inputs.get("operator_price.h0", prices[:, 0])
    day, (actual, known), closing = rules.clock.days(times), market.outcomes(times), view.closing()
    return {
        "day": rules.clock.days(issues),
        "issued": utc(issues),
        "time": utc(times),
        "known": known,
        "actual": actual,
        "slot": rules.clock.slots(times),
        "weekday": weekday_of(day),
        "holiday": rules.is_holiday(day).astype(float),
        "operator": np.where(np.isnan(operator), prices[:, 0], operator),
        "price.hours": prices,
        "price.last": np.where(np.isnan(closing), prices[:, 0], closing),
        "price.level": np.median(prices[:, :24], axis=1),
        "price.w1": inputs["price.h168"],
        **inputs,
    }


def _prices(view: HourView, lags: list[int]) -> np.ndarray:
    prices = view.lags("price", np.array(lags))
    for lag in range(1, len(lags)):  # a long gap takes the next newer lag
        np.copyto(prices[:, lag], prices[:, lag - 1], where=np.isnan(prices[:, lag]))
    return prices


def has_finer_prices(rows: Rows) -> bool:
    return bool((rows["price.last"] != rows["price.h1"]).any())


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
