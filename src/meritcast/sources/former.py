"""History that was downloaded before a source's address was edited."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources.archive import INDEX
from meritcast.sources.part import Part, is_another_series, newest
from meritcast.sources.raw import NO_SOURCE, RawFile
from meritcast.sources.reader import read_source
from meritcast.sources.sheet import plain
from meritcast.sources.spec import MarketSpec, Source


def former_parts(
    path: Path, spec: MarketSpec, files: Sequence[RawFile], current: Sequence[Part]
) -> tuple[list[Part], list[str]]:
    """Return the parts that former archives add, and notes on what is added or left out.

    Args:
        path: The market file.
        spec: The content of the market file.
        files: All of the market's files. Those of former archives belong to no source.
        current: The parts of today's sources.
    """
    downloaded = {name for source in spec.sources if source.url for name in source.columns}
    parts = []
    notes = []
    for folder, replies, index in _archives(files):
        found = list(_read(replies, index, spec))
        if not found:
            notes.append(
                f"Warning: {folder}, from an earlier address, no longer reads, and is left out."
            )
        for name in sorted(downloaded):
            giving = [part for part in found if name in part.frame]
            if not giving:
                continue
            old, new = newest(giving, name), newest(current, name)
            is_dated = any(name in part.vintages for part in giving)
            if not is_dated and is_another_series(old, new):
                notes.append(
                    f"Warning: {name} in {folder}, from an earlier address, differs from today's, "
                    "and is left out. To use it all the same, add a source with its `files`."
                )
                continue
            if name == "price" and not _overlap_agrees(old, new):
                _require_the_same_header(path, spec, folder, giving, current)
            # The earlier address counts as the start of today's, so that first values stay.
            feed = next(
                source.url for source in spec.sources if source.url and name in source.columns
            )
            parts += [replace(_only(part, name), feed=feed) for part in giving]
            if count := len(old.index.difference(new.index)):
                notes.append(
                    f"{count:,} values of {name} come from an earlier address. If that was "
                    f"another series, delete {folder}."
                )
    return parts, notes


def _archives(files: Sequence[RawFile]) -> Iterator[tuple[Path, list[RawFile], RawFile | None]]:
    """Yield the folder, the replies and the index of every former archive."""
    by_folder: dict[Path, dict[str, RawFile]] = {}
    for file in files:
        if file.source == NO_SOURCE:
            by_folder.setdefault(Path(file.name).parent, {})[Path(file.name).name] = file
    for folder, by_name in sorted(by_folder.items()):
        index = by_name.pop(INDEX, None)
        if by_name:  # Of an archive that is in use, only the index belongs to no source.
            yield folder, list(by_name.values()), index


def _overlap_agrees(old: pd.Series, new: pd.Series) -> bool:
    """Say whether two stretches of values overlap, and mostly agree within 1% there."""
    differences = (old - new).abs().dropna()
    return len(differences) > 0 and differences.median() <= 0.01 * old.abs().median()


def _require_the_same_header(
    path: Path, spec: MarketSpec, folder: Path, earlier: Sequence[Part], current: Sequence[Part]
) -> None:
    """Refuse to join an earlier address's price to today's under another header."""
    headers = {plain(part.price_header) for part in current if part.price_header}
    is_confirmed = any(source.continues for source in spec.sources)
    if headers and plain(earlier[-1].price_header) not in headers and not is_confirmed:
        raise InputError(
            f"{path}: the price was '{earlier[-1].price_header}' in {folder}, from an earlier "
            "address, and has another header now. If both are one price, set `continues: true` on "
            "its source. If not, move that folder out of the archive."
        )


def _read(files: list[RawFile], index: RawFile | None, spec: MarketSpec) -> Iterator[Part]:
    """Read an archive by the keys in its index, or else by the keys of each of today's sources."""
    noted = json.loads(index.data).get("sources", []) if index else []
    sources = [Source(**keys, url="https://former") for keys in noted]
    for source in sources or [source for source in spec.sources if source.url]:
        with suppress(InputError):
            yield from read_source(files, source, spec.clock)


def _only(part: Part, name: str) -> Part:
    vintages = {name: part.vintages[name]} if name in part.vintages else {}
    return replace(part, frame=part.frame[[name]], vintages=vintages)
