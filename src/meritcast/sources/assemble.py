"""The files of every source, joined into a market."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import DAY, utc
from meritcast.market.rules import Rules, Terms
from meritcast.market.table import MarketData
from meritcast.market.vintages import NEVER, UNDATED, Vintages
from meritcast.sources import limits
from meritcast.sources.collect import collect
from meritcast.sources.first_known import as_first_known
from meritcast.sources.former import former_parts
from meritcast.sources.part import Part, newest
from meritcast.sources.premature import without_premature
from meritcast.sources.quotes import read_quotes
from meritcast.sources.raw import RawFile, read_file
from meritcast.sources.reader import Reading, doubts, read_source
from meritcast.sources.replaced import replaced_parts
from meritcast.sources.spec import MarketSpec, read_spec
from meritcast.sources.splices import require_one_price, unit_in_headers

_MOST_CHANGES = 5
_OUTCOMES = ("load", "gas_price")
_FURTHEST_AHEAD = 4 * 366 * DAY  # No product reads an input further than this after the last price.
_LONGEST_SILENCE = 2 * 366 * DAY  # A day of prices this far from all others is mistyped.
_CALENDAR = {"day": DAY, "month": 31 * DAY}


def read_market(path: Path) -> MarketData:
    """Fetch and read the market that the market file at ``path`` describes."""
    spec, warnings = read_spec(path), []
    if any(source.url for source in spec.sources):
        from meritcast.sources.downloads.refresh import refresh

        warnings = refresh(path, spec)
    market = assemble(path, spec, collect(path, spec))
    return replace(market, notes=(*warnings, *market.notes))


def assemble(
    path: Path, spec: MarketSpec, files: Sequence[RawFile], read: Reading | None = None
) -> MarketData:
    """Join the files. The value that was published later wins, or else that of the later file."""
    by_source = [
        read_source([file for file in files if file.source == number], source, spec.clock, read)
        for number, source in enumerate(spec.sources)
    ]
    require_one_price(path, spec, by_source)
    parts = [part for own in by_source for part in own]
    for number, source in enumerate(spec.sources):
        if forecasts := source.simulated_forecasts:
            parts += read_source([f for f in files if f.source == number], forecasts, spec.clock)
    earlier, notes = former_parts(path, spec, files, parts)
    overwritten, of_overwritten = replaced_parts(path, spec, files, by_source)
    parts, notes = overwritten + earlier + parts, notes + of_overwritten
    if not any(source.simulate for source in spec.sources):
        parts, premature = without_premature(parts, spec.clock)
        notes += premature
    notes += [note for own in by_source for note in _changes_of_step(own)]
    notes += [note for own in by_source for note in doubts(own)]
    giving = {}
    for name in spec.columns:
        if own := [p for p in parts if name in p.frame and p.frame[name].notna().any()]:
            giving[name] = own
        elif name == "price" or not all(s.optional for s in spec.sources if name in s.columns):
            raise InputError(f"{path}: its files hold no value for '{name}'. Check `columns`.")
    terms = spec.model_dump(include=set(Terms.model_fields))
    terms |= {
        key: {n: v for n, v in terms[key].items() if n in giving} for key in ("known", "delays")
    }
    if "unit" not in spec.model_fields_set:
        terms["unit"] = unit_in_headers(spec, by_source) or spec.unit
    last = newest(giving["price"], "price").index[-1] + spec.clock.step
    is_early = spec.has_auction and f"{last:%H:%M}" == "23:00"
    if is_early and "auction_day_ends" not in spec.model_fields_set:
        # Europe's auctions keep Central European days, which end at 23:00 to the west of it.
        is_west = not pd.Timestamp(last.year, 1, 1, tz=spec.timezone).utcoffset()
        terms["auction_day_ends"] = "23:00" if is_west else "24:00"
        notes.append(
            f"The prices end at 23:00, and the auction's day is taken to end at "
            f'{terms["auction_day_ends"]}. To say when it does, set `auction_day_ends: "23:00"` or '
            '"24:00" in the market file.'
        )
    rules = Rules(
        **terms,
        periods={name: max((p.period for p in own), key=_length) for name, own in giving.items()},
        simulated=any(source.simulate for source in spec.sources),
        revised=[name for name, own in giving.items() if any(name in p.vintages for p in own)],
    )
    as_given = giving
    giving = {name: _without_revisions(name, own, rules) for name, own in as_given.items()}
    columns = {name: newest(own, name) for name, own in giving.items()}
    grid = _grid(path, rules, columns, giving["price"])
    table = pd.DataFrame({name: values.reindex(grid) for name, values in columns.items()})
    for name in table.columns[table.isna().all()]:
        raise InputError(
            f"{path}: '{name}' runs from {columns[name].index[0].date()} to "
            f"{columns[name].index[-1].date()}, outside the prices' {grid[0].date()} to "
            f"{grid[-1].date()}. Give files for the same period, or remove the column."
        )
    vintages = {name: _vintages(name, giving[name], rules, grid) for name in rules.revised}
    for name, own_vintages in vintages.items():
        table[name] = own_vintages.at(utc(grid), NEVER)
    for name in (name for name in giving if name not in vintages):
        notes += _revisions(name, as_given[name], columns[name])
    ahead = [
        n
        for n in vintages
        if n != "price" and n not in rules.known and _reach_ahead(vintages[n], rules)
    ]
    known = rules.known | dict.fromkeys(ahead, "day_ahead")
    delays = {name: delay for name, delay in rules.delays.items() if name not in ahead}
    rules = rules.model_copy(update={"known": known, "delays": delays})
    notes += _unlisted(rules)
    closing = None if "price" in vintages else _closing(giving["price"], grid)
    file = path.parent / (spec.quotes or "")
    quotes = read_quotes(read_file(file), str(file), rules) if spec.quotes else ""
    return MarketData(rules, table, tuple(notes), vintages, closing, quotes)


def _without_revisions(name: str, parts: Sequence[Part], rules: Rules) -> list[Part]:
    """Keep each downloaded input as it was first known. The price takes its corrections."""
    if name == "price":
        return list(parts)
    kept = list(parts)
    for feed in {part.feed for part in parts if part.feed}:
        places = [k for k, part in enumerate(parts) if part.feed == feed]
        for k, part in zip(
            places, as_first_known([parts[k] for k in places], name, rules), strict=True
        ):
            kept[k] = part
    return kept


def _unlisted(rules: Rules) -> list[str]:
    """Name the columns that `known` leaves out, unless their names say that they are outcomes."""
    return [
        f"'{name}' is not in `known`, so it counts as known only after delivery, and tomorrow's "
        f"values are not used. If it is a forecast, add `{name}: day_ahead` there; if not, "
        f"`{name}: after_delivery`."
        for name in rules.columns[1:]
        if name not in rules.known and name not in _OUTCOMES
    ]


def _closing(parts: Sequence[Part], grid: pd.DatetimeIndex) -> pd.Series | None:
    if not (given := [part.closing.dropna() for part in parts if part.closing is not None]):
        return None
    values = pd.concat(given)
    return values[~values.index.duplicated(keep="last")].reindex(grid)


def _vintages(name: str, parts: Sequence[Part], rules: Rules, grid: pd.DatetimeIndex) -> Vintages:
    """Join a column's vintages. A value that states no publishing time gets that of ``known``."""
    dated = []
    for part in parts:
        own = (part if name in part.vintages else part.dated(UNDATED)).vintages[name]
        own = own.take((own.time >= utc(grid)[0]) & (own.time <= utc(grid)[-1]))
        published = own.published
        if (name == "price" or (published == UNDATED).any()) and len(published):
            due = rules.known_at(name, rules.clock.local(own.time))
            is_early = published < due if name == "price" else published == UNDATED
            published = np.where(is_early, due, published)
        dated.append(replace(own, published=published))
    return Vintages.joined(dated).without_repeats()


def _reach_ahead(vintages: Vintages, rules: Rules) -> bool:
    """Say whether a column has ever been known to the end of a day at that day's issue time."""
    days = np.unique(rules.clock.days(rules.clock.local(vintages.time)))
    last = utc(rules.clock.at(days + 1) - rules.clock.step)
    return bool(np.isfinite(vintages.at(last, utc(rules.issue_times(days)))).any())


def _changes_of_step(parts: Sequence[Part]) -> list[str]:
    steps = sorted(step for part in parts for step in part.steps)
    changes = [(time, a, b) for (_, a), (time, b) in pairwise(steps) if a != b]
    return [
        f"The resolution of {', '.join(parts[0].frame)} changes from {before // 60} to "
        f"{after // 60} minutes at {time.isoformat()}."
        for time, before, after in changes[:_MOST_CHANGES]
    ]


def _length(period: str) -> pd.Timedelta:
    return _CALENDAR.get(period) or pd.Timedelta(period)


def _revisions(name: str, parts: Sequence[Part], kept: pd.Series) -> list[str]:
    """Return a note if some parts have other values than the ones that were kept."""
    given = pd.concat([part.frame[name] for part in parts])
    owner = np.repeat(np.arange(len(parts)), [len(part.frame) for part in parts])
    differs = (given - kept.reindex(given.index).to_numpy()).abs().gt(0).to_numpy()
    if not differs.any():
        return []
    count, overruled = given.index[differs].nunique(), [parts[k] for k in np.unique(owner[differs])]
    if name != "price" and all(part.feed for part in overruled):
        return [f"{count:,} values of {name} were revised. Each is kept as it was when first due."]
    where = Path(overruled[0].name).name
    if len(overruled) > 1:
        where += f" and {len(overruled) - 1:,} more files"
    return [f"{count:,} values of {name} in {where} were revised by a later file."]


def _grid(
    path: Path, rules: Rules, columns: dict[str, pd.Series], priced: Sequence[Part]
) -> pd.DatetimeIndex:
    """Span the files with prices, and beyond them what the next forecast could already know."""
    _require_no_stray(path, columns["price"].index, priced)
    indexes = [part.frame.index for part in priced]
    first, last = min(index[0] for index in indexes), max(index[-1] for index in indexes)
    last_price = columns["price"].index[-1]
    for name, values in columns.items():
        if rules.is_forecast(name) or name in rules.revised:
            last = max([last, *values[: last_price + _FURTHEST_AHEAD].index[-1:]])
        else:
            last = max(last, min(values.index[-1], last_price + rules.delay("price")))
    if last - first > limits.MOST_YEARS * 366 * DAY:
        raise InputError(
            f"{path}: its files run from {first.date()} to {last.date()}, past the limit of "
            f"{limits.MOST_YEARS} years. Look for a mistyped date."
        )
    limits.VALUES.check((last - first) / rules.clock.step * len(columns), str(path))
    return pd.date_range(first, last, freq=rules.clock.step, name="time", unit="us")


def _require_no_stray(path: Path, times: pd.DatetimeIndex, priced: Sequence[Part]) -> None:
    """Refuse a day of prices that lies years before a month or more of others."""
    later = times[times > times[0] + DAY]
    if len(later) and later[0] - times[0] > _LONGEST_SILENCE and later[-1] - later[0] > 28 * DAY:
        file = next(part.name for part in priced if times[0] in part.frame.index)
        raise InputError(
            f"{path}: {file} has prices for {times[0].date()}, and the next are for "
            f"{later[0].date()}. Mend the date, or remove the file."
        )
