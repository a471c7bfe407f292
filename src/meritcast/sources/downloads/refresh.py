"""Bringing a market's archives up to date."""

import sys
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.progress import progress
from meritcast.market.clock import Clock
from meritcast.sources import address
from meritcast.sources.archive import INDEX, Downloads, Gap, Progress, same_data
from meritcast.sources.downloads.changes import changes_since
from meritcast.sources.downloads.client import Client, FetchError, ServerError, StopError
from meritcast.sources.downloads.echoes import without_echoes
from meritcast.sources.downloads.windows import Window, spans, windows
from meritcast.sources.reader import read_parts
from meritcast.sources.sheet import AmbiguousFileError
from meritcast.sources.spec import MarketSpec, Source

_MOST_PAGES, _LONGEST_REASON = 1000, 300
_MOST_RUNS_SKIPPED = 31
# Failures in a row after which a server is left for the next run: before and after a success.
_PATIENCE = {ServerError: (3, 25), FetchError: (25, 1000)}
_WORTH_TELLING_SECONDS = 2
_RECENT = timedelta(90)  # Older windows wait for a later run if a quota runs short.
_NOT_FOR_READING = {"url", "headers", "since", "until"}


def refresh(path: Path, spec: MarketSpec) -> list[str]:
    """Fetch what is new or still open to revision, and return any warnings.

    A source that gives nothing is an error only if its column has nothing else to go on with.
    """
    by_address: dict[str, list[Source]] = {}
    for source in (source for source in spec.sources if source.url):
        by_address.setdefault(source.url or "", []).append(source)
    warnings, empty = [], []
    for sources in by_address.values():
        update = _Update(Downloads.of(path, sources[0]), sources, spec.clock)
        update.run()
        if update.archive.files():
            warnings += update.warnings()
        else:
            empty.append(update)
    dry = [source for update in empty for source in update.sources]
    fed = {name for source in spec.sources if source not in dry for name in source.columns}
    for update in empty:
        reason = update.problem or update.last_reason or "the server has no file for these dates"
        names = [name for source in update.sources for name in source.columns]
        needed = {n for source in update.sources if not source.optional for n in source.columns}
        told = (
            f"nothing could be fetched from {update.client.host} for {', '.join(names)}: {reason}"
        )
        if needed - fed and not Downloads.former(path, spec):
            raise InputError(f"{path}: {told}. Check `url` and `since`.")
        warnings.append(f"{path}: {told}. Going on without it.")
    return warnings


class _Update:
    """One run's requests to one address, which several sources may read."""

    def __init__(self, archive: Downloads, sources: Sequence[Source], clock: Clock) -> None:
        self.archive, self.sources, self.source, self.clock = archive, sources, sources[0], clock
        self.client = Client(self.source, has_nothing_yet=not archive.files())
        self.problem, self.last_reason = "", ""
        self._postponed: list[Window] = []
        self._keys = address.secrets(self.source.url or "", self.source.headers)
        self._now = pd.Timestamp.now(clock.timezone).tz_localize(None).to_pydatetime()
        self._windows = windows(self.source, self._now)
        self._held = {file.name.partition("-")[0] for file in archive.files()}
        index, cut_by = archive.index(), f"{self.source.every} {self.source.until}"
        self._index = index.model_copy(update={"windows": cut_by, "sources": self._readings()})
        is_same = index.windows == cut_by
        # A closed window whose files are gone is asked for again.
        self._closed = set(index.closed) & self._held if is_same else set()
        self._open, self._gaps = dict(index.open if is_same else {}), dict(index.gaps)

    def run(self) -> None:
        if (wait := self._index.not_before - time.time()) > 0:
            self.problem = f"it has asked for a pause, of which {wait:.0f} s are left"
            return
        # The newest come first, so that nothing that goes wrong with the past holds them up.
        due = [window for window in self._windows[::-1] if self._is_due(window)]
        if (seconds := self.client.allowance.wait_for(len(due))) >= _WORTH_TELLING_SECONDS:
            names = ", ".join(name for source in self.sources for name in source.columns)
            pace = f"{len(due)} requests, {seconds:.0f} s or more at its rate limit"
            print(f"Fetching {names} from {self.client.host}: {pace}.", file=sys.stderr)
        failures, has_worked = 0, False
        try:
            with self.client, progress(self.client.host, len(due), "request") as bar:
                for window in due:
                    is_history = window.end < self._now - _RECENT
                    if is_history and not self.client.allowance.has_room_for_history:
                        self._postponed.insert(0, window)
                        continue
                    error = self._ask(window)
                    failures = failures + 1 if error else 0
                    has_worked |= not error and window.name in self._held
                    self._save()
                    bar.update()
                    if error and failures >= _PATIENCE[type(error)][has_worked]:
                        raise StopError(str(error))
        except StopError as stop:
            self.problem = self._told(stop.reason)
            self._index = self._index.model_copy(update={"not_before": stop.until})
        except InputError as error:  # a variable is not set
            self.problem = str(error)
        self._save()

    def warnings(self) -> list[str]:
        host, found = self.client.host, []
        if self.problem:
            last = self._index.fetched
            age = f"{(self._now - pd.Timestamp(last or self._now)) / timedelta(1):.1f} days ago"
            stale = f"last added to at {last}, {age}" if last else "of unknown age"
            found.append(
                f"{host}: {self.problem}. Going on with the archive, which is stale: {stale}."
            )
        if self._postponed:
            found.append(
                f"{host}: its quota for the day is nearly used up, so {spans(self._postponed)} "
                "will be fetched by later runs."
            )
        by_reason: dict[str, list[Window]] = {}
        for window in (window for window in self._windows if window.name in self._gaps):
            by_reason.setdefault(self._gaps[window.name].reason, []).append(window)
        for reason, gaps in list(by_reason.items())[:3]:
            found.append(
                f"{host}: there is a gap for {spans(gaps)} ({reason}). It will be asked for again."
            )
        return found

    def _is_due(self, window: Window) -> bool:
        """Say whether to ask for a window in this run, and count the run for a gap that waits."""
        if window.name in self._closed:
            return False
        if self._now >= window.final_at:
            gap = self._gaps.get(window.name)
            if not (gap and gap.runs_to_skip) or self._now - gap.asked > timedelta(
                gap.runs_to_skip + 1
            ):
                return True
            self._gaps[window.name] = gap.model_copy(update={"runs_to_skip": gap.runs_to_skip - 1})
            return False
        rest, earlier = pd.Timedelta(self.source.refetch_after or 0), self._open.get(window.name)
        return not (rest and earlier and self._now - earlier.asked < rest)

    def _ask(self, window: Window) -> FetchError | None:
        """Fetch a window, and note what came of it."""
        earlier, error, last = self._open.get(window.name), None, None
        start = earlier.final_until if earlier and self.source.incremental else window.start
        try:
            last = self._fetch(window, start)
        except FetchError as caught:
            error = caught
        if last:
            self._held.add(window.name)
            final = min(last, self._now - timedelta(self.source.revised_days))
            final = max(datetime(final.year, final.month, final.day), start)
            self._open[window.name] = Progress(
                asked=self._now,
                final_until=min(final, window.end - timedelta(1)) if final > start else start,
            )
        if window.name in self._held and not error:
            self._gaps.pop(window.name, None)
            if self._now >= window.final_at:
                self._closed.add(window.name)
                self._open.pop(window.name, None)
            return None
        reason = self._told(str(error)) if error else "the server has no data"
        self.last_reason = reason if error else self.last_reason
        if window.end <= self._now and (
            window.name not in self._held or self._now >= window.final_at
        ):
            tries = self._gaps[window.name].tries + 1 if window.name in self._gaps else 1
            tries = tries if self._now >= window.final_at else 1
            skip = min(2 ** min(tries - 1, 9) - 1, _MOST_RUNS_SKIPPED)
            self._gaps[window.name] = Gap(
                tries=tries, runs_to_skip=skip, asked=self._now, reason=reason
            )
        elif error and window.start <= self._now:
            self.problem = reason
        return error

    def _fetch(self, window: Window, start: datetime) -> datetime | None:
        """Store a window's pages, and return the last time that they have a value for."""
        url, previous, last = self.source.url or "", b"", None
        for page in range(1, _MOST_PAGES + 1 if "{page" in url or "{offset" in url else 2):
            size = self.source.page_size or 0
            values = address.fields(start, window.end, self.clock.timezone, page, size)
            data = self._without_keys(self.client.fetch(address.fill(url, values)) or b"")
            if (
                not data.strip()
                or same_data(data, previous)
                or not (found := self._last(data, window))
            ):
                break
            shorten = partial(changes_since, sources=self.sources, clock=self.clock)
            if self.archive.add(window.name, page, data, shorten):
                self._index = self._index.model_copy(
                    update={"fetched": f"{self._now:%Y-%m-%d %H:%M}"}
                )
            previous, last = data, max(found, last or found)
        return last

    def _last(self, data: bytes, window: Window) -> datetime | None:
        """Read a reply as it will be read later, so that an error page is not stored."""
        times, name = [], f"{window.start:%Y%m%d}'s reply" if self.source.since else "the reply"
        for source in self.sources:
            try:
                parts = read_parts(data, name, source, self.clock)
                times += [part.frame.index[-1].tz_localize(None).to_pydatetime() for part in parts]
            except AmbiguousFileError:  # which the source's other files may settle
                times.append(window.start)
            except InputError as error:
                said = " ".join(data[:100].decode(errors="replace").split())
                is_telling = len(data) < 2000 and said.isprintable() and "no table." in str(error)
                quoted = f' It starts "{said}"' if is_telling else ""
                raise FetchError(
                    f"it was not stored, as {error}{quoted}".removesuffix(".")
                ) from None
        return max(times, default=None)

    def _without_keys(self, data: bytes) -> bytes:
        try:
            return without_echoes(data, self._keys, "the reply")
        except InputError as error:
            raise FetchError(f"it was not stored, as {error}".removesuffix(".")) from None

    def _told(self, reason: str) -> str:
        return address.hide(reason, self._keys)[:_LONGEST_REASON]

    def _readings(self) -> list[dict[str, object]]:
        dump = {"mode": "json", "exclude": _NOT_FOR_READING, "exclude_defaults": True}
        return [source.model_dump(**dump) for source in self.sources]  # type: ignore[arg-type]

    def _save(self) -> None:
        if self._held or self._index.not_before:
            state = {"closed": sorted(self._closed), "open": self._open, "gaps": self._gaps}
            self._index.model_copy(update=state).save(self.archive.folder / INDEX)
