"""Screening: a market as models see it, in which each suspect value is missing."""

from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import spans, utc
from meritcast.market.rules import Rules
from meritcast.market.suspects import Fault, Past, Traits, faults, is_all_nines
from meritcast.market.table import MarketData
from meritcast.market.vintages import NEVER, Vintages

_Market = TypeVar("_Market", bound=MarketData)
_UNIT_HINT = "If its unit has changed, read the newer rows by a source of their own, with `scale`."
_STUCK_HINT = "The feed may have stuck."
# For each fault, what a message says of the column, and a hint at the cause.
_PROBLEMS = {
    Fault.BEYOND: ("is far beyond its earlier values", _UNIT_HINT),
    Fault.COLLAPSED: ("is zero or far smaller than ever", _UNIT_HINT),
    Fault.REPEATED: ("repeats the day before", _STUCK_HINT),
    Fault.STUCK: ("has one value all day", _STUCK_HINT),
}
# An assumed value is refused if the column's lowest value so far is this many times as large.
_FAR_TOO_SMALL = 20


def screened(market: _Market) -> _Market:
    """Return the market without its suspect values. A market that is screened stays as it is."""
    if market.suspect is not None:
        return market
    return screened_after(market, {})[0]


def screened_after(
    market: _Market,
    earlier: Mapping[str, Past],
    assumed: pd.DataFrame | None = None,
    first_day: int | None = None,
) -> tuple[_Market, dict[str, Past]]:
    """Screen a market that follows on from earlier values.

    Args:
        market: The market. Values that are marked as suspect already stay marked.
        earlier: By column, the summary of its sound values from before this market.
        assumed: Marks the cells that hold a user's assumptions. No feed sent them, so they are left
            alone.
        first_day: The first day to screen. The days before it are left alone.

    Returns:
        The screened market, and each column's summary with the market's sound values added.
    """
    rules, index = market.rules, market.table.index
    clock = rules.clock
    start = 0
    if first_day is not None:
        start = min(index.searchsorted(clock.at(np.array([first_day]))[0]), len(index) - 1)
    times = index[start:]
    days = clock.days(times)
    cells = days - days[0], clock.slots(times)

    marks = {name: np.zeros(len(index), np.int8) for name in market.table}
    pasts, vintages = {}, {}
    for name in rules.columns:
        if not rules.series[name].is_screened:
            continue
        traits = _traits(rules, name)
        pasts[name] = copy(earlier.get(name, Past()))
        values = np.zeros(len(index))
        values[start:] = _values_when_due(market, name, start)
        if assumed is not None:
            values[assumed[name].to_numpy()] = np.nan
        marks[name][start:] = _judge(
            values[start:], cells, clock.slots_per_day, traits, pasts[name]
        )
        if name in market.vintages:
            every = market.vintages[name]
            row = np.searchsorted(utc(index), every.time)
            is_judged_suspect = (marks[name][row] > 0) & (every.value == values[row])
            is_beyond = pasts[name].beyond(every.value, traits)
            vintages[name] = every.where(~(is_judged_suspect | is_beyond))

    suspect = pd.DataFrame(marks, index)
    if market.suspect is not None:
        suspect = suspect.where(suspect > 0, market.suspect)
    return _set_aside(market, suspect, vintages), pasts


def as_scored(market: _Market) -> _Market:
    """Return the screened market, with the prices put back that may be a real spike."""
    market = screened(market)
    if market.doubted is None or market.doubted.empty:
        return market
    target = market.rules.target
    table = market.table.assign(**{target: market.actual.fillna(market.doubted)})
    vintages = dict(market.vintages)
    if target in vintages:
        times = market.doubted.index
        due = market.rules.known_at(target, times)
        spikes = Vintages(utc(times), due, market.doubted.to_numpy())
        vintages[target] = Vintages.joined([vintages[target], spikes])
    return replace(market, table=table, vintages=vintages)


def check_assumptions(values: pd.DataFrame, rules: Rules, earlier: Mapping[str, Past]) -> None:
    """Refuse assumed values that are out of all proportion to the market's real ones.

    Args:
        values: The assumptions by column, with NaN where there is none.
        rules: The market's rules.
        earlier: By column, the summary of its sound values so far.
    """
    for name in values:
        past = earlier.get(name)
        if past is None or not past.days:
            continue
        stated = values[name].dropna()
        is_odd = past.beyond(stated.to_numpy(), _traits(rules, name))
        if past.lowest > 0:
            is_odd |= stated.to_numpy() < past.lowest / _FAR_TOO_SMALL
        if is_odd.any():
            odd = stated[is_odd]
            raise InputError(
                f"The assumed {name} is {odd.iloc[0]:,.6g} at {odd.index[0].isoformat()}, and the "
                f"market's has been {past.lowest:,.6g} to {past.highest:,.6g}. Give the whole "
                "market's, in its unit. If it is meant, leave the column out of `screen`."
            )


def new_suspects(market: MarketData, issued: pd.Timestamp, later: bool = False) -> pd.DataFrame:
    """Return the faults of the values that came in the day up to an issue time.

    The result has only the columns that have such a fault.

    Args:
        market: A screened market.
        issued: The issue time.
        later: Whether values that came after the issue time count too.
    """
    if market.suspect is None:
        return pd.DataFrame()
    rules = market.rules
    is_marked = market.suspect.to_numpy() > 0
    marks = market.suspect.loc[is_marked.any(axis=1), is_marked.any(axis=0)]
    day_before = np.array([rules.clock.day(issued) - 1])
    since = utc(rules.clock.at(day_before, _time_of_day(issued)))[0]
    for name in marks:
        known = rules.known_at(name, marks.index)
        is_new = known > since
        if not later:
            is_new &= known <= issued.to_datetime64()
        marks[name] = marks[name].where(is_new, 0)
    return marks.loc[:, marks.any()]


def from_their_start(market: MarketData, marks: pd.DataFrame) -> pd.DataFrame:
    """Return the faults in ``marks``, and each column's earlier ones since its last sound value."""
    if market.suspect is None:
        return marks
    columns = {}
    for name, column in marks.items():
        first_fault = column[column > 0].index[0]
        last_sound = market.table[name][:first_fault].last_valid_index()
        columns[name] = market.suspect[name][last_sound:]
    return pd.DataFrame(columns).fillna(0)


def with_suspects(missing: Collection[str], names: Collection[str]) -> list[str]:
    """Return the column ``missing`` of a product's table, with ``names`` added to each cell."""
    cells = []
    for cell in missing:
        listed = [name for name in [*cell.split(";"), *names] if name]
        cells.append(";".join(dict.fromkeys(listed)))
    return cells


def findings(marks: pd.DataFrame | None, rules: Rules) -> dict[str, str]:
    """Return a message for each column that has faults in ``marks``, about its latest fault."""
    if marks is None:
        return {}
    messages = {}
    for name, column in marks.items():
        faulty = column[column > 0]
        if len(faulty):
            problem, hint = _PROBLEMS[Fault(faulty.iloc[-1])]
            messages[name] = (
                f"{name} {problem} for {spans(faulty.index, rules.clock.step)}, and counts as "
                f"missing. Check its source. {hint} If it is right, leave the column out of "
                "`screen` in the market file."
            )
    return messages


def _values_when_due(market: MarketData, name: str, start: int) -> np.ndarray:
    """Return a column from the row ``start`` on. A revised value is as it stood when it was due."""
    if name not in market.vintages:
        return market.table[name].to_numpy()[start:]
    vintages, times = market.vintages[name], market.table.index[start:]
    due = np.maximum(market.rules.known_at(name, times), vintages.first_published(utc(times)))
    return vintages.at(utc(times), due)


def _judge(
    values: np.ndarray, cells: tuple[np.ndarray, np.ndarray], slots: int, traits: Traits, past: Past
) -> np.ndarray:
    """Return the ``Fault`` of each of a column's values, and add the sound values to ``past``.

    ``cells`` holds each value's day, counted from 0, and its slot. A day has ``slots`` of them.
    """
    day, slot = cells
    folded = np.full((day[-1] + 1, slots), np.nan)
    folded[day, slot] = values
    marks = faults(folded, traits, past)[day, slot]
    is_gap = np.isnan(values)
    # Where an hour comes twice, folding hides the first value, which is judged by its size alone.
    hidden = np.flatnonzero((values != folded[day, slot]) & ~is_gap)
    if len(hidden):
        marks[hidden[past.beyond(values[hidden], traits)]] = Fault.BEYOND
    marks[is_gap] = Fault.NONE
    return marks


def _set_aside(market: _Market, suspect: pd.DataFrame, vintages: Mapping[str, Vintages]) -> _Market:
    """Return the market with NaN in the cells that are ``suspect``, and only these ``vintages``."""
    is_suspect = suspect > 0
    table = market.table
    if is_suspect.any(axis=None):
        table = table.mask(is_suspect)
    newest = {name: sound.at(utc(table.index), NEVER) for name, sound in vintages.items()}
    closing = market.closing
    if closing is not None:
        closing = closing.mask(is_suspect[market.rules.target])
    return replace(
        market,
        table=table.assign(**newest),
        vintages={**market.vintages, **vintages},
        closing=closing,
        suspect=suspect,
        doubted=_doubted(market, suspect),
    )


def _doubted(market: MarketData, marks: pd.DataFrame) -> pd.Series | None:
    """Return the target's values that are suspect only for a size which no stated limit forbids."""
    if market.rules.target not in marks:  # One of the market's series is still to be chosen.
        return None
    prices = market.actual[marks[market.rules.target] == Fault.BEYOND]
    floor, cap = market.rules.limits
    is_unlimited = ((prices < 0) & np.isinf(floor)) | ((prices > 0) & np.isinf(cap))
    return prices[is_unlimited & ~is_all_nines(prices.to_numpy())].dropna()


def _time_of_day(time: pd.Timestamp) -> pd.Timedelta:
    wall = time.tz_localize(None)
    return wall - wall.normalize()


def _traits(rules: Rules, name: str) -> Traits:
    series = rules.series[name]
    is_published_by_day = series.known in ("day_ahead", "after_auction", "after_day")
    return Traits(
        is_price=series.is_money,
        limits=series.limits if series.kind else None,
        comes_by_day=is_published_by_day or series.is_by_calendar,
        may_repeat=rules.simulated,
        may_rest=series.may_rest,
    )
