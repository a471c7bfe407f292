"""What one address has given. It only grows, since operators delete and revise their reports.

A file is named by its window, its page and its revision, which is the moment of the download in
milliseconds. ``index.json`` says which windows are finished, and how the files are to be read.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from meritcast.common.config import Stored, Strict
from meritcast.common.files import digest, replacing
from meritcast.sources.spec import MarketSpec, Source

Shorten = Callable[[bytes, bytes, bytes], bytes | None]
_CHANGES = ".changes"  # in the name of a file that holds only the changed lines of a reply
FOLDER, INDEX = "archive", "index.json"
_MOMENT = re.compile(r"\d{8}T\d\d-\d+-r(\d{13})\b")
# What some services stamp anew on each reply, though its data is the same.
_STAMPS = re.compile(
    rb'"generationtime_ms": ?[\d.eE-]+|<(createdDateTime|CreatedAt)>[^<]*|<mRID>[\w-]{20,}'
)


class Gap(Strict):
    """A past window that has given nothing yet."""

    tries: int
    runs_to_skip: int
    asked: datetime
    reason: str


class Progress(Strict):
    """A window that has given data, and may give more."""

    asked: datetime
    final_until: datetime  # where an incremental request goes on


class Index(Stored):
    fetched: str | None = None  # when a file was last added
    closed: list[str] = []
    gaps: dict[str, Gap] = {}
    open: dict[str, Progress] = {}
    windows: str = ""  # the settings that cut the windows
    not_before: float = 0  # epoch seconds, as the server has asked
    sources: list[dict[str, Any]] = []  # less the address, for when that has been edited


@dataclass(frozen=True)
class Downloads:
    folder: Path

    @classmethod
    def of(cls, market_file: Path, source: Source) -> Self:
        return cls(folder_of(market_file, source.url))

    @classmethod
    def former(cls, market_file: Path, spec: MarketSpec) -> list[Self]:
        """Return the archives of addresses that the market file no longer has."""
        current = {cls.of(market_file, source) for source in spec.sources if source.url}
        found = [
            cls(f) for f in sorted(market_file.parent.glob(f"{FOLDER}/*")) if is_of(market_file, f)
        ]
        return [
            archive for archive in found if current and archive not in current and archive.files()
        ]

    def files(self, pattern: str = "[0-9]*") -> list[Path]:
        return sorted(self.folder.glob(pattern), key=lambda file: by_number(file.name))

    def index(self) -> Index:
        return Index.load(self.folder / INDEX) if (self.folder / INDEX).exists() else Index()

    def add(self, window: str, page: int, data: bytes, shorten: Shorten | None = None) -> bool:
        """Keep a reply, unless it says the same as the last one. Return whether it was kept.

        ``shorten`` takes the last whole reply, the last changes to that and the new reply, and may
        return the new changes, to be kept in its place.
        """
        mark, earlier = "", self.files(f"{window}-{page}-*")
        if same_data(last := earlier[-1].read_bytes() if earlier else b"", data):
            return False
        if shorten and (wholes := [file for file in earlier if _CHANGES not in file.name]):
            last_changes = b"" if earlier[-1] == wholes[-1] else last
            changes = shorten(wholes[-1].read_bytes(), last_changes, data)
            if changes == last:
                return False
            if changes:
                data, mark = changes, _CHANGES
        moment = int(np.ceil(1000 * datetime.now().timestamp()))
        with replacing(self.folder / f"{window}-{page}-r{moment}{mark}{_suffix(data)}") as scratch:
            scratch.write_bytes(data)
        return True


def folder_of(market_file: Path, url: str | None) -> Path:
    """Return the folder of what an address in a market file has given."""
    return market_file.parent / FOLDER / f"{market_file.stem}-{digest(url)[:8]}"


def is_of(market_file: Path, folder: Path) -> bool:
    """Say whether a folder is named as an archive of this market file."""
    name = re.fullmatch(r"(.*)-[0-9a-f]{8}", folder.name)
    return folder.parent.name == FOLDER and bool(name and name[1] == market_file.stem)


def moment_of(name: str) -> np.datetime64 | None:
    """Return when a file of an archive was downloaded, in UTC, if its name says so."""
    found = _MOMENT.match(Path(name).name)
    return np.datetime64(1000 * int(found[1]), "us") if found else None


def same_data(one: bytes, other: bytes) -> bool:
    return one == other or _STAMPS.sub(b"", one) == _STAMPS.sub(b"", other)


def by_number(name: str) -> list[str]:
    """Sort numbers by value, so that revision 10 follows revision 9."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _suffix(data: bytes) -> str:
    """Name a file by its content, as the address's own name may hold a key."""
    starts = {b"PK": ".zip", b"\x1f\x8b": ".gz", b"PAR1": ".parquet", b"<": ".xml"}
    starts |= {b"{": ".json", b"[": ".json"}
    return next(
        (end for start, end in starts.items() if data[:99].lstrip().startswith(start)), ".csv"
    )
