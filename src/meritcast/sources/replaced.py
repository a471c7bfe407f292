"""The history in a file that a shorter one, such as the last weeks' export, was saved over.

The earlier content is kept as it was, in the folder ``archive/<market>.replaced/``, and is read by
today's keys. It counts only for the times before the file of today starts.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import digest, replacing
from meritcast.market.clock import Clock, utc
from meritcast.sources.archive import FOLDER
from meritcast.sources.part import Part, is_another_series, newest
from meritcast.sources.raw import REPLACED, RawFile, read_file
from meritcast.sources.reader import read_source
from meritcast.sources.spec import MarketSpec, Source


def folder_of(market_file: Path) -> Path:
    """Return where a market keeps the earlier contents of its files."""
    return market_file.parent / FOLDER / f"{market_file.stem}.replaced"


def replaced_files(market_file: Path) -> list[RawFile]:
    """Return the contents that have been kept, each file's oldest first."""
    files = sorted(folder_of(market_file).glob("[!.]*"))
    return [RawFile(REPLACED, str(file), read_file(file)) for file in files]


def keep_if_lost(market_file: Path, spec: MarketSpec, before: RawFile, now: RawFile) -> None:
    """Keep a file's content ``before``, if it has values beyond the span of its content ``now``."""
    if now.data.startswith(before.data):
        return
    source = spec.sources[now.source]
    copies = _copies_of(market_file, now, replaced_files(market_file))
    old, new = (_read(file, source, spec.clock) for file in (before, now))
    kept = [part for copy in copies for part in _read(copy, source, spec.clock)]
    for column in source.columns:
        values, remaining = newest(old, column), newest(new, column)
        if len(values) and len(remaining):
            is_outside = (values.index < remaining.index[0]) | (values.index > remaining.index[-1])
            values = values[is_outside]
        if len(values) and values.ne(newest(kept, column).reindex(values.index)).any():
            moment = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
            name = f"{_mark(market_file, now)}-{moment}-{Path(now.name).name}"
            with replacing(folder_of(market_file) / name) as scratch:
                scratch.write_bytes(before.data)
            return


def replaced_parts(
    market_file: Path,
    spec: MarketSpec,
    files: Sequence[RawFile],
    by_source: Sequence[Sequence[Part]],
) -> tuple[list[Part], list[str]]:
    """Return what the kept contents add before each file's start, and a note for each such file."""
    parts, notes = [], []
    for file in files:
        copies = _copies_of(market_file, file, files) if file.source >= 0 else []
        if not copies:
            continue
        source = spec.sources[file.source]
        current = [part for part in by_source[file.source] if part.name.startswith(file.name)]
        earlier = [part for copy in copies for part in _read(copy, source, spec.clock)]
        added: list[Part] = []
        for column in source.columns:
            added += _before_its_start(column, earlier, current)
        if added:
            first = min(part.frame.index[0] for part in added)
            notes.append(
                f"{file.name} no longer reaches back to {first.date()}, so its earlier contents "
                f"are used for that history. To drop that, delete {folder_of(market_file)}."
            )
        parts += added
    return parts, notes


def _before_its_start(column: str, earlier: list[Part], current: list[Part]) -> Iterator[Part]:
    """Yield a column's earlier parts, each cut where the next newer one starts.

    A part that disagrees with the newer values is of another series or unit, and ends the history.
    """
    values = newest(current, column)
    for part in reversed(earlier):
        older = newest([part], column)
        if values.empty or is_another_series(older, values):
            return
        older = older[older.index < values.index[0]] if len(older) else older
        if len(older):
            yield _cut(part, column, older.index)
            values = pd.concat([older, values])


def _cut(part: Part, column: str, times: pd.DatetimeIndex) -> Part:
    """Return a part with only one column, and only these times."""
    vintages = {}
    closing = None
    if column in part.vintages:
        vintages[column] = part.vintages[column].take(part.vintages[column].time <= utc(times)[-1])
    if column == "price" and part.closing is not None:
        closing = part.closing.reindex(times)
    return replace(part, frame=part.frame.loc[times, [column]], vintages=vintages, closing=closing)


def _copies_of(market_file: Path, file: RawFile, among: Sequence[RawFile]) -> list[RawFile]:
    """Return the kept earlier contents of a file, from ``among`` a market's raw files."""
    copies = [other for other in among if other.source == REPLACED]
    return [copy for copy in copies if Path(copy.name).name.startswith(_mark(market_file, file))]


def _mark(market_file: Path, file: RawFile) -> str:
    """Return what starts the names of a file's copies, wherever the project's folder is."""
    return digest(Path(os.path.relpath(file.name, market_file.parent)).as_posix())[:8]


def _read(file: RawFile, source: Source, clock: Clock) -> list[Part]:
    """Return a file's parts, or none if it does not read, as a half-written file would not."""
    with suppress(InputError):
        return read_source([file], source, clock)
    return []
