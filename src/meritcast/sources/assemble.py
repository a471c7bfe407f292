"""The files of every source, joined into a market."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY, Clock
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import Market
from meritcast.sources.downloads.refresh import refresh
from meritcast.sources.raw import RawFile, collect
from meritcast.sources.reader import MOST_YEARS, Part, read_parts
from meritcast.sources.sheet import plain
from meritcast.sources.spec import MarketSpec, Source, read_spec
from meritcast.sources.times.stamps import UnknownOrderError

_MOST_CHANGES = 5
_CALENDAR = {"day": DAY, "month": 31 * DAY}


def read_market(path: Path) -> Market:
    """Fetch and read the market that the market file at ``path`` describes."""
    spec = read_spec(path)
    warnings = refresh(path, spec)
    market = assemble(path, spec, collect(path, spec))
    return replace(market, notes=(*warnings, *market.notes))


def assemble(path: Path, spec: MarketSpec, files: Sequence[RawFile]) -> Market:
    """Join the files. Where two give a value for the same interval, the later one wins."""
    by_source = [
        _read_source([file for file in files if file.source == number], source, spec.clock)
        for number, source in enumerate(spec.sources)
    ]
    parts = [part for own in by_source for part in own]
    columns, periods, notes = {}, {}, _splices(spec, by_source)
    notes += [note for own in by_source for note in _changes_of_step(own)]
    for name in spec.columns:
        giving = [part for part in parts if name in part.frame and part.frame[name].notna().any()]
        if not giving:
            raise InputError(f"{path}: its files hold no value for '{name}'. Check `columns`.")
        values = pd.concat([part.frame[name].dropna() for part in giving])
        if len(giving) > 1:
            values = values[~values.index.duplicated(keep="last")].sort_index()
            notes += _revisions(name, giving, values)
        columns[name], periods[name] = values, max((part.period for part in giving), key=_length)
    rules = Rules(
        **spec.model_dump(include=set(Terms.model_fields)),
        periods=periods,
        simulated=any(source.simulate for source in spec.sources),
    )
    grid = _grid(path, rules, columns, [part for part in parts if "price" in part.frame])
    table = pd.DataFrame({name: values.reindex(grid) for name, values in columns.items()})
    for name in table.columns[table.isna().all()]:
        raise InputError(
            f"{path}: '{name}' runs from {columns[name].index[0].date()} to "
            f"{columns[name].index[-1].date()}, outside the prices' {grid[0].date()} to "
            f"{grid[-1].date()}. Give files for the same period, or remove the column."
        )
    return Market(rules, table, tuple(notes))


def _read_source(files: Sequence[RawFile], source: Source, clock: Clock) -> list[Part]:
    """Read each file. One whose date order is in doubt takes the order that the others prove."""
    parts: dict[int, list[Part]] = {}
    doubt = None
    for position, file in enumerate(files):
        try:
            parts[position] = list(read_parts(file.data, file.name, source, clock))
        except UnknownOrderError as error:
            doubt = doubt or error
    if doubt is None:
        return [part for own in parts.values() for part in own]
    if len(orders := {part.day_first for own in parts.values() for part in own} - {None}) != 1:
        raise doubt
    ordered = source.model_copy(update={"date_format": "DD/MM" if orders.pop() else "MM/DD"})
    return _read_source(files, ordered, clock)


def _splices(spec: MarketSpec, by_source: Sequence[Sequence[Part]]) -> list[str]:
    """Say where the price goes on under another header, as its definition may have changed."""
    starts = sorted(
        (min(part.frame.index[0] for part in own if len(part.frame)), source.columns["price"])
        for source, own in zip(spec.sources, by_source, strict=True)
        if "price" in source.columns and any(len(part.frame) for part in own)
    )
    return [
        f"Warning: price is spliced from '{before}' and, from {time.date()}, '{after}'. If these "
        f"are "
        "defined differently, as Ontario's prices before and from 2025-05-01 are, use two markets."
        for (_, before), (time, after) in pairwise(starts)
        if plain(before) != plain(after)
    ]


def _changes_of_step(parts: Sequence[Part]) -> list[str]:
    steps = sorted(step for part in parts for step in part.steps)
    changes = [(time, a, b) for (_, a), (time, b) in pairwise(steps) if a != b]
    return [
        f"The resolution of {', '.join(parts[0].frame)} changes from {before // 60} to "
        f"{after // 60} "
        f"minutes at {time.isoformat()}."
        for time, before, after in changes[:_MOST_CHANGES]
    ]


def _length(period: str) -> pd.Timedelta:
    return _CALENDAR.get(period) or pd.Timedelta(period)


def _revisions(name: str, parts: Sequence[Part], final: pd.Series) -> list[str]:
    return [
        f"{count:,} values of {name} in {Path(part.name).name} were revised by a later file."
        for part in parts
        if (count := (part.frame[name] - final.reindex(part.frame.index)).abs().gt(0).sum())
    ]


def _grid(
    path: Path, rules: Rules, columns: dict[str, pd.Series], priced: Sequence[Part]
) -> pd.DatetimeIndex:
    """Span the files with prices, and beyond them what the next forecast could already know."""
    indexes = [part.frame.index for part in priced if len(part.frame)]
    first, last = min(index[0] for index in indexes), max(index[-1] for index in indexes)
    reach = columns["price"].index[-1] + rules.delay("price")
    for name, values in columns.items():
        early = rules.known.get(name, "after_delivery") != "after_delivery"
        last = max(last, values.index[-1] if early else min(values.index[-1], reach))
    if last - first > MOST_YEARS * 366 * DAY:
        raise InputError(
            f"{path}: its files run from {first.date()} to {last.date()}, past the limit of "
            f"{MOST_YEARS} years. Look for a mistyped date."
        )
    return pd.date_range(first, last, freq=rules.clock.step, name="time", unit="us")
