"""The files of every source, joined into a market."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import Market
from meritcast.sources.raw import RawFile, collect
from meritcast.sources.reader import MOST_YEARS, Part, read_part
from meritcast.sources.spec import MarketSpec, read_spec

_CALENDAR = {"day": DAY, "month": 31 * DAY}


@dataclass(frozen=True)
class Reading:
    market: Market
    notes: list[str]


def read_market(path: Path) -> Market:
    """Read the market that the market file at ``path`` describes."""
    spec = read_spec(path)
    return assemble(path, spec, collect(path, spec)).market


def assemble(path: Path, spec: MarketSpec, files: Sequence[RawFile]) -> Reading:
    """Join the files. Where two give a value for the same interval, the later one wins."""
    parts = [read_part(f.data, f.name, spec.sources[f.source], spec.clock) for f in files]
    columns, periods, notes = {}, {}, []
    for name in spec.columns:
        giving = [part for part in parts if name in part.frame and part.frame[name].notna().any()]
        if not giving:
            raise InputError(f"{path}: its files hold no value for '{name}'. Check `columns`.")
        values = pd.concat([part.frame[name].dropna() for part in giving])
        columns[name] = values[~values.index.duplicated(keep="last")].sort_index()
        periods[name] = max((part.period for part in giving), key=_length)
        notes += _revisions(name, giving, columns[name])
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
    return Reading(Market(rules, table), notes)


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
