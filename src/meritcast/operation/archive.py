"""Every forecast that a run has issued: a folder each, written once and never changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Literal

import pandas as pd

from meritcast.common.config import Stored
from meritcast.common.files import replacing, write_text
from meritcast.market.clock import Clock
from meritcast.operation.tables import read_table

FORECAST, BASELINE, ABOUT = "forecast.csv", "baseline.csv", "about.json"


class Metadata(Stored):
    issued: str
    until: str  # the start of the last interval
    priced_until: str  # the last price that had arrived, up to which nothing is scored
    resolution: str
    written: str  # by the wall clock
    source: Literal["champion", "fallback", "replay"]
    model: str
    version: str | None  # in MLflow, at that time. The baseline has none.
    reason: str  # for a fallback
    thresholds: tuple[float, ...] | None
    key: str  # a hash of the model and of the data that it was asked with


@dataclass(frozen=True)
class Archived:
    folder: Path
    about: Metadata

    def table(self, name: str) -> pd.DataFrame:
        """Return the ``FORECAST`` or the ``BASELINE``, with ``time`` in plain UTC."""
        until = self.about.until if name == FORECAST else None
        table = read_table(self.folder / name, until)
        return table.drop(columns=["issued", "source"], errors="ignore")

    def by_time(self, clock: Clock) -> pd.DataFrame:
        """Return the forecast, indexed by the time on a market's clock."""
        table = self.table(FORECAST)
        return table.set_index(clock.local(table.pop("time").to_numpy()).rename("time"))


@dataclass(frozen=True)
class Archive:
    """A folder is named by its issue time in UTC. A revision adds ``-02``, ``-03`` and so on."""

    folder: Path

    def current(self, issued: pd.Timestamp) -> Archived | None:
        """Return the last revision of one issue."""
        revisions = self._revisions(issued)
        return _open(revisions[-1]) if revisions else None

    def newest(self) -> Archived | None:
        """Return the last revision of the last issue."""
        return self.before(pd.Timestamp.max.tz_localize("UTC"))

    def before(self, issued: pd.Timestamp) -> Archived | None:
        """Return the last revision of the newest earlier issue."""
        earlier = [f for f in self.folder.glob("[0-9]*Z*") if f.name < _name(issued)]
        return _open(max(earlier)) if earlier else None

    def keep(self, about: Metadata, forecast: pd.DataFrame, baseline: pd.DataFrame) -> None:
        """Add a forecast, unless it repeats the last one for its issue time."""
        issued = pd.Timestamp(about.issued)
        text = _csv(forecast.assign(issued=about.issued, source=about.source))
        revisions = self._revisions(issued)
        if revisions and self.text(issued) == text:
            return
        number = int(revisions[-1].name.partition("Z-")[2] or 1) + 1 if revisions else 0
        with replacing(self.folder / (_name(issued) + f"-{number:02}" * bool(number))) as scratch:
            write_text(scratch / FORECAST, text)
            write_text(scratch / BASELINE, _csv(baseline))
            about.save(scratch / ABOUT)

    def text(self, issued: pd.Timestamp) -> str:
        """Return the table of one issue's last revision."""
        return (self._revisions(issued)[-1] / FORECAST).read_text(encoding="utf-8")

    def as_first_issued(self, since: pd.Timestamp) -> Iterator[Archived]:
        """Yield each issue that reaches ``since``, newest first: its champion's first, if any."""
        folders = sorted(self.folder.glob("[0-9]*Z*"), reverse=True)
        for _, revisions in groupby(folders, lambda folder: folder.name.partition("Z")[0]):
            archived = min(
                map(_open, sorted(revisions)), key=lambda k: k.about.source == "fallback"
            )
            if datetime.fromisoformat(archived.about.until) < since:
                return
            yield archived

    def _revisions(self, issued: pd.Timestamp) -> list[Path]:
        return sorted(self.folder.glob(f"{_name(issued)}*"), key=lambda f: (len(f.name), f))


def _name(issued: pd.Timestamp) -> str:
    return issued.astimezone(UTC).strftime("%Y-%m-%dT%H%MZ")


def _open(folder: Path) -> Archived:
    return Archived(folder, Metadata.load(folder / ABOUT))


def _csv(table: pd.DataFrame) -> str:
    return table.round(6).to_csv(index=False, lineterminator="\n")
