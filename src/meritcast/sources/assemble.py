"""The files of every source, joined into a market."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY, Clock, utc
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.market.vintages import NEVER
from meritcast.sources import remarks
from meritcast.sources.collect import collect
from meritcast.sources.first_known import joined_vintages, without_revisions
from meritcast.sources.former import former_parts
from meritcast.sources.market_rules import rules_of, with_blocks_in_place, with_dated_forecasts
from meritcast.sources.part import Part, newest
from meritcast.sources.premature import without_premature
from meritcast.sources.quotes import read_quotes
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import Reading, doubts, read_source
from meritcast.sources.replaced import replaced_parts
from meritcast.sources.span import grid_of
from meritcast.sources.spec import MarketSpec, read_spec
from meritcast.sources.splices import require_one_price


def read_market(path: Path, asked: Collection[str] = ()) -> MarketData:
    """Fetch and read the market that a market file describes. See ``read_spec`` for ``asked``."""
    spec = read_spec(path, asked)
    warnings = []
    if any(source.url for source in spec.sources):
        from meritcast.sources.downloads.refresh import refresh

        warnings = refresh(path, spec)
    market = assemble(path, spec, collect(path, spec))
    return replace(market, notes=(*warnings, *market.notes))


def assemble(
    path: Path, spec: MarketSpec, files: Sequence[RawFile], read: Reading | None = None
) -> MarketData:
    """Join the files. The value that was published later wins, or else that of the later file.

    Args:
        path: The market file.
        spec: The content of the market file.
        files: The files of all sources, as ``collect`` returns them.
        read: What reads one file, in place of ``read_parts``.
    """
    by_source = [
        read_source(_files_of(number, files), source, spec.clock, read)
        for number, source in enumerate(spec.sources)
    ]
    require_one_price(path, spec, by_source)
    parts, notes = _all_parts(path, spec, files, by_source)
    for source_parts in by_source:
        notes += remarks.changes_of_step(source_parts)
    for source_parts in by_source:
        notes += doubts(source_parts)

    as_given = _by_column(path, spec, parts)
    rules, notes_on_rules = rules_of(spec, by_source, as_given)
    notes += notes_on_rules
    by_column = {name: without_revisions(given, name, rules) for name, given in as_given.items()}
    columns = {name: newest(kept, name) for name, kept in by_column.items()}
    rules = with_blocks_in_place(path, rules, columns)
    grid = grid_of(path, rules, columns, by_column)
    table = _table(path, columns, grid)

    vintages = {name: joined_vintages(by_column[name], name, rules, grid) for name in rules.revised}
    for name, values in columns.items():
        if name in vintages:
            table[name] = vintages[name].at(utc(grid), NEVER)
        else:
            notes += remarks.revisions(name, as_given[name], values, name in rules.targets)
    rules = with_dated_forecasts(spec, rules, vintages)
    notes += remarks.unlisted_columns(spec, rules)
    notes += remarks.untimed_results(rules)
    for name in rules.targets:
        if name in spec.series and spec.series[name].per == "block":
            table[name] /= _hours_of_block(rules, name, grid)
            if name in vintages:
                every = vintages[name]
                hours = _hours_of_block(rules, name, rules.clock.local(every.time))
                vintages[name] = replace(every, value=every.value / hours)

    closing = None if "price" in vintages else _closing(by_column.get("price", ()), grid)
    quotes = ""
    if spec.quotes:
        file = path.parent / spec.quotes
        quotes = read_quotes(read_file(file), str(file), rules)
    return MarketData(rules, table, tuple(notes), vintages, closing, quotes).seen_by_price()


def _hours_of_block(rules: Rules, name: str, times: pd.DatetimeIndex) -> np.ndarray:
    """Return how many hours the block of a series lasts in which each of the ``times`` lies."""
    series = rules.series[name]
    length = pd.Timedelta(series.resolution)
    if series.period != "month":
        length = max(length, DAY if series.period == "day" else pd.Timedelta(series.period))
    blocks = Clock(rules.timezone, length)
    return blocks.hours(blocks.floor(times, length))


def _files_of(source_number: int, files: Sequence[RawFile]) -> list[RawFile]:
    return [file for file in files if file.source == source_number]


def _all_parts(
    path: Path, spec: MarketSpec, files: Sequence[RawFile], by_source: list[list[Part]]
) -> tuple[list[Part], list[str]]:
    """Return the sources' parts after those of replaced files and former addresses, and notes."""
    current = [part for source_parts in by_source for part in source_parts]
    for number, source in enumerate(spec.sources):
        if forecasts := source.simulated_forecasts:
            current += read_source(_files_of(number, files), forecasts, spec.clock)
    former, notes_on_former = former_parts(path, spec, files, current)
    replaced, notes_on_replaced = replaced_parts(path, spec, files, by_source)
    parts = replaced + former + current
    notes = notes_on_former + notes_on_replaced
    if not spec.is_simulated:
        for name in spec.targets:
            parts, notes_on_premature = without_premature(
                parts, spec.clock, name, spec.record(name)
            )
            notes += notes_on_premature
    return parts, notes


def _by_column(path: Path, spec: MarketSpec, parts: list[Part]) -> dict[str, list[Part]]:
    """Return the parts that have values of each column. Only an optional column may have none."""
    by_column = {}
    for name in spec.columns:
        giving = [part for part in parts if part.has_values_of(name)]
        is_optional = all(source.optional for source in spec.sources if name in source.columns)
        if giving:
            by_column[name] = giving
        elif name == spec.targets[0] or not is_optional:
            raise InputError(f"{path}: its files hold no value for '{name}'. Check `columns`.")
    return by_column


def _table(path: Path, columns: dict[str, pd.Series], grid: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the columns on the grid, or refuse a column that has no value there."""
    table = pd.DataFrame({name: values.reindex(grid) for name, values in columns.items()})
    for name, values in columns.items():
        if table[name].isna().all():
            raise InputError(
                f"{path}: '{name}' runs from {values.index[0].date()} to "
                f"{values.index[-1].date()}, outside the prices' {grid[0].date()} to "
                f"{grid[-1].date()}. Give files for the same period, or remove the column."
            )
    return table


def _closing(parts: Sequence[Part], grid: pd.DatetimeIndex) -> pd.Series | None:
    """Return the last price within every interval, if any part has finer prices than the grid."""
    given = [part.closing.dropna() for part in parts if part.closing is not None]
    if not given:
        return None
    values = pd.concat(given)
    return values[~values.index.duplicated(keep="last")].reindex(grid)
