"""A request for one forecast: the market's table around an issue time, and its checks."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.errors import HindsightError, InputError, MissingDataError
from meritcast.forecasting.product import Product
from meritcast.market.clock import DAY, iso, spans, utc
from meritcast.market.screen import new_suspects, screened
from meritcast.market.table import CLOSING, SUSPECT, MarketData

MOST_ROWS = 200_000
_LONGEST_SPAN = 20 * 366 * DAY
_LARGEST_VALUE = 1e12


def issue_time(product: Product, market: MarketData, text: str | None, what: str) -> pd.Timestamp:
    """Return the last issue time at or before ``text``, or else the last with complete prices.

    A date without a time means the end of that day. ``what`` names the text in a message.
    """
    clock = product.clock
    if not text:
        by = market.complete_until()
    elif re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip()):
        day = clock.day(clock.parse(f"{text.strip()}T12:00", what))
        by = clock.at(np.array([day + 1]))[0] - pd.Timedelta(1, "us")
    else:
        by = clock.parse(text, what)
    return product.schedule.latest_issue(by)


def require_no_hindsight(issued: str | pd.Timestamp, trained_at: str | pd.Timestamp) -> None:
    """Refuse to answer for a time at which the model, as it is now, could not have existed."""
    issued, trained_at = pd.Timestamp(issued), pd.Timestamp(trained_at)
    if issued < trained_at:
        raise HindsightError(
            f"The model has learnt from data up to {trained_at.isoformat()}, so its forecast "
            f"issued at {issued.isoformat()} would have hindsight. For past days, use a backtest: "
            "`meritcast backtest` or `meritcast.backtest`."
        )


def first_day_read(product: Product, issued: pd.Timestamp, context_days: int) -> int:
    """Return the first day that the features read, or a model that reads ``context_days``."""
    day = product.clock.day(product.schedule.horizon(issued)[0])
    return day - max(product.inputs.reach_days, context_days)


def cut(
    product: Product,
    market: MarketData,
    issued: pd.Timestamp,
    allows_late_inputs: bool = False,
    context_days: int = 0,
    had_days: int | None = None,
) -> MarketData:
    """Return just what a forecast reads, as known at ``issued``, or say what is missing.

    Args:
        product: The product, as the request wants it.
        market: The request's market.
        issued: The issue time.
        allows_late_inputs: Whether the forecast needs only the prices.
        context_days: The days of history that the model reads, beside the features.
        had_days: The days of prices that the model learnt from. The request needs no more.
    """
    subject = f"The {product.name} forecast issued at {issued.isoformat()}"
    known = _known_part(product, market, issued, context_days)
    _require_history(product, market, issued, had_days, subject)
    missing = _missing_times(product, market, known, issued, allows_late_inputs)
    if not missing:
        return known
    suspects = new_suspects(known, issued)
    lacking = []
    for name, times in missing.items():
        remark = ", which is suspect" if name in suspects else ""
        lacking.append(
            f"{product.rules.name_of(name)} for {spans(times, product.clock.step)}{remark}"
        )
    raise MissingDataError(
        f"{subject} lacks {'; '.join(lacking)}.",
        "Add these values, or ask for an earlier issue time with `issued`.",
    )


def _known_part(
    product: Product, market: MarketData, issued: pd.Timestamp, context_days: int
) -> MarketData:
    """Return the days that a forecast reads, as known at ``issued``, with any assumptions."""
    clock = product.clock
    horizon = product.schedule.horizon(issued)
    grid = clock.grid(first_day_read(product, issued, context_days), clock.day(horizon[-1]))
    table = market.before_revisions(issued).table
    table = table.reindex(grid[grid <= horizon[-1]], columns=product.rules.columns)
    closing = market.closing if product.inputs.reads_closing else None
    suspect = market.suspect
    if suspect is not None:
        suspect = suspect.reindex(table.index, columns=table.columns, fill_value=0)
    known = MarketData(product.rules, table, closing=closing, suspect=suspect).as_of(issued)
    assumed = product.inputs.assumed
    if assumed:
        known.table.loc[horizon[0] :, assumed] = table.loc[horizon[0] :, assumed]
    return known


def _require_history(
    product: Product, market: MarketData, issued: pd.Timestamp, had_days: int | None, subject: str
) -> None:
    clock = product.clock
    day = clock.day(product.schedule.horizon(issued)[0])
    needed = product.inputs.history_days("price")
    needed = min(needed, had_days or needed)
    found = max(day - clock.day(market.priced[0]), 0)
    if 2 * found >= needed:  # With half of the prices there, a gap at the start counts too.
        found = max(found, day - clock.day(market.table.index[0]))
    if found < needed:
        raise InputError(
            f"{subject} has too little history: {needed} days of prices are needed, from "
            f"{clock.at(np.array([day - needed]))[0].date()}, and {found} were found."
        )


def _missing_times(
    product: Product,
    market: MarketData,
    known: MarketData,
    issued: pd.Timestamp,
    allows_late_inputs: bool,
) -> dict[str, pd.DatetimeIndex]:
    """Return for each column that lacks needed values the intervals of those values."""
    clock, inputs = product.clock, product.inputs
    times = known.table.index
    start = product.schedule.horizon(issued)[0]
    due = times[product.rules.known_at("price", times) <= issued.to_datetime64()]
    missing = {"price": due[due > market.priced[-1]]}
    needs_only_prices = allows_late_inputs and inputs.allows_late_inputs
    for name in ["price"] if needs_only_prices else product.rules.own_columns:
        values = known.table[name]
        if name in inputs.future:
            first_day = clock.grid(clock.day(start), clock.day(start))
            slots = clock.slots(first_day)  # Of an hour that comes twice, one value is enough.
            missing[name] = first_day[~np.isin(slots, slots[values[first_day].notna()])]
        has_no_history = name not in inputs.optional and values[times < start].isna().all()
        if has_no_history and not len(missing.get(name, ())):
            missing[name] = due
    return {name: intervals for name, intervals in missing.items() if len(intervals)}


def assuming(
    product: Product, market: MarketData, issued: pd.Timestamp, values: pd.DataFrame
) -> MarketData:
    """Return the market with ``values`` as the only assumptions for the horizon."""
    horizon = product.schedule.horizon(issued)
    if len(values) and not values.index.isin(horizon).any():
        raise InputError(
            f"`assume` has no value for {spans(horizon, product.clock.step)}. Give those."
        )
    table = market.table.reindex(market.table.index.union(horizon))
    assumed = product.inputs.assumed
    if assumed:
        table.loc[horizon, assumed] = values.reindex(horizon, columns=assumed)
    return replace(market, table=table)


def as_known(
    ask: Callable[[pd.DataFrame, dict[str, Any]], dict[str, Any]],
    market: MarketData,
    options: dict[str, Any],
) -> dict[str, Any]:
    """Return a model's request, from the sound values that were known at its issue time.

    ``ask`` is the model's method ``request``. It takes one plain table, without vintages, and it
    decides what the issue time is. So on a market with vintages it is asked a second time, unless
    ``options`` already state that very time.
    """
    market = screened(market)
    if not market.vintages:
        return ask(market.flat, options)

    def ask_at(issued: pd.Timestamp) -> dict[str, Any]:
        then = market.before_revisions(issued)
        if then.priced.empty:
            raise InputError(
                f"No price was published by {issued.isoformat()}. Ask for a later time with "
                "`issued`."
            )
        return ask(then.flat, options | {"issued": issued.isoformat()})

    stated = _instant(options.get("issued"))
    request = ask_at(stated) if stated else ask(market.flat, options)
    issued = pd.Timestamp(request["params"]["issued"])
    return request if issued == stated else ask_at(issued)


def _instant(text: str | None) -> pd.Timestamp | None:
    """Return the time in ``text`` if it has a UTC offset, and so needs no market's clock."""
    try:
        time = datetime.fromisoformat(text or "")
    except ValueError:
        return None
    return pd.Timestamp(time) if time.tzinfo else None


def late_neighbours(market: MarketData, issued: pd.Timestamp) -> list[str]:
    """Return the neighbours that lack a value which is due for the next day, or for today."""
    rules = market.rules
    (day,) = rules.delivery_days(pd.DatetimeIndex([issued]))
    times = rules.clock.grid(day - 1, day)
    is_missing = market.table.reindex(times).isna()
    late = [
        series.zone
        for name, series in rules.series.items()
        if series.zone
        and is_missing[name][rules.known_at(name, times) <= issued.to_datetime64()].any()
    ]
    return list(dict.fromkeys(late))


def late_inputs(table: pd.DataFrame) -> list[str]:
    """Return the columns that a product's table says were missing."""
    cells = dict.fromkeys(table.get("missing", ()))
    names = [name for cell in cells for name in cell.split(";") if name]
    return list(dict.fromkeys(names))


def to_frame(market: MarketData) -> pd.DataFrame:
    """Return the table as it is sent and printed: with the market file's names."""
    flat = market.renamed(market.rules.names).flat
    return flat.reset_index().assign(time=iso(market.table.index))


def from_flat(product: Product, flat: pd.DataFrame) -> MarketData:
    """Return the market that has this flat table, whose columns have the market file's names."""
    rules = product.rules.renamed(product.rules.names)
    flat = flat.reindex(columns=[*rules.columns, *flat.columns.intersection([CLOSING, SUSPECT])])
    return MarketData.of_flat(rules, flat).for_products()


def from_frame(
    product: Product, frame: pd.DataFrame, allows_late_inputs: bool = False
) -> MarketData:
    """Read a request's table, or say what is wrong with it."""
    rules, clock = product.rules.renamed(product.rules.names), product.clock
    _require_columns(product, frame, allows_late_inputs)
    if not 0 < len(frame) <= MOST_ROWS:
        raise InputError(f"The request has {len(frame):,} rows. Send 1 to {MOST_ROWS:,}.")
    times = clock.parse_all(frame["time"].tolist(), "The request's row")
    columns = [*rules.columns, CLOSING] if CLOSING in frame else rules.columns
    values = frame.reindex(columns=columns).astype(float).set_axis(times)
    _require_sound_rows(product, values)
    if values[rules.target].isna().all():
        raise InputError(
            f"The request has too little history: {product.inputs.history_days('price')} days "
            "of prices are needed, and 0 were found."
        )
    if SUSPECT in frame:
        values[SUSPECT] = frame[SUSPECT].to_numpy()
    return from_flat(product, values.reindex(clock.between(times.min(), times.max())))


def _require_columns(product: Product, frame: pd.DataFrame, allows_late_inputs: bool) -> None:
    if allows_late_inputs and product.inputs.allows_late_inputs:
        needed = ["price"]
    else:
        needed = [name for name in product.rules.own_columns if name not in product.inputs.optional]
    absent = [name for name in ["time", *map(product.rules.name_of, needed)] if name not in frame]
    if absent:
        noun = "columns" if len(absent) > 1 else "column"
        raise InputError(
            f"The request lacks the {noun} {', '.join(absent)}. "
            "`meritcast request` prints a whole one."
        )


def _require_sound_rows(product: Product, values: pd.DataFrame) -> None:
    clock, times = product.clock, values.index
    faults = {
        "comes twice. Send each interval once": times.duplicated(),
        f"starts no {product.rules.resolution} interval": clock.floor(times, clock.step) != times,
        "is over 20 years from the others": np.abs(utc(times) - utc(times)[-1]) > _LONGEST_SPAN,
        "has a value too large to be real": (values.abs() > _LARGEST_VALUE).any(axis=1).to_numpy(),
    }
    for problem, is_faulty in faults.items():
        if is_faulty.any():
            row = int(is_faulty.argmax())
            raise InputError(f"The request's row {row + 1}: {times[row].isoformat()} {problem}.")
