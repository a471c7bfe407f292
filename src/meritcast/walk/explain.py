"""Why a forecast is what it is: how far each input has moved it from that of a usual day."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from meritcast.market.clock import DAY
from meritcast.market.table import CLOSING, SUSPECT

_USUAL_DAYS = 7
_FIRST_COLUMNS = ("time", "forecast", "base")


def contributions(
    answer: Callable[[dict[str, Any]], pd.DataFrame], request: dict[str, Any]
) -> pd.DataFrame:
    """Return ``time``, ``forecast``, ``base`` and each input's part of the forecast.

    The base and the parts sum to the forecast. The target's column, which comes first, has no part.
    In a coupled group, each neighbour has one part.

    ``base`` is the forecast with every input as usual, so it rests on past prices and the
    calendar. An input's part is what the forecast loses when that input alone is made usual. What
    the inputs do only together is shared out by the size of their parts. Only the model's answers
    are used, so this holds for any model.

    Args:
        answer: Answers a request from the request's ``table`` and ``params``.
        request: The request to explain.
    """
    table = request["table"]
    reply = answer(request)
    times = pd.to_datetime(table["time"], utc=True, format="ISO8601")
    time_of_day = table["time"].str[11:16]
    in_horizon = times >= pd.Timestamp(reply["time"].iloc[0])
    columns = [name for name in table if name not in ("time", CLOSING, SUSPECT)]
    usual = {name: _as_usual(table[name], times, time_of_day, in_horizon) for name in columns[1:]}
    inputs: dict[str, list[str]] = {}  # A neighbour's columns count as one input.
    for name in usual:
        inputs.setdefault(request.get("zones", {}).get(name) or name, []).append(name)

    def forecast_with_usual(*names: str) -> np.ndarray:
        changed = table.assign(**{name: usual[name] for name in names})
        again = reply if changed.equals(table) else answer(request | {"table": changed})
        return again["forecast"].to_numpy()

    forecast = reply["forecast"].to_numpy()
    base = forecast_with_usual(*usual)
    parts = np.array([forecast - forecast_with_usual(*names) for names in inputs.values()])
    parts = parts.reshape(len(inputs), len(base))
    size = np.abs(parts) + 1e-12
    parts += (forecast - base - parts.sum(axis=0)) * size / size.sum(axis=0)

    result = {"time": reply["time"], "forecast": forecast, "base": base}
    for name, part in zip(inputs, parts, strict=True):
        result[f"{name}_input" if name in _FIRST_COLUMNS else name] = part
    return pd.DataFrame(result)


def _as_usual(
    values: pd.Series, times: pd.Series, time_of_day: pd.Series, in_horizon: pd.Series
) -> pd.Series:
    """Replace an input's newest values by the mean of the week before, at the same time of day.

    The newest values are those in the horizon, or else those of the last day that has any.
    """
    is_known = values.notna()
    if not is_known.any():
        return values
    is_new = is_known & in_horizon
    if not is_new.any():
        is_new = is_known & (times > times[is_known].iloc[-1] - DAY)
    start = times[is_new].iloc[0]
    in_week = (start - _USUAL_DAYS * DAY <= times) & (times < start)
    means = values[in_week].groupby(time_of_day[in_week]).mean()
    return values.mask(is_new, time_of_day.map(means).fillna(values))
