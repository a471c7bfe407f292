"""Why a forecast is what it is: how far each input has moved it from that of a usual day."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from meritcast.market.table import CLOSING, SUSPECT

_USUAL_DAYS = 7
_OWN = ("time", "forecast", "base")


def contributions(
    answer: Callable[[dict[str, Any]], pd.DataFrame], request: dict[str, Any]
) -> pd.DataFrame:
    """Return ``time``, ``forecast``, ``base`` and a column per input. The last ones sum to it.

    ``base`` is the forecast with every input as usual, so it rests on past prices and the
    calendar. An input's part is what the forecast loses when it alone is made usual. What the
    inputs do only together is shared out by the size of their parts. Only the model's answers are
    used, so this holds for any model.
    """
    table, reply = request["table"], answer(request)
    times = pd.to_datetime(table["time"], utc=True, format="ISO8601")
    ahead = times >= pd.Timestamp(reply["time"].iloc[0])
    names = [name for name in table if name not in ("time", "price", CLOSING, SUSPECT)]
    usual = {name: _as_usual(table[name], table["time"].str[11:16], times, ahead) for name in names}

    def forecast_with(*changed: str) -> np.ndarray:
        asked = table.assign(**{name: usual[name] for name in changed})
        again = reply if asked.equals(table) else answer(request | {"table": asked})
        return again["forecast"].to_numpy()

    forecast, base = forecast_with(), forecast_with(*names)
    parts = np.array([forecast - forecast_with(name) for name in names]).reshape(-1, len(base))
    size = np.abs(parts) + 1e-12
    parts += (forecast - base - parts.sum(axis=0)) * size / size.sum(axis=0)
    columns = {f"{n}_input" if n in _OWN else n: part for n, part in zip(names, parts, strict=True)}
    return pd.DataFrame({"time": reply["time"], "forecast": forecast, "base": base, **columns})


def _as_usual(values: pd.Series, clock: pd.Series, times: pd.Series, ahead: pd.Series) -> pd.Series:
    """Replace the horizon's values, or else the last day's, by the week's before at that time."""
    if not (known := values.notna()).any():
        return values
    news = known & ahead
    if not news.any():
        news = known & (times > times[known].iloc[-1] - pd.Timedelta(days=1))
    start = times[news].iloc[0]
    week = (times < start) & (times >= start - pd.Timedelta(days=_USUAL_DAYS))
    return values.mask(news, clock.map(values[week].groupby(clock[week]).mean()).fillna(values))
