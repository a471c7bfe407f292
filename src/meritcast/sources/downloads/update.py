"""One run's requests to one address, and the record of them in the archive's index."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources import address
from meritcast.sources.archive import INDEX, Downloads, Gap, Progress
from meritcast.sources.downloads.client import Client, FetchError, ServerError, StopError
from meritcast.sources.downloads.echoes import without_echoes
from meritcast.sources.downloads.estimate import Need
from meritcast.sources.downloads.windows import Window, spans, start_of_day, wall_time, windows
from meritcast.sources.reader import read_parts
from meritcast.sources.services import same_data
from meritcast.sources.sheet import AmbiguousFileError, NoTableError
from meritcast.sources.spec import Source

LONGEST_REASON = 300  # in characters
_MOST_PAGES = 1000
_MOST_RUNS_SKIPPED = 31
_MOST_GAP_WARNINGS = 3
# After this many failures in a row, a server is left for the next run.
_PATIENCE_AT_FIRST = {ServerError: 3, FetchError: 25}
_PATIENCE_AFTER_A_SUCCESS = {ServerError: 25, FetchError: 1000}
_RECENT = timedelta(days=90)  # Older windows wait for a later run if a quota runs short.
_NOT_FOR_READING = {"url", "headers", "since", "until"}
_LONGEST_ERROR_PAGE = 2000  # in bytes


class Update:
    """One run's requests to one address.

    Attributes:
        archive: Where the replies are stored.
        sources: The sources that share the address. The first source's keys govern the requests.
        problem: Why the archive could not be brought up to date, or empty.
        last_reason: Why the last request that failed did so, or empty.
        pause_asked_until: If the server has stopped this update, the epoch second that it named.
    """

    def __init__(self, archive: Downloads, sources: Sequence[Source], clock: Clock) -> None:
        self.archive = archive
        self.sources = sources
        self.client = Client(sources[0], has_nothing_yet=not archive.files())
        self.problem = ""
        self.last_reason = ""
        self.pause_asked_until = 0.0
        self._held_until = 0.0
        self._source = sources[0]
        self._clock = clock
        self._keys = address.secrets(self._source.url or "", self._source.headers)
        self._now = wall_time(clock.timezone)
        self._windows = windows(self._source, self._now)
        self._postponed: list[Window] = []
        # The names of the windows that have a file in the archive.
        self._stored = {file.name.partition("-")[0] for file in archive.files()}

        index = archive.index()
        window_settings = f"{self._source.every} {self._source.until}"
        readings = [
            source.model_dump(mode="json", exclude=_NOT_FOR_READING, exclude_defaults=True)
            for source in sources
        ]
        self._index = index.model_copy(update={"windows": window_settings, "sources": readings})
        self._gaps = dict(index.gaps)
        self._closed: set[str] = set()
        self._open: dict[str, Progress] = {}
        if index.windows == window_settings:
            # A closed window whose files are gone is asked for again.
            self._closed = set(index.closed) & self._stored
            self._open = dict(index.open)
        # The newest windows come first, so that no failure of an old window holds them up.
        self._due = [window for window in reversed(self._windows) if self._is_due(window)]

    @property
    def names(self) -> str:
        """The columns that the address gives, for a message."""
        return ", ".join(name for source in self.sources for name in source.columns)

    @property
    def requests_per_window(self) -> int:
        """The fewest requests for a window. An address with pages is asked until one is empty."""
        return 2 if self._has_pages else 1

    def need(self) -> Need:
        """Return the requests that ``run`` will make, if none of them fails."""
        return self._need_of([] if self._pause > 0 else self._due)

    def hold_until(self, epoch_second: float) -> None:
        """Make no request before a time, for which the server has asked at another address."""
        self._held_until = epoch_second

    def run(self, after_window: Callable[[Need], None]) -> None:
        """Ask for every window that is due, and store the replies. A failure sets ``problem``.

        Args:
            after_window: Is called with the requests that are left, once a window is saved.
        """
        if self._pause > 0:
            self.problem = f"it has asked for a pause, of which {self._pause:.0f} s are left"
            return
        try:
            self._ask_all(after_window)
        except StopError as stop:
            self.problem = self._without_keys(stop.reason)
            self.pause_asked_until = stop.until
            self._index = self._index.model_copy(update={"not_before": stop.until})
        except InputError as error:  # The variable that holds a key is not set.
            self.problem = str(error)
        self._save()

    def warnings(self) -> list[str]:
        """Return what the user should know of a stale archive, of postponed windows and of gaps."""
        host = self.client.host
        found = []
        if self.problem:
            found.append(
                f"{host}: {self.problem}. Going on with the archive, which is stale: {self._age()}."
            )
        if self._postponed:
            found.append(
                f"{host}: its quota for the day is nearly used up, so {spans(self._postponed)} "
                "will be fetched by later runs."
            )
        by_reason: dict[str, list[Window]] = {}
        for window in self._windows:
            if window.name in self._gaps:
                by_reason.setdefault(self._gaps[window.name].reason, []).append(window)
        for reason, gaps in list(by_reason.items())[:_MOST_GAP_WARNINGS]:
            found.append(
                f"{host}: there is a gap for {spans(gaps)} ({reason}). It will be asked for again."
            )
        return found

    @property
    def _pause(self) -> float:
        return max(self._index.not_before, self._held_until) - time.time()

    @property
    def _has_pages(self) -> bool:
        url = self._source.url or ""
        return "{page" in url or "{offset" in url

    def _is_history(self, window: Window) -> bool:
        return window.end < self._now - _RECENT

    def _need_of(self, due: list[Window]) -> Need:
        history = sum(map(self._is_history, due))
        requests = self.requests_per_window
        return Need(self.client.allowance, (len(due) - history) * requests, history * requests)

    def _age(self) -> str:
        fetched = self._index.fetched
        if not fetched:
            return "of unknown age"
        days = (self._now - pd.Timestamp(fetched)) / timedelta(days=1)
        return f"last added to at {fetched}, {days:.1f} days ago"

    def _is_final(self, window: Window) -> bool:
        return self._now >= window.final_at

    def _is_due(self, window: Window) -> bool:
        """Say whether to ask for a window in this run. If a gap must wait, count this run."""
        if window.name in self._closed:
            return False
        if not self._is_final(window):
            earlier = self._open.get(window.name)
            rest = pd.Timedelta(self._source.refetch_after or 0)
            return not (rest and earlier and self._now - earlier.asked < rest)
        gap = self._gaps.get(window.name)
        if gap is None or gap.runs_to_skip == 0:
            return True
        # A gap waits for a number of runs or for as many days, whichever is over first.
        if self._now - gap.asked > timedelta(days=gap.runs_to_skip + 1):
            return True
        self._gaps[window.name] = gap.model_copy(update={"runs_to_skip": gap.runs_to_skip - 1})
        return False

    def _ask_all(self, after_window: Callable[[Need], None]) -> None:
        """Ask for the windows in turn, and stop after too many failures in a row."""
        failures = 0
        patience = _PATIENCE_AT_FIRST
        with self.client:
            for number, window in enumerate(self._due, 1):
                if self._is_history(window) and not self.client.allowance.has_room_for_history:
                    self._postponed.insert(0, window)
                    continue
                error = self._ask(window)
                self._save()
                after_window(self._need_of(self._due[number:]))
                if error:
                    failures += 1
                    if failures >= patience[type(error)]:
                        raise StopError(error.reason)
                else:
                    failures = 0
                    if window.name in self._stored:
                        patience = _PATIENCE_AFTER_A_SUCCESS

    def _ask(self, window: Window) -> FetchError | None:
        """Fetch a window, record the outcome, and return the error if the request failed."""
        earlier = self._open.get(window.name)
        start = earlier.final_until if earlier and self._source.incremental else window.start
        try:
            last_time = self._fetch(window, start)
        except FetchError as error:
            self.last_reason = self._without_keys(error.reason)
            if self._is_gap(window):
                self._record_gap(window, self.last_reason)
            elif window.start <= self._now:
                self.problem = self.last_reason
            return error
        if last_time:
            self._record_progress(window, start, last_time)
        if window.name in self._stored:
            self._gaps.pop(window.name, None)
            if self._is_final(window):
                self._closed.add(window.name)
                self._open.pop(window.name, None)
        elif self._is_gap(window):
            self._record_gap(window, "the server has no data")
        return None

    def _is_gap(self, window: Window) -> bool:
        """Say whether a window that has just given nothing should have given data by now."""
        has_ended = window.end <= self._now
        return has_ended and (window.name not in self._stored or self._is_final(window))

    def _record_gap(self, window: Window, reason: str) -> None:
        """Record a gap. Once its window is final, every further try doubles the wait."""
        tries = 1
        if window.name in self._gaps and self._is_final(window):
            tries = self._gaps[window.name].tries + 1
        runs_to_skip = min(2 ** (tries - 1) - 1, _MOST_RUNS_SKIPPED)
        self._gaps[window.name] = Gap(
            tries=tries, runs_to_skip=runs_to_skip, asked=self._now, reason=reason
        )

    def _record_progress(self, window: Window, start: datetime, last_time: datetime) -> None:
        """Record that a window has data, and the day from which that data may still change."""
        self._stored.add(window.name)
        revised_from = self._now - timedelta(days=self._source.revised_days)
        final_until = start_of_day(min(last_time, revised_from))
        if final_until > start:
            final_until = min(final_until, window.end - timedelta(days=1))
        else:
            final_until = start
        self._open[window.name] = Progress(asked=self._now, final_until=final_until)

    def _fetch(self, window: Window, start: datetime) -> datetime | None:
        """Store a window's pages, and return the last time that the pages have a value for."""
        url = self._source.url or ""
        most_pages = _MOST_PAGES if self._has_pages else 1
        page_size = self._source.page_size or 0
        previous_page = b""
        last_times = []
        for page in range(1, most_pages + 1):
            values = address.fields(start, window.end, self._clock.timezone, page, page_size)
            data = self.client.fetch(address.fill(url, values)) or b""
            try:
                data = without_echoes(data, self._keys, "the reply")
            except InputError as error:
                raise _not_stored(error, data) from None
            if not data.strip() or same_data(data, previous_page):
                break
            last_time = self._last_time_in(data, window)
            if last_time is None:
                break
            if self.archive.add(window.name, page, data):
                fetched = f"{self._now:%Y-%m-%d %H:%M}"
                self._index = self._index.model_copy(update={"fetched": fetched})
            previous_page = data
            last_times.append(last_time)
        return max(last_times, default=None)

    def _last_time_in(self, data: bytes, window: Window) -> datetime | None:
        """Read a reply as it will be read later, so that an error page is not stored."""
        name = f"{window.start:%Y%m%d}'s reply" if self._source.since else "the reply"
        times = []
        for source in self.sources:
            try:
                for part in read_parts(data, name, source, self._clock):
                    times.append(part.frame.index[-1].tz_localize(None).to_pydatetime())
            except AmbiguousFileError:  # The source's other files may settle the doubt later.
                times.append(window.start)
            except InputError as error:
                raise _not_stored(error, data) from None
        return max(times, default=None)

    def _without_keys(self, reason: str) -> str:
        return address.hide(reason, self._keys)[:LONGEST_REASON]

    def _save(self) -> None:
        if self._stored or self._index.not_before:
            state = {"closed": sorted(self._closed), "open": self._open, "gaps": self._gaps}
            self._index.model_copy(update=state).save(self.archive.folder / INDEX)


def _not_stored(error: InputError, data: bytes) -> FetchError:
    """Return the failure for a reply that does not read. A short text without a table is quoted."""
    if isinstance(error, NoTableError) and len(data) < _LONGEST_ERROR_PAGE:
        start = " ".join(data[:100].decode(errors="replace").split())
        if start.isprintable():
            return FetchError(f'it was not stored, as {error} It starts "{start}"')
    return FetchError(f"it was not stored, as {error}".removesuffix("."))
