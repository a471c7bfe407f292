"""The archive of forecasts and of plans: a folder for each issue, which never changes."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Generic, TypeVar

import pandas as pd
from pydantic import Field

from meritcast.common.config import Stored
from meritcast.common.errors import InputError
from meritcast.common.files import replacing, write_bytes
from meritcast.market.clock import Clock
from meritcast.operation.tables import read_table
from meritcast.project.issue_folders import ABOUT, issue_folders, issue_stamp, revision, stamp_of
from meritcast.report.alerts import Alert


class About(Stored):
    """The content of an issue's `about.json`."""

    issued: str  # The issue time. A plan has that of the forecast that it rests on.
    until: str  # The start of the last interval.
    rows: int | None = None  # Issues of releases 0.1 and 0.2 do not state how many rows they have.
    resolution: str
    written: str = Field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))


_About = TypeVar("_About", bound=About)


@dataclass(frozen=True)
class Entry(Generic[_About]):
    """One revision of one issue. ``main`` names the file of its table."""

    folder: Path
    about: _About
    main: str

    def table(self, name: str | None = None) -> pd.DataFrame:
        """Return the main table, or the one in the file ``name``, with ``time`` in plain UTC."""
        if name:
            return read_table(self.folder / name)
        table = read_table(self.folder / self.main, self.about.until, self.about.rows)
        return table.drop(columns=["issued", "source"], errors="ignore")

    def by_time(self, clock: Clock) -> pd.DataFrame:
        """Return the main table, indexed by the time on a market's clock."""
        table = self.table()
        return table.set_index(clock.local(table.pop("time").to_numpy()).rename("time"))

    @property
    def text(self) -> str:
        """The main table's file."""
        return (self.folder / self.main).read_text(encoding="utf-8")

    def require_sound(self) -> None:
        """Raise ``InputError`` if any of the entry's tables is damaged."""
        self.table()
        for file in self.folder.glob("*.csv"):
            if file.name != self.main:
                self.table(file.name)


@dataclass(frozen=True)
class Archive(Generic[_About]):
    """The issues in ``folder``. Each has a table in the file ``main``, and an about of ``kind``."""

    folder: Path
    kind: type[_About]
    main: str

    def folders(self) -> list[Path]:
        """Return the folders of all issues and revisions, the oldest first."""
        return issue_folders(self.folder)

    def open(self, folder: Path) -> Entry[_About]:
        """Return the entry in one of the archive's folders."""
        return Entry(folder, self.kind.load(folder / ABOUT), self.main)

    def newest(self) -> Entry[_About] | None:
        """Return the last revision of the last issue."""
        return self._last(self.folders())

    def current(self, issued: datetime) -> Entry[_About] | None:
        """Return the last revision of one issue."""
        return self._last(self._revisions(issued))

    def sound(self, issued: datetime) -> Entry[_About] | None:
        """Return the last revision of one issue, unless a file of it is damaged."""
        with suppress(InputError):
            if entry := self.current(issued):
                entry.require_sound()
                return entry
        return None

    def before(self, issued: datetime) -> Entry[_About] | None:
        """Return the last revision of the newest issue before a time."""
        earlier = [folder for folder in self.folders() if issue_stamp(folder) < stamp_of(issued)]
        return self._last(earlier)

    def has_later(self, issued: datetime) -> bool:
        """Say whether there is an issue after a time."""
        return any(issue_stamp(folder) > stamp_of(issued) for folder in self.folders())

    def valid_at(self, moment: datetime) -> Entry[_About] | None:
        """Return the newest issue by a moment, as revised by then, or else as first written."""
        last = self.current(moment) or self.before(moment)
        if not last:
            return None
        entries = [*map(self.open, self._revisions(datetime.fromisoformat(last.about.issued)))]
        written = [e for e in entries if datetime.fromisoformat(e.about.written) <= moment]
        return written[-1] if written else entries[0]

    def by_issue(self) -> Iterator[list[Path]]:
        """Yield the folders of each issue's revisions, the newest issue first."""
        for _, revisions in groupby(reversed(self.folders()), issue_stamp):
            yield sorted(revisions, key=revision)

    def add(self, about: _About, files: Mapping[str, str | bytes]) -> None:
        """Add an issue, or a revision of one, with the content of its files by name."""
        issued = datetime.fromisoformat(about.issued)
        earlier = self._revisions(issued)
        name = stamp_of(issued)
        if earlier:
            name += f"-{revision(earlier[-1]) + 1:02}"
        with replacing(self.folder / name) as scratch:
            for file, content in files.items():
                data = content.encode() if isinstance(content, str) else content
                write_bytes(scratch / file, data)
            about.save(scratch / ABOUT)

    def _revisions(self, issued: datetime) -> list[Path]:
        return [folder for folder in self.folders() if issue_stamp(folder) == stamp_of(issued)]

    def _last(self, folders: list[Path]) -> Entry[_About] | None:
        return self.open(folders[-1]) if folders else None


def damage_alert(folder: Path, cause: str) -> Alert:
    """Return the alert for an issue whose folder cannot be read."""
    return Alert(kind="damaged", subject=folder.as_posix(), values={"cause": cause})
