"""A request for one forecast: the market's table around an issue time, and its checks."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from meritcast.common.errors import HindsightError, InputError, MissingDataError
from meritcast.forecasting.product import Product
from meritcast.market.clock import DAY, iso, spans, utc
from meritcast.market.screen import new_suspects, screened
from meritcast.market.table import CLOSING, SUSPECT, MarketData

MOST_ROWS = 200_000
_MOST_SPAN = 20 * 366 * DAY
_LARGEST_VALUE = 1e12


def issue_time(product: Product, market: MarketData, text: str | None, what: str) -> pd.Timestamp:
    """Return the last issue time at or before ``text``, or else the last with complete prices."""
    if not text:
        return product.schedule.latest_issue(market.complete_until())
    date_only = re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip())
    time = product.clock.parse(f"{text.strip()}T12:00" if date_only else text, what)
    if date_only:
        time = product.clock.at(np.array([product.clock.day(time) + 1]))[0] - pd.Timedelta(1, "us")
    return product.schedule.latest_issue(time)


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
    day = product.clock.day(product.schedule.horizon(issued)[0])
    return day - max(product.inputs.reach_days, context_days)


def cut(
    product: Product,
    market: MarketData,
    issued: pd.Timestamp,
    reduce: bool = False,
    context_days: int = 0,
    had_days: int | None = None,
) -> MarketData:
    """Return just what a forecast reads, as known at ``issued``, or say what is missing.

    With ``reduce``, only prices are needed. A model may read ``context_days`` beyond the features,
    and needs no more history than it had to learn from.
    """
    clock, horizon = product.clock, product.schedule.horizon(issued)
    day = clock.day(horizon[0])
    grid = clock.grid(first_day_read(product, issued, context_days), clock.day(horizon[-1]))
    table = market.before_revisions(issued).table
    table = table.reindex(grid[grid <= horizon[-1]], columns=product.rules.columns)
    closing = market.closing if product.inputs.reads_closing else None
    suspect = market.suspect
    if suspect is not None:
        suspect = suspect.reindex(table.index, columns=table.columns, fill_value=0)
    known = MarketData(product.rules, table, closing=closing, suspect=suspect).as_of(issued)
    known.table.loc[horizon[0] :, product.inputs.assumed] = table.loc[
        horizon[0] :, product.inputs.assumed
    ]
    forecast = f"The {product.name} forecast issued at {issued.isoformat()}"

    needed, found = product.inputs.history_days("price"), max(day - clock.day(market.priced[0]), 0)
    needed = min(needed, had_days or needed)
    if 2 * found >= needed:  # a request may start with a gap
        found = max(found, day - clock.day(market.table.index[0]))
    if found < needed:
        raise InputError(
            f"{forecast} has too little history: {needed} days of prices are needed, from "
            f"{clock.at(np.array([day - needed]))[0].date()}, and {found} were found."
        )
    due = table.index[product.rules.known_at("price", table.index) <= issued.to_datetime64()]
    missing = {"price": due[due > market.priced[-1]]}
    for name in (
        ["price"] if reduce and product.inputs.allows_late_inputs else product.rules.columns
    ):
        values = known.table[name]
        if name in product.inputs.future:
            ahead = clock.grid(day, day)
            slots = clock.slots(ahead)  # of an hour that comes twice, one is enough
            missing[name] = ahead[~np.isin(slots, slots[values[ahead].notna()])]
        unseen = (
            name not in product.inputs.optional and values[table.index < horizon[0]].isna().all()
        )
        if unseen and not len(missing.get(name, ())):
            missing[name] = due
    odd = dict.fromkeys(new_suspects(known, issued), ", which is suspect")
    lacking = [
        f"{n} for {spans(t, clock.step)}{odd.get(n, '')}" for n, t in missing.items() if len(t)
    ]
    if lacking:
        raise MissingDataError(
            f"{forecast} lacks {'; '.join(lacking)}.",
            "Add these values, or ask for an earlier issue time with `issued`.",
        )
    return known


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
    table.loc[horizon, product.inputs.assumed] = values.reindex(
        horizon, columns=product.inputs.assumed
    )
    return replace(market, table=table)


def as_known(
    ask: Callable[[pd.DataFrame, dict[str, Any]], dict[str, Any]],
    market: MarketData,
    options: dict[str, Any],
) -> dict[str, Any]:
    """Return a model's ``request``, from the sound values that were known at its issue time.

    A model takes one plain table, and it is the model that says when the issue time is.
    """
    request = ask((market := screened(market)).flat, options)
    if not market.vintages:
        return request
    issued = request["params"]["issued"]
    if (then := market.before_revisions(pd.Timestamp(issued))).priced.empty:
        raise InputError(f"No price was published by {issued}. Ask for a later time with `issued`.")
    return ask(then.flat, options | {"issued": issued})


def late_inputs(table: pd.DataFrame) -> list[str]:
    """Return the columns that a product's table says were missing."""
    return [
        *dict.fromkeys(filter(None, ";".join(dict.fromkeys(table.get("missing", ()))).split(";")))
    ]


def to_frame(market: MarketData) -> pd.DataFrame:
    """Return the table as it is sent and printed, with ``time`` as text."""
    return market.flat.reset_index().assign(time=iso(market.table.index))


def from_frame(product: Product, frame: pd.DataFrame, reduce: bool = False) -> MarketData:
    """Read a request's table."""
    rules, clock = product.rules, product.clock
    optional = (
        rules.columns[1:]
        if reduce and product.inputs.allows_late_inputs
        else product.inputs.optional
    )
    needed = [name for name in ["time", *rules.columns] if name not in optional]
    if absent := [name for name in needed if name not in frame]:
        raise InputError(
            f"The request lacks the column{'s' * (len(absent) > 1)} {', '.join(absent)}. "
            "`meritcast request` prints a whole one."
        )
    if not 0 < len(frame) <= MOST_ROWS:
        raise InputError(f"The request has {len(frame):,} rows. Send 1 to {MOST_ROWS:,}.")
    times = clock.parse_all(frame["time"].tolist(), "The request's row")
    values = (
        frame.reindex(columns=[*rules.columns, *{CLOSING} & {*frame}]).astype(float).set_axis(times)
    )
    faults = {
        "comes twice. Send each interval once": times.duplicated(),
        f"starts no {rules.resolution} interval": clock.floor(times, clock.step) != times,
        "is over 20 years from the others": np.abs(utc(times) - utc(times)[-1]) > _MOST_SPAN,
        "has a value too large to be real": (values.abs() > _LARGEST_VALUE).any(axis=1).to_numpy(),
    }
    for problem, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            raise InputError(f"The request's row {row + 1}: {times[row].isoformat()} {problem}.")
    if values["price"].isna().all():
        raise InputError(
            f"The request has too little history: {product.inputs.history_days('price')} days "
            "of prices are needed, and 0 were found."
        )
    grid = pd.date_range(times.min(), times.max(), freq=clock.step, name="time", unit="us")
    marks = {SUSPECT: frame[SUSPECT].to_numpy()} if SUSPECT in frame else {}
    return MarketData.of_flat(rules, values.assign(**marks).reindex(grid))
