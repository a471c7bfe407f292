"""What one address has given. It only grows, since operators delete and revise their reports.

A file is named by its window, its page and its revision, which is the moment of the download in
milliseconds. ``index.json`` says which windows are finished, and how the files are to be read.

Archives of earlier releases also have files with ``.changes`` in their names, which hold only the
header and the changed rows of a reply. Such a file is CSV, and is read like any other reply.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from meritcast.common.config import Stored, Strict
from meritcast.common.files import digest, replacing
from meritcast.sources.services import same_data
from meritcast.sources.spec import MarketSpec, Source

FOLDER = "archive"
INDEX = "index.json"
_FILE_NAME = re.compile(r"\d{8}T\d\d-\d+-r(\d{13})\b")  # such as 20240330T00-1-r1711800000000
_FOLDER_NAME = re.compile(r"(?P<market>.*)-[0-9a-f]{8}")  # such as germany-0a1b2c3d
# A file's suffix, by how its content starts. Any other content is named as CSV.
_SUFFIXES = {
    b"PK": ".zip",
    b"\x1f\x8b": ".gz",
    b"PAR1": ".parquet",
    b"<": ".xml",
    b"{": ".json",
    b"[": ".json",
}


class Gap(Strict):
    """A past window that has given nothing yet.

    Attributes:
        tries: How often the window has been asked for since it became final.
        runs_to_skip: How many runs pass before the next try.
        asked: The time of the last try, on the market's wall clock.
        reason: Why the last try gave nothing.
    """

    tries: int
    runs_to_skip: int
    asked: datetime
    reason: str


class Progress(Strict):
    """A window that has given data, and may give more.

    Attributes:
        asked: The time of the last request, on the market's wall clock.
        final_until: The time from which an incremental request goes on.
    """

    asked: datetime
    final_until: datetime


class Index(Stored):
    """The state of an archive, between runs.

    Attributes:
        fetched: When a file was last added.
        closed: The names of the windows that are never asked for again.
        gaps: The windows that have given nothing, by name.
        open: The windows that may give more, by name.
        windows: The settings that cut the windows. If they change, every window is open again.
        not_before: The epoch second before which the server has asked to be left alone.
        sources: The sources' keys without the address. They say how to read the files once the
            address has been edited.
    """

    fetched: str | None = None
    closed: list[str] = []
    gaps: dict[str, Gap] = {}
    open: dict[str, Progress] = {}
    windows: str = ""
    not_before: float = 0
    sources: list[dict[str, Any]] = []


@dataclass(frozen=True)
class Downloads:
    """The archive of one address."""

    folder: Path

    @classmethod
    def of(cls, market_file: Path, source: Source) -> Self:
        """Return the archive of a source's address."""
        return cls(folder_of(market_file, source.url))

    @classmethod
    def idle(cls, market_file: Path, spec: MarketSpec) -> list[Self]:
        """Return the archives of the addresses that come on request, and are not asked for."""
        in_use = {source.url for source in spec.sources}
        return [cls(folder_of(market_file, url)) for url in sorted({*spec.idle_urls} - in_use)]

    @classmethod
    def former(cls, market_file: Path, spec: MarketSpec) -> list[Self]:
        """Return the archives of addresses that the market file no longer has."""
        current = {cls.of(market_file, source) for source in spec.sources if source.url}
        if not current:
            return []
        current.update(cls.idle(market_file, spec))
        folders = sorted(market_file.parent.glob(f"{FOLDER}/*"))
        archives = [cls(folder) for folder in folders if is_of(market_file, folder)]
        return [archive for archive in archives if archive not in current and archive.files()]

    def files(self, pattern: str = "[0-9]*") -> list[Path]:
        """Return the stored replies that match a glob, by window, then page, then revision."""
        return sorted(self.folder.glob(pattern), key=lambda file: by_number(file.name))

    def index(self) -> Index:
        """Return the archive's state, which is empty for a new archive."""
        return Index.load(self.folder / INDEX) if (self.folder / INDEX).exists() else Index()

    def add(self, window: str, page: int, data: bytes) -> bool:
        """Store a reply unless the last reply for its page says the same. Return if it is new."""
        earlier = self.files(f"{window}-{page}-*")
        if earlier and same_data(earlier[-1].read_bytes(), data):
            return False
        moment = math.ceil(1000 * datetime.now().timestamp())
        with replacing(self.folder / f"{window}-{page}-r{moment}{_suffix(data)}") as scratch:
            scratch.write_bytes(data)
        return True

    def copy_from(self, other: "Downloads") -> None:
        """Add the replies of another archive of the same address, and take over its state."""
        missing = [file for file in other.files() if not (self.folder / file.name).exists()]
        for file in [*missing, *other.files(INDEX)]:
            with replacing(self.folder / file.name) as scratch:
                scratch.write_bytes(file.read_bytes())


def folder_of(market_file: Path, url: str | None) -> Path:
    """Return the folder for the replies of an address in a market file."""
    return market_file.parent / FOLDER / f"{market_file.stem}-{digest(url)[:8]}"


def is_of(market_file: Path, folder: Path) -> bool:
    """Say whether a folder is named as an archive of this market file."""
    name = _FOLDER_NAME.fullmatch(folder.name)
    return folder.parent.name == FOLDER and name is not None and name["market"] == market_file.stem


def moment_of(name: str) -> np.datetime64 | None:
    """Return when a file of an archive was downloaded, in UTC, if the file's name says so."""
    found = _FILE_NAME.match(Path(name).name)
    return np.datetime64(1000 * int(found[1]), "us") if found else None


def by_number(name: str) -> list[str]:
    """Return a key that sorts the numbers in names by value, so that r10 follows r9."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _suffix(data: bytes) -> str:
    """Return a suffix that suits the content. The name in the address may hold a key."""
    head = data[:99].lstrip()
    for start, suffix in _SUFFIXES.items():
        if head.startswith(start):
            return suffix
    return ".csv"
