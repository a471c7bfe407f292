"""Screening: a market as models see it, with each suspect value missing."""

from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import spans, utc
from meritcast.market.rules import Rules
from meritcast.market.suspects import Fault, Kind, Past, faults, is_all_nines
from meritcast.market.table import MarketData
from meritcast.market.vintages import NEVER, Vintages

_Market = TypeVar("_Market", bound=MarketData)
_UNIT = "If its unit has changed, read the newer rows by a source of their own, with `scale`."
_PROBLEMS = {
    Fault.BEYOND: ("is far beyond its earlier values", _UNIT),
    Fault.COLLAPSED: ("is zero or far smaller than ever", _UNIT),
    Fault.REPEATED: ("repeats the day before", "The feed may have stuck."),
    Fault.STUCK: ("has one value all day", "The feed may have stuck."),
}
_FAR_TOO_SMALL = 20


def screened(market: _Market) -> _Market:
    """Return the market without its suspect values. One that has been screened stays as it is."""
    return market if market.suspect is not None else screened_after(market, {})[0]


def screened_after(
    market: _Market,
    earlier: Mapping[str, Past],
    assumed: pd.DataFrame | None = None,
    first_day: int | None = None,
) -> tuple[_Market, dict[str, Past]]:
    """Screen a market that follows on from ``earlier`` values, and return how those grow.

    The cells that ``assumed`` marks are no feed's, and are left alone, as are those before any
    ``first_day``.
    """
    rules, index = market.rules, market.table.index
    clock, start = rules.clock, 0
    if first_day is not None:
        start = min(index.searchsorted(clock.at(np.array([first_day]))[0]), len(index) - 1)
    times = index[start:]
    day, slot = (days := clock.days(times)) - days[0], clock.slots(times)
    found, vintages, pasts = pd.DataFrame(0, index, [*market.table], np.int8), {}, {}
    for name in rules.screened_columns:
        kind, pasts[name] = _kind(rules, name), copy(earlier.get(name, Past()))
        values = market.table[name].to_numpy()[start:]
        if own := market.vintages.get(name):  # as they stood when they were due
            due = np.maximum(rules.known_at(name, times), own.first_published(utc(times)))
            values = market.values_at(name, times, np.arange(len(times)), due)
        if assumed is not None:
            values = np.where(assumed[name][start:], np.nan, values)
        folded = np.full((day[-1] + 1, clock.slots_per_day), np.nan)
        folded[day, slot] = values
        marks = faults(folded, kind, pasts[name])[day, slot]
        is_hidden = values != folded[day, slot]  # as the first of an hour that comes twice
        marks[is_hidden & pasts[name].beyond(values, kind)] = Fault.BEYOND
        marks, values = (np.pad(v, (start, 0)) for v in (marks * ~np.isnan(values), values))
        found[name] = marks
        if own:
            row = np.searchsorted(utc(index), own.time)
            is_bad = (marks[row] > 0) & (own.value == values[row])
            vintages[name] = own.take(~(is_bad | pasts[name].beyond(own.value, kind)))
    if market.suspect is not None:
        found = found.where(found > 0, market.suspect)
    table = market.table.mask(found > 0)
    table = table.assign(**{n: own.at(utc(index), NEVER) for n, own in vintages.items()})
    closing = None if market.closing is None else market.closing.mask(found["price"] > 0)
    changes = {"table": table, "vintages": {**market.vintages, **vintages}, "closing": closing}
    return replace(market, suspect=found, doubted=_doubted(market, found), **changes), pasts


def as_scored(market: _Market) -> _Market:
    """Return the screened market, with the prices put back that may be a real spike."""
    market = screened(market)
    if market.doubted is None or market.doubted.empty:
        return market
    table = market.table.assign(price=market.table["price"].fillna(market.doubted))
    vintages = dict(market.vintages)
    if "price" in vintages:
        times = market.doubted.index
        due = market.rules.known_at("price", times)
        spikes = Vintages(utc(times), due, market.doubted.to_numpy())
        vintages["price"] = Vintages.joined([vintages["price"], spikes])
    return replace(market, table=table, vintages=vintages)


def _doubted(market: MarketData, marks: pd.DataFrame) -> pd.Series:
    """Return the prices that are suspect for their size alone, where no stated limit forbids it."""
    prices = market.table["price"][marks["price"] == Fault.BEYOND]
    floor, cap = market.rules.limits
    is_unlimited = (prices < 0) & np.isinf(floor) | (prices > 0) & np.isinf(cap)
    return prices[is_unlimited & ~is_all_nines(prices.to_numpy())].dropna()


def check_assumptions(values: pd.DataFrame, rules: Rules, earlier: Mapping[str, Past]) -> None:
    """Refuse assumed values that are out of all proportion to the market's own."""
    for name in (name for name in values if name in earlier and earlier[name].days):
        own, past = values[name].dropna(), earlier[name]
        odd = past.beyond(own.to_numpy(), _kind(rules, name))
        if past.lowest > 0:
            odd |= own.to_numpy() < past.lowest / _FAR_TOO_SMALL
        if odd.any():
            raise InputError(
                f"The assumed {name} is {own[odd].iloc[0]:,.6g} at {own.index[odd][0].isoformat()}"
                f", and the market's has been {past.lowest:,.6g} to {past.highest:,.6g}. Give the "
                "whole market's, in its unit. If it is meant, leave the column out of `screen`."
            )


def new_suspects(market: MarketData, issued: pd.Timestamp, later: bool = False) -> pd.DataFrame:
    """Return the faults of the values that came in the day up to ``issued``, or ``later`` too."""
    if market.suspect is None:
        return pd.DataFrame()
    is_marked, rules = market.suspect.to_numpy() > 0, market.rules
    marks = market.suspect.loc[is_marked.any(axis=1), is_marked.any(axis=0)]
    since = rules.clock.at(np.array([rules.clock.day(issued) - 1]), _time_of_day(issued))
    for name in marks:
        known = rules.known_at(name, marks.index)
        marks[name] *= (known > utc(since)[0]) & (later | (known <= issued.to_datetime64()))
    return marks.loc[:, marks.any()]


def from_their_start(market: MarketData, marks: pd.DataFrame) -> pd.DataFrame:
    """Return these faults, and each column's earlier ones since its last sound value."""
    if market.suspect is None:
        return marks
    sound = {
        n: market.table[n][: own[own > 0].index[0]].last_valid_index() for n, own in marks.items()
    }
    return pd.DataFrame({n: market.suspect[n][time:] for n, time in sound.items()}).fillna(0)


def with_suspects(missing: Collection[str], names: Collection[str]) -> list[str]:
    """Return the column ``missing`` of a product's table, with more names in each cell."""
    return [";".join(dict.fromkeys(filter(None, [*cell.split(";"), *names]))) for cell in missing]


def findings(marks: pd.DataFrame | None, rules: Rules) -> dict[str, str]:
    """Return a message for each column that has faults among ``marks``."""
    lines = {}
    for name, own in marks.items() if marks is not None else ():
        if len(own := own[own > 0]):
            problem, hint = _PROBLEMS[Fault(own.iloc[-1])]
            lines[name] = (
                f"{name} {problem} for {spans(own.index, rules.clock.step)}, and counts as "
                f"missing. Check its source. {hint} If it is right, leave the column out of "
                "`screen` in the market file."
            )
    return lines


def _time_of_day(time: pd.Timestamp) -> pd.Timedelta:
    return (wall := time.tz_localize(None)) - wall.normalize()


def _kind(rules: Rules, name: str) -> Kind:
    by_day = rules.known.get(name) in ("day_ahead", "after_auction", "after_day")
    by_day |= rules.periods[name] in ("day", "month")
    limits = rules.limits if name == "price" else None
    return Kind("price" in name.lower(), limits, by_day, may_repeat=rules.simulated)
