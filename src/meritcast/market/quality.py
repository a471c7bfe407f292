"""What a reader of the report should know about the data. Nothing here changes a value."""

from typing import Any

import numpy as np
import pandas as pd

from meritcast.market import screen
from meritcast.market.clock import HOUR, spans
from meritcast.market.table import MarketData

FORMAT = 1
# The most days in a row on which a daily price, such as that of gas, is not published.
LONG_WEEKEND_DAYS = 4
# A spike lies this many robust standard deviations above the median price.
_SPIKE_DEVIATIONS = 10
# The median absolute deviation of the standard normal distribution.
_NORMAL_MAD = 0.6745
# A forecast that is zero for this many hours may stand for no forecast.
_ZERO_HOURS = 6
_SHORTEST_DAY_HOURS = 23
# A value that stays the same for this many hours may come from a feed that stuck.
_STUCK_HOURS = 24


def assess(market: MarketData) -> dict[str, Any]:
    """Return the table's span, a summary of each column, and all findings as sentences."""
    return {
        "first": market.table.index[0].isoformat(),
        "last": market.table.index[-1].isoformat(),
        "intervals": len(market.table),
        "columns": {name: _summary(market, name) for name in market.table},
        "findings": [*warnings(market), *_real_extremes(market)],
    }


def warnings(market: MarketData) -> list[str]:
    """Return the findings that may make a forecast wrong.

    Spikes and negative prices are not among them, since real markets have both.
    """
    suspects = screen.findings(screen.screened(market).suspect, market.rules).values()
    market = market.alone()  # Each neighbour has findings of its own.
    return [
        *suspects,
        *_gaps(market),
        *_stale(market),
        *_flat_runs(market),
        *_change_of_resolution(market),
        *_beyond_the_limits(market),
    ]


def _summary(market: MarketData, name: str) -> dict[str, Any]:
    values = market.table[name].dropna()
    return {
        "known": market.rules.series[name].known,
        "values": len(values),
        "gaps": len(_missing(market.table[name])),
        "last": values.index[-1].isoformat(),
        **{key: round(float(values.agg(key)), 2) for key in ("min", "mean", "max")},
    }


def _missing(values: pd.Series) -> pd.DatetimeIndex:
    """Return the intervals without a value, between a column's first value and its last."""
    inner = values.loc[values.first_valid_index() : values.last_valid_index()]
    return inner.index[inner.isna()]


def _gaps(market: MarketData) -> list[str]:
    findings = []
    for name, values in market.table.items():
        times = _missing(values)
        if len(times):
            where = spans(times, market.rules.clock.step)
            findings.append(f"{name} is missing in {len(times)} intervals: {where}.")
    return findings


def _stale(market: MarketData) -> list[str]:
    """Find the columns that end well before the prices do."""
    target = market.rules.columns[0]
    last_price = market.table[target].last_valid_index()
    what = "the prices" if target == "price" else target
    findings = []
    for name, values in market.table.items():
        days = (last_price - values.last_valid_index()).days
        if days > LONG_WEEKEND_DAYS:
            findings.append(
                f"{name} ends {days:,} days before {what}, so it is late for every forecast."
            )
    return findings


def _flat_runs(market: MarketData) -> list[str]:
    """Find values that stand still: a feed that stuck, or zeros that stand for no data."""
    step = market.rules.clock.step
    findings = []
    for name, column in market.table.items():
        series = market.rules.series[name]
        if series.may_rest:
            continue
        values = column.dropna()
        runs = values.groupby((values != values.shift()).cumsum())
        run_hours = runs.transform("size") * (step / HOUR)
        is_zero_run = (values == 0) & (run_hours >= _ZERO_HOURS)
        is_stuck = run_hours >= _STUCK_HOURS
        ends_in_zeros = values.iloc[-1] == 0 and run_hours.iloc[-1] >= _SHORTEST_DAY_HOURS
        if series.kind == "price" and ends_in_zeros:
            since = values.index[-runs.size().iloc[-1]].isoformat()
            findings.append(
                f"{name} ends in a day or more of zeros, from {since}. If that is not yet "
                f"published, leave it empty."
            )
            is_stuck &= ~is_zero_run
        elif series.role in ("operator_price", "load_forecast") and is_zero_run.any():
            findings.append(
                f"{name} has runs of zeros, which may stand for no forecast: "
                f"{spans(values.index[is_zero_run], step)}."
            )
            is_stuck &= ~is_zero_run
        is_slow = series.is_by_calendar or series.role in ("gas", "fuel", "outages")
        if is_stuck.any() and not is_slow:
            findings.append(
                f"{name} is stuck at one value for a day or more: "
                f"{spans(values.index[is_stuck], step)}."
            )
    return findings


def _change_of_resolution(market: MarketData) -> list[str]:
    """Find where a price that was hourly, and only repeated in finer rows, starts to vary."""
    clock, name = market.rules.clock, market.rules.columns[0]
    if clock.step >= HOUR:
        return []
    prices = market.table[name].dropna()
    hours = prices.groupby(clock.floor(prices.index, HOUR))
    varies = hours.max() > hours.min()
    if not varies.any():
        return []
    first_varying = varies.idxmax()
    if first_varying - varies.index[0] < _STUCK_HOURS * HOUR:
        return []
    return [f"The resolution of {name} changes: it is hourly until {first_varying.isoformat()}."]


def _beyond_the_limits(market: MarketData) -> list[str]:
    findings = []
    for name in market.rules.targets:
        count = (~market.table[name].dropna().between(*market.rules.series[name].limits)).sum()
        if count and name == "price":
            findings.append(f"{count:,} prices beyond price_floor or price_cap.")
        elif count:
            findings.append(f"{count:,} values of {name} beyond its floor or cap.")
    return findings


def _real_extremes(market: MarketData) -> list[str]:
    """Count the negative prices and the spikes. They are worth knowing of, and are no fault."""
    if not market.rules.of_target.is_money:
        return []
    prices = market.actual.dropna()
    deviation = np.median(np.abs(prices - prices.median())) / _NORMAL_MAD
    if deviation == 0:
        deviation = prices.std()
    high = prices.median() + _SPIKE_DEVIATIONS * deviation
    counts = {
        "negative prices": (prices < 0).sum(),
        f"spikes above {high:,.0f}": (prices > high).sum(),
    }
    return [f"{count:,} {what}, kept as data." for what, count in counts.items() if count]
