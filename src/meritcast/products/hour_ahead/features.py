"""The candidate inputs of an hour-ahead forecast.

``<column>.h<n>`` is the column n hours before the hour to forecast, or as near to that as was
known. ``price.hours`` holds the latest 25 known prices, newest first. A column that is a forecast,
such as the operator's price, keeps its gaps. ``operator`` is the operator's price, or else the
latest actual price. ``price.last`` is the latest hour's closing price, or that hour's mean where
the files are no finer. The columns that have the roles ``operator_price``, ``load`` and
``load_forecast`` are also there under the role's name.

Beyond lead 1, each lag that is one more than whole days, such as ``h25``, moves back with the lead.
So ``h24`` less ``h25`` is always yesterday's change over the hours that are now to be bridged.
"""

import numpy as np
import pandas as pd

from meritcast.forecasting.rows import Rows
from meritcast.market.clock import HOUR, utc, weekday_of
from meritcast.market.hours import HourView
from meritcast.market.rules import Rules
from meritcast.market.series import Role
from meritcast.market.table import MarketData

# How many days of history each row has behind it: the longest lag, and a day to fill gaps from.
DEPTH = 16
# The same hour on each of the last 7 days and 14 days ago, each followed by the hour before it.
SEASONAL_LAGS = [24, 25, 48, 49, 72, 73, 96, 97, 120, 121, 144, 145, 168, 169, 336, 337]
_PRICE_LAGS = [*range(1, 7), *SEASONAL_LAGS]
_COVARIATE_LAGS = [0, 1, 2, 3, 24, 25, 168, 169]
_LOAD_ROLES: tuple[Role, ...] = ("load", "load_forecast")


def is_price(rules: Rules, column: str) -> bool:
    """Say whether a covariate is a price like the target, such as the operator's forecast of it."""
    return rules.is_price and rules.series[column].role in ("operator_price", "price")


def operator_column(rules: Rules) -> str | None:
    """Return the operator's forecast of the price, or else an earlier price of the same hours."""
    known_early = [name for name in rules.covariates if rules.series[name].is_forecast]
    prices = [name for name in known_early if is_price(rules, name)]
    operators = rules.of_role("operator_price")
    return operators if operators in prices else next(iter(prices), None)


def build(market: MarketData, issues: pd.DatetimeIndex, reach: int, hours: int) -> Rows:
    """Return a row per lead of each issue that has a recent price to go by.

    Args:
        market: An hourly market.
        issues: The issue times, which are starts of hours.
        reach: How many hours before an issue time its features may read.
        hours: How many leads each issue has.
    """
    leads = [_lead(market, issues, reach, ahead) for ahead in range(hours)]
    # Until the end, each column is shaped (issues, leads, ...).
    columns = {}
    for name in leads[0]:
        values = np.stack([lead[name] for lead in leads], axis=1)
        if name.endswith(".missing"):  # A covariate that any lead lacks marks the whole issue.
            values |= values.any(axis=1, keepdims=True)
        columns[name] = values
    if hours > 1:
        columns["lead"] = np.tile(np.arange(hours) + 1, (len(issues), 1))
    usable = ~np.isnan(columns["price.h1"]).any(axis=1)
    return Rows(
        {name: values[usable].reshape(-1, *values.shape[2:]) for name, values in columns.items()}
    )


def has_finer_prices(rows: Rows) -> bool:
    """Say whether the market has closing prices that differ from its hourly means."""
    return bool((rows["price.last"] != rows["price.h1"]).any())


def demand(rows: Rows, columns: tuple[str, ...], lag: int) -> np.ndarray | None:
    """Return the first of ``columns`` that has this lag, or None if none has it.

    A gap takes the value of the nearest earlier lag.
    """
    for column in columns:
        if f"{column}.h{lag}" in rows.columns:
            values = rows[f"{column}.h{lag}"]
            for earlier in _COVARIATE_LAGS:
                if earlier > lag:
                    values = np.where(np.isnan(values), rows[f"{column}.h{earlier}"], values)
            return values
    return None


def operator(rows: Rows, lag: int) -> np.ndarray:
    """Return the operator's price at a lag, or the nearest actual price where there is none."""
    otherwise = rows[f"price.h{max(lag, 1)}"]
    values = rows.columns.get(f"operator_price.h{lag}", otherwise)
    return np.where(np.isnan(values), otherwise, values)


def _lead(
    market: MarketData, issues: pd.DatetimeIndex, reach: int, ahead: int
) -> dict[str, np.ndarray]:
    """Return the columns for the hour that starts ``ahead`` hours after each issue time."""
    rules = market.rules
    view = HourView(market, issues, reach, ahead)
    lagged_prices = _prices(view, _bridging(_PRICE_LAGS, ahead))
    lagged = {f"price.h{lag}": lagged_prices[:, k] for k, lag in enumerate(_PRICE_LAGS)}
    for column in rules.covariates:
        is_forecast = rules.series[column].is_forecast
        lags = _COVARIATE_LAGS if is_forecast else _COVARIATE_LAGS[1:]
        values = view.lags(column, _bridging(lags, ahead), fill=not is_forecast)
        lagged |= {f"{column}.h{lag}": values[:, k] for k, lag in enumerate(lags)}
        # A column with vintages need not reach beyond the first lead.
        is_due = np.full(len(issues), ahead == 0 or column not in rules.revised)
        if rules.series[column].known == "after_auction":  # Its auction may be still to come.
            is_due &= rules.known_at(column, issues + ahead * HOUR) <= utc(issues)
        lagged[f"{column}.missing"] = np.isnan(values[:, 0]) & is_due
    by_role = {role: rules.of_role(role) for role in _LOAD_ROLES}
    for role, name in {**by_role, "operator_price": operator_column(rules)}.items():
        for lag in _COVARIATE_LAGS:
            if f"{name}.h{lag}" in lagged:
                lagged[f"{role}.h{lag}"] = lagged[f"{name}.h{lag}"]

    prices = _prices(view, np.arange(1, 26))
    latest = prices[:, 0]
    operator_price = lagged.get("operator_price.h0", latest)
    closing = view.closing()
    times = issues + ahead * HOUR
    day = rules.clock.days(times)
    actual, known = market.outcomes(times)
    return {
        "day": rules.clock.days(issues),
        "issued": utc(issues),
        "time": utc(times),
        "known": known,
        "actual": actual,
        "slot": rules.clock.slots(times),
        "weekday": weekday_of(day),
        "holiday": rules.is_holiday(day).astype(float),
        "operator": np.where(np.isnan(operator_price), latest, operator_price),
        "price.hours": prices,
        "price.last": np.where(np.isnan(closing), latest, closing),
        "price.level": np.median(prices[:, :24], axis=1),
        "price.w1": lagged["price.h168"],
        **lagged,
    }


def _bridging(lags: list[int], ahead: int) -> np.ndarray:
    """Return the lags, with those that are one more than whole days moved back by ``ahead``."""
    return np.array([lag + ahead if lag > 24 and lag % 24 == 1 else lag for lag in lags])


def _prices(view: HourView, lags: np.ndarray) -> np.ndarray:
    """Return the prices at these lags. A gap that is too long to fill takes the next newer lag."""
    prices = view.lags("price", lags)
    for k in range(1, len(lags)):
        np.copyto(prices[:, k], prices[:, k - 1], where=np.isnan(prices[:, k]))
    return prices
