"""What a reader of the report should know about the data. Nothing here changes a value."""

from typing import Any

import numpy as np
import pandas as pd

from meritcast.market.clock import spans
from meritcast.market.table import Market

FORMAT = 1
_SPIKE_DEVIATIONS = 10
_LONG_WEEKEND_DAYS = 4


def assess(market: Market) -> dict[str, Any]:
    """Return a summary per column, and findings as sentences."""
    return {
        "first": market.table.index[0].isoformat(),
        "last": market.table.index[-1].isoformat(),
        "intervals": len(market.table),
        "columns": {name: _summary(market, name) for name in market.table},
        "findings": [*_gaps(market), *_stale(market), *_extremes(market)],
    }


def _summary(market: Market, name: str) -> dict[str, Any]:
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


def _gaps(market: Market) -> list[str]:
    return [
        f"{name} is missing in {len(times)} intervals: {spans(times, market.rules.clock.step)}."
        for name in market.table
        if len(times := _missing(market.table[name]))
    ]


def _stale(market: Market) -> list[str]:
    ends = {name: values.last_valid_index() for name, values in market.table.items()}
    return [
        f"{name} ends {days:,} days before the prices. Backtests go on, but forecasts need it."
        for name, end in ends.items()
        if (days := (ends["price"] - end).days) > _LONG_WEEKEND_DAYS
    ]


def _extremes(market: Market) -> list[str]:
    prices = market.table["price"].dropna()
    floor, cap = market.rules.limits
    spread = np.median(np.abs(prices - prices.median())) / 0.6745 or prices.std()
    high = prices.median() + _SPIKE_DEVIATIONS * spread
    counts = {
        "negative prices, kept as data": (prices < 0).sum(),
        f"spikes above {high:,.0f}, kept as data": (prices > high).sum(),
        "prices beyond price_floor or price_cap": (~prices.between(floor, cap)).sum(),
    }
    return [f"{count:,} {what}." for what, count in counts.items() if count]
