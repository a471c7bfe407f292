"""History that was downloaded before a source's address was edited."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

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
    """Return what former archives add, and a note for each that adds any or is left out."""
    spare = sorted((f for f in files if f.source == NO_SOURCE), key=lambda f: Path(f.name).parent)
    downloaded = {name for source in spec.sources if source.url for name in source.columns}
    parts, notes = [], []
    for folder, group in groupby(spare, lambda file: Path(file.name).parent):
        own = {Path(file.name).name: file for file in group}
        index = own.pop(INDEX, None)
        if not own:
            continue
        if not (found := list(_read(list(own.values()), index, spec))):
            notes.append(
                f"Warning: {folder}, from an earlier address, no longer reads, and is left out."
            )
        for name in sorted(downloaded & {name for part in found for name in part.frame}):
            old, new = newest(found, name), newest(current, name)
            both = (old - new).abs().dropna()
            is_dated = any(name in part.vintages for part in found)
            if not is_dated and is_another_series(old, new):
                notes.append(
                    f"Warning: {name} in {folder}, from an earlier address, differs from today's, "
                    "and is left out. To use it all the same, add a source with its `files`."
                )
                continue
            own_parts = [part for part in found if name in part.frame]
            if name == "price" and not (len(both) and both.median() <= 0.01 * old.abs().median()):
                _require_the_same_header(path, spec, folder, own_parts, current)
            # The earlier address counts as the start of today's, so that first values stay.
            feed = next(s.url for s in spec.sources if s.url and name in s.columns)
            parts += [replace(_only(part, name), feed=feed) for part in own_parts]
            if count := len(old.index.difference(new.index)):
                notes.append(
                    f"{count:,} values of {name} come from an earlier address. If that was "
                    f"another series, delete {folder}."
                )
    return parts, notes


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
    """Read an archive as it was read then. If its index doesn't say how, try today's ways."""
    noted = json.loads(index.data).get("sources", []) if index else []
    sources = [Source(**each, url="https://former") for each in noted]
    for source in sources or [source for source in spec.sources if source.url]:
        with suppress(InputError):
            yield from read_source(files, source, spec.clock)


def _only(part: Part, name: str) -> Part:
    vintages = {key: own for key, own in part.vintages.items() if key == name}
    return replace(part, frame=part.frame[[name]], vintages=vintages)
