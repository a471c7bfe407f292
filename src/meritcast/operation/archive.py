"""Every forecast that a run has issued: a folder each, written once and never changed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Literal

import pandas as pd

from meritcast.common.config import Stored
from meritcast.common.errors import InputError
from meritcast.common.files import replacing, write_text
from meritcast.market.clock import Clock
from meritcast.operation.tables import read_table, with_mean

FORECAST, BASELINE, ABOUT = "forecast.csv", "baseline.csv", "about.json"


class Metadata(Stored):
    issued: str
    until: str  # the start of the last interval
    rows: int | None = None  # of the forecast. Release 0.2 did not count them.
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
        extent = (self.about.until, self.about.rows) if name == FORECAST else ()
        table = read_table(self.folder / name, *extent)
        return table.drop(columns=["issued", "source"], errors="ignore")

    @property
    def text(self) -> str:
        return (self.folder / FORECAST).read_text(encoding="utf-8")

    def by_time(self, clock: Clock) -> pd.DataFrame:
        """Return the forecast, indexed by the time on a market's clock."""
        table = with_mean(self.table(FORECAST))
        return table.set_index(clock.local(table.pop("time").to_numpy()).rename("time"))


@dataclass(frozen=True)
class Archive:
    """A folder is named by its issue time in UTC. A revision adds ``-02``, ``-03`` and so on."""

    folder: Path

    def current(self, issued: pd.Timestamp) -> Archived | None:
        """Return the last revision of one issue."""
        revisions = self._revisions(issued)
        return _open(revisions[-1]) if revisions else None

    def valid_at(self, at: pd.Timestamp) -> Archived | None:
        """Return the newest issue by a time, in the last revision written by then, or its first."""
        if not (last := self.current(at) or self.before(at)):
            return None
        each = [*map(_open, self._revisions(pd.Timestamp(last.about.issued)))]
        return [each[0], *(own for own in each if pd.Timestamp(own.about.written) <= at)][-1]

    def newest(self) -> Archived | None:
        """Return the last revision of the last issue."""
        return self.before(pd.Timestamp.max.tz_localize("UTC"))

    def before(self, issued: pd.Timestamp) -> Archived | None:
        """Return the last revision of the newest earlier issue."""
        earlier = [folder for folder in self.folders() if folder.name < _name(issued)]
        return _open(max(earlier)) if earlier else None

    def sound(self, issued: pd.Timestamp) -> Archived | None:
        """Return the last revision of one issue, unless a file of it is damaged."""
        with suppress(InputError):
            if archived := self.current(issued):
                archived.table(FORECAST), archived.table(BASELINE)
                return archived
        return None

    def has_later(self, issued: pd.Timestamp) -> bool:
        return any(f.name.partition("Z")[0] + "Z" > _name(issued) for f in self.folders())

    def folders(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*Z*"))

    def keep(self, about: Metadata, forecast: pd.DataFrame, baseline: pd.DataFrame) -> None:
        """Add a forecast, unless it repeats the last one for its issue time."""
        issued = pd.Timestamp(about.issued)
        text = as_csv(forecast.assign(issued=about.issued, source=about.source))
        if (last := self.sound(issued)) and last.text == text:
            return
        revisions = self._revisions(issued)
        number = int(revisions[-1].name.partition("Z-")[2] or 1) + 1 if revisions else 0
        with replacing(self.folder / (_name(issued) + f"-{number:02}" * bool(number))) as scratch:
            write_text(scratch / FORECAST, text)
            write_text(scratch / BASELINE, as_csv(baseline))
            about.model_copy(update={"rows": len(forecast)}).save(scratch / ABOUT)

    def as_first_issued(self, since: pd.Timestamp) -> Iterator[Archived | InputError]:
        """Yield each issue that reaches ``since``, newest first: its champion's first, if any.

        For a damaged one it yields the error.
        """
        for _, revisions in groupby(self.folders()[::-1], lambda f: f.name.partition("Z")[0]):
            try:
                each = map(_open, sorted(revisions))
                archived = min(each, key=lambda own: own.about.source == "fallback")
            except InputError as error:
                yield error
                continue
            if datetime.fromisoformat(archived.about.until) < since:
                return
            yield archived

    def _revisions(self, issued: pd.Timestamp) -> list[Path]:
        return sorted(self.folder.glob(f"{_name(issued)}*"), key=lambda f: (len(f.name), f))


def _name(issued: pd.Timestamp) -> str:
    return issued.astimezone(UTC).strftime("%Y-%m-%dT%H%MZ")


def _open(folder: Path) -> Archived:
    return Archived(folder, Metadata.load(folder / ABOUT))


def as_csv(table: pd.DataFrame) -> str:
    return table.round(6).to_csv(index=False, lineterminator="\n")
