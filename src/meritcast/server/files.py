"""The server's only way to the disk: forecasts/, plans/ and reports/, and nothing else."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import damaged
from meritcast.operation.issued import FORECAST, ForecastAbout, forecast_archive
from meritcast.operation.plan_record import plan_archive
from meritcast.operation.tables import parse_table
from meritcast.project.issue_folders import issue_folders
from meritcast.project.paths import ProjectPaths
from meritcast.report.bulletin import Bulletin

_EARLIER_ISSUES = 3  # This many earlier forecasts may fill the gaps in a tariff.


@dataclass(frozen=True)
class Issue:
    """An issued forecast, as the server has read it."""

    text: str  # The table, as CSV.
    rows: list[dict[str, Any]]
    about: ForecastAbout | None = None  # None if the issue's folder has been moved away.


class Files:
    """The files that the server may read in one project."""

    def __init__(self, project: ProjectPaths) -> None:
        self.project = project
        self._forecasts = project.forecast_folder

    def markets(self) -> list[str]:
        """Return the names that may be asked for. No other text ever becomes part of a path."""
        return self.project.markets_with_bulletins() or self._folders_in(self._forecasts)

    def products(self, market: str) -> list[str]:
        """Return the names of a market's products that have a `latest.csv`."""
        names = self._folders_in(self._forecasts / market)
        return [name for name in names if self.project.of(market, name).latest.exists()]

    def state(self, file: Path) -> tuple[int, ...] | None:
        """Return what changes when a file does: nothing if it is missing, or a link leads out."""
        with suppress(OSError):
            real = file.resolve()
            folders = (self._forecasts, self.project.plan_folder, self.project.reports)
            if any(real.is_relative_to(folder.resolve()) for folder in folders):
                found = real.stat()
                return found.st_ino, found.st_mtime_ns, found.st_size
        return None

    def read(self, file: Path) -> bytes:
        """Return a file's content: nothing if it is missing, or a link leads out."""
        with suppress(OSError):
            return file.read_bytes() if self.state(file) else b""
        return b""

    def forecast_state(self, market: str, product: str) -> list[tuple[int, ...] | None]:
        """Return the ``state`` of all files that a product's newest forecast is read from."""
        paths = self.project.of(market, product)
        newest = [paths.forecasts, *issue_folders(paths.forecasts)][-1]
        return [*map(self.state, [paths.latest, paths.bulletin, *newest.glob("*")])]

    def require_sound_plan(self, file: Path) -> None:
        """Refuse an asset's `latest.csv` or `schedule.csv` if it is damaged.

        Both end as the newest plan does or, while a run writes them, as the plan before.
        """
        end = parse_table(self.read(file), file)["time"][-1].as_py()
        plan_ends = []
        with suppress(InputError):  # A damaged earlier plan has an alert of its own.
            archive = plan_archive(file.parent)
            plan_ends = [archive.open(folder).about.until for folder in archive.folders()[-2:]]
        if plan_ends and end not in plan_ends:
            raise damaged(file)

    def bulletin(self, market: str) -> Bulletin:
        """Return a market's bulletin, or an empty one if it has none."""
        file = self.project.of_market(market).bulletin
        return Bulletin.load(file) if self.state(file) else Bulletin()

    def issues(self, market: str, product: str, at: datetime | None = None) -> Iterator[Issue]:
        """Yield the latest forecast, or the one that stood ``at`` a time, and a few before it.

        If the first is damaged, that is an error. Any other is passed over.
        """
        paths = self.project.of(market, product)
        archive = forecast_archive(paths.forecasts)
        if at is None:
            latest = self._issue(paths.latest)
            if "issued" not in latest.rows[0]:
                raise damaged(paths.latest)
            archived = archive.current(pd.Timestamp(latest.rows[0]["issued"]))
            if archived:  # Reading the archived file raises an error if it is damaged.
                self._issue(archived.folder / FORECAST, archived.about)
            # The file is not read again, as a run may have replaced it with the next issue since.
            yield (
                _parsed(latest.text.encode(), paths.latest, archived.about) if archived else latest
            )
        elif archived := archive.valid_at(pd.Timestamp(at)):
            yield self._issue(archived.folder / FORECAST, archived.about)
        with suppress(InputError):
            for _ in range(_EARLIER_ISSUES):
                if archived:
                    archived = archive.before(pd.Timestamp(archived.about.issued))
                if archived:
                    yield self._issue(archived.folder / FORECAST, archived.about)

    def _issue(self, file: Path, about: ForecastAbout | None = None) -> Issue:
        return _parsed(self.read(file), file, about)

    def _folders_in(self, folder: Path) -> list[str]:
        return sorted(child.name for child in folder.glob("[!.]*/"))


def _parsed(data: bytes, file: Path, about: ForecastAbout | None) -> Issue:
    cells = parse_table(data, file, about.until, about.rows) if about else parse_table(data, file)
    return Issue(data.decode(), cells.to_pylist(), about)
