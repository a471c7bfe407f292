"""What a reader of the report should know about the data. Nothing here changes a value."""

from typing import Any

import numpy as np
import pandas as pd

from meritcast.market import screen
from meritcast.market.clock import HOUR, spans
from meritcast.market.table import MarketData

FORMAT = 1
_AS_DATA = "kept as data"
_SPIKE_DEVIATIONS = 10
LONG_WEEKEND_DAYS = 4  # on which a daily price, such as that of gas, is not published
_ZERO_HOURS, _SHORTEST_DAY, _STUCK_HOURS = 6, 23, 24


def assess(market: MarketData) -> dict[str, Any]:
    """Return a summary per column, and findings as sentences."""
    return {
        "first": market.table.index[0].isoformat(),
        "last": market.table.index[-1].isoformat(),
        "intervals": len(market.table),
        "columns": {name: _summary(market, name) for name in market.table},
        "findings": list(dict.fromkeys([*warnings(market), *_extremes(market)])),
    }


def warnings(market: MarketData) -> list[str]:
    """Return the findings that may make a forecast wrong. Spikes and negative prices are data."""
    suspects = screen.findings(screen.screened(market).suspect, market.rules).values()
    findings = [*suspects, *_gaps(market), *_stale(market), *_flat_runs(market), *_repeats(market)]
    return findings + [found for found in _extremes(market) if not found.endswith(_AS_DATA + ".")]


def _summary(market: MarketData, name: str) -> dict[str, Any]:
    values = market.table[name].dropna()
    return {
        "known": market.rules.known.get(name, "after_delivery"),
        "values": len(values),
        "gaps": len(_missing(market.table[name])),
        "last": values.index[-1].isoformat(),
        **{key: round(float(values.agg(key)), 2) for key in ("min", "mean", "max")},
    }


def _missing(values: pd.Series) -> pd.DatetimeIndex:
    inner = values.loc[values.first_valid_index() : values.last_valid_index()]
    return inner.index[inner.isna()]


def _gaps(market: MarketData) -> list[str]:
    return [
        f"{name} is missing in {len(times)} intervals: {spans(times, market.rules.clock.step)}."
        for name in market.table
        if len(times := _missing(market.table[name]))
    ]


def _stale(market: MarketData) -> list[str]:
    ends = {name: values.last_valid_index() for name, values in market.table.items()}
    return [
        f"{name} ends {days:,} days before the prices. Backtests go on, but forecasts need it."
        for name, end in ends.items()
        if (days := (ends["price"] - end).days) > LONG_WEEKEND_DAYS
    ]


def _flat_runs(market: MarketData) -> list[str]:
    """Find values that stand still: a feed that stuck, or zeros that stand for no data."""
    rules, step, findings = market.rules, market.rules.clock.step, []
    for name, column in market.table.items():
        values = column.dropna()
        runs = values.groupby((values != values.shift()).cumsum())
        hours = runs.transform("size") * (step / HOUR)
        zeros = (values == 0) & (hours >= _ZERO_HOURS)
        if name == "price" and values.iloc[-1] == 0 and hours.iloc[-1] >= _SHORTEST_DAY:
            since = values.index[-runs.size().iloc[-1]].isoformat()
            findings.append(
                f"price ends in a day or more of zeros, from {since}. If that is not yet "
                f"published, leave it empty."
            )
        elif name.startswith(("operator_price", "load_forecast")) and zeros.any():
            findings.append(
                f"{name} has runs of zeros, which may stand for no forecast: "
                f"{spans(values.index[zeros], step)}."
            )
        else:
            zeros &= False
        slow = rules.periods[name] in ("day", "month") or name in ("gas_price", "outages")
        if not slow and (stuck := (hours >= _STUCK_HOURS) & ~zeros).any():
            findings.append(
                f"{name} is stuck at one value for a day or more: "
                f"{spans(values.index[stuck], step)}."
            )
    return findings


def _repeats(market: MarketData) -> list[str]:
    """Find where a price that was hourly, and only repeated in finer rows, starts to vary."""
    clock, prices = market.rules.clock, market.table["price"].dropna()
    if clock.step == HOUR:
        return []
    hours = prices.groupby(clock.floor(prices.index, HOUR))
    varies = hours.max() > hours.min()
    if not varies.any() or varies.idxmax() - varies.index[0] < _STUCK_HOURS * HOUR:
        return []
    return [f"The resolution of price changes: it is hourly until {varies.idxmax().isoformat()}."]


def _extremes(market: MarketData) -> list[str]:
    prices = market.table["price"].dropna()
    floor, cap = market.rules.limits
    spread = np.median(np.abs(prices - prices.median())) / 0.6745 or prices.std()
    high = prices.median() + _SPIKE_DEVIATIONS * spread
    counts = {
        f"negative prices, {_AS_DATA}": (prices < 0).sum(),
        f"spikes above {high:,.0f}, {_AS_DATA}": (prices > high).sum(),
        "prices beyond price_floor or price_cap": (~prices.between(floor, cap)).sum(),
    }
    return [f"{count:,} {what}." for what, count in counts.items() if count]
