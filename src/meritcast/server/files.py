"""The server's only way to the disk: forecasts/, plans/ and reports/, and nothing else."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.operation.archive import ABOUT, FORECAST, Archive, Archived, Metadata
from meritcast.operation.tables import parse_table
from meritcast.project.paths import ProjectPaths
from meritcast.report.bulletin import Bulletin

_EARLIER_ISSUES = 3


@dataclass(frozen=True)
class Issue:
    text: str  # the table, as CSV
    about: Metadata | None = None  # unknown if its folder has been moved away

    @property
    def rows(self) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.text)))


class Files:
    def __init__(self, project: ProjectPaths) -> None:
        self.project = project
        self._forecasts = project.forecast_folder

    def markets(self) -> list[str]:
        """Return the names that may be asked for. No other text ever becomes part of a path."""
        return self.project.markets_with_bulletins() or self._folders_in(self._forecasts)

    def products(self, market: str) -> list[str]:
        names = self._folders_in(self._forecasts / market)
        return [name for name in names if self.project.of(market, name).latest.exists()]

    def state(self, file: Path) -> tuple[int, ...] | None:
        """Return what changes when a file does: nothing if it is missing, or a link leads out."""
        with suppress(OSError):
            real, folders = (
                file.resolve(),
                (self._forecasts, self.project.plan_folder, self.project.reports),
            )
            if any(real.is_relative_to(folder.resolve()) for folder in folders):
                found = real.stat()
                return found.st_ino, found.st_mtime_ns, found.st_size
        return None

    def read(self, file: Path) -> bytes:
        with suppress(OSError):
            return file.read_bytes() if self.state(file) else b""
        return b""

    def rows(self, file: Path) -> list[dict[str, Any]]:
        return parse_table(self.read(file), file).to_pylist()

    def bulletin(self, market: str) -> Bulletin:
        file = self.project.of_market(market).bulletin
        return Bulletin.load(file) if self.state(file) else Bulletin()

    def issues(self, market: str, product: str) -> Iterator[Issue]:
        """Yield the latest forecast, and then a few before it."""
        paths = self.project.of(market, product)
        archive, latest = Archive(paths.forecasts), Issue(self.read(paths.latest).decode())
        try:
            issued = pd.Timestamp(next(csv.DictReader(io.StringIO(latest.text)))["issued"])
        except (StopIteration, LookupError, ValueError):
            raise InputError(f"{paths.latest} is damaged. Run `dvc repro`.") from None
        yield self._issue(archive.current(issued)) or latest
        for _ in range(_EARLIER_ISSUES):
            if not ((archived := archive.before(issued)) and (earlier := self._issue(archived))):
                return
            yield earlier
            issued = pd.Timestamp(archived.about.issued)

    def _issue(self, archived: Archived | None) -> Issue | None:
        if not (archived and self.state(archived.folder / ABOUT)):
            return None
        text = self.read(archived.folder / FORECAST).decode()
        return Issue(text, archived.about) if text else None

    def _folders_in(self, folder: Path) -> list[str]:
        return sorted(each.name for each in folder.glob("[!.]*/"))
