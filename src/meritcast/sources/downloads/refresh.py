"""``url`` sources, kept in an archive that only grows, since operators delete old reports."""

import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

import pandas as pd

from meritcast import __version__
from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.common.progress import progress
from meritcast.market.clock import Clock
from meritcast.sources.formats.containers import MOST_BYTES, too_large
from meritcast.sources.reader import read_parts
from meritcast.sources.spec import MarketSpec, Source, archive_of, archived
from meritcast.sources.times.stamps import UnknownOrderError

_FORMAT = 1
_ATTEMPTS, _FIRST_PAUSE_SECONDS, _MOST_PAGES = 3, 0.5, 1000
_MOST_TIMEOUTS = 10  # the whole of a reply may take this many times a source's `timeout`
_MOST_BAD_REPLIES = 5  # in a row, after which a source is left for the next run
_GONE, _TRY_AGAIN = (404, 410), (408, 429, 500, 502, 503, 504)
_STARTS = {"year": "YS", "month": "MS", "day": "D", "hour": "h"}


class _UnreachableError(Exception):
    pass


def refresh(path: Path, spec: MarketSpec) -> list[str]:
    """Fetch what is new or still open to revision, and return any warnings.

    A source that cannot be reached is an error only if its archive is empty.
    """
    now, warnings = pd.Timestamp.now(spec.timezone).tz_localize(None), []
    for source in (source for source in spec.sources if source.url):
        archive = _Archive(archive_of(path, source), source, spec.clock)
        problem = archive.update(now)
        if not archived(archive.folder):
            reason = problem or "the server has no file for these dates"
            raise InputError(
                f"{path}: nothing could be fetched from {archive.host}: {reason}. Check `url` "
                f"and `since`."
            )
        if problem:
            last = archive.index["fetched"]
            age = now - pd.Timestamp(last) if last else None
            stale = (
                f"last added to at {last}, {age / pd.Timedelta(days=1):.1f} days ago"
                if last
                else "of unknown age"
            )
            warnings.append(
                f"{archive.host}: {problem}. Going on with the archive, which is stale: {stale}."
            )
    return warnings


class _Archive:
    """A source's files. A revision is a new file, and the index lists the closed windows."""

    def __init__(self, folder: Path, source: Source, clock: Clock) -> None:
        self.folder, self.source, self.clock = folder, source, clock
        self.host, self._path = urlsplit(source.url or "").hostname, folder / "index.json"
        blank: dict[str, Any] = {"format": _FORMAT, "fetched": None, "closed": []}
        self.index = read_json(self._path, _FORMAT) if self._path.exists() else blank

    def update(self, now: datetime) -> str | None:
        """Return the last thing that went wrong, if anything did."""
        closed, problem, bad = set(self.index["closed"]), None, 0
        windows = [w for w in self._windows(now) if f"{w[0]:%Y%m%dT%H}" not in closed]
        try:
            with progress(f"Fetching from {self.host}", len(windows), "file") as bar:
                for start, end in windows:
                    try:
                        self._fetch(start, end, now)
                    except InputError as error:
                        problem, bad = f"a reply was not stored ({error})", bad + 1
                        if bad == _MOST_BAD_REPLIES:
                            break
                    else:
                        bad = 0
                        if self.source.since and end + timedelta(self.source.revised_days) <= now:
                            closed.add(f"{start:%Y%m%dT%H}")
                    bar.update()
        except _UnreachableError as error:
            problem = f"not reachable ({error})"
        finally:
            if archived(self.folder):
                write_json(self._path, self.index | {"closed": sorted(closed)})
        return problem

    def _windows(self, now: datetime) -> Iterator[tuple[datetime, datetime]]:
        source = self.source
        if source.since is None:
            yield datetime(1970, 1, 1), now
            return
        step = pd.tseries.frequencies.to_offset(_STARTS.get(source.every) or source.every.upper())
        ahead = now + timedelta(days=source.every != "hour")  # tomorrow's auction may be out
        last = min(
            pd.Timestamp(source.until or ahead) + timedelta(hours=23 * bool(source.until)), ahead
        )
        for start in pd.date_range(step.rollback(pd.Timestamp(source.since)), last, freq=step):
            if source.online_days is None or now - (start + step) <= timedelta(source.online_days):
                yield start, start + step

    def _fetch(self, start: datetime, end: datetime, now: datetime) -> None:
        assert self.source.url
        previous = None
        for page in range(1, _MOST_PAGES + 1 if "{page" in self.source.url else 2):
            url = self.source.address(start, end, page)
            data = _get(url, self.source.timeout)
            if not data or data == previous or not self._has_values(data, url):
                return
            stem = f"{start:%Y%m%dT%H}-{page}"
            earlier = archived(self.folder, f"{stem}-*")
            if not earlier or earlier[-1].read_bytes() != data:
                name = "".join(
                    c for c in PurePosixPath(urlsplit(url).path).name if c.isalnum() or c in "._"
                )
                with replacing(self.folder / f"{stem}-r{len(earlier) + 1}-{name[-80:]}") as scratch:
                    scratch.write_bytes(data)
                self.index["fetched"] = f"{now:%Y-%m-%d %H:%M}"
            previous = data

    def _has_values(self, data: bytes, url: str) -> bool:
        """Read a reply as it will be read later, so that an error page raises here."""
        with suppress(UnknownOrderError):  # the source's other files may settle that
            parts = read_parts(data, urlsplit(url).path, self.source, self.clock)
            return any([len(part.frame) for part in parts])  # noqa: C419  (every part is checked)
        return True


def _get(url: str, timeout: float) -> bytes | None:
    """Return a reply's body, or None if the server has no such file."""
    request = urllib.request.Request(url, headers={"User-Agent": f"meritcast/{__version__}"})
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt and _FIRST_PAUSE_SECONDS * 2 ** (attempt - 1))
        try:
            with urllib.request.urlopen(request, timeout=timeout) as reply:
                return _body(reply, time.monotonic() + _MOST_TIMEOUTS * timeout)
        except urllib.error.HTTPError as error:
            if error.code in _GONE:
                return None
            problem = f"status {error.code}"
            if error.code not in _TRY_AGAIN:
                break
        except (OSError, http.client.HTTPException) as error:
            problem = str(getattr(error, "reason", error)) or type(error).__name__
    raise _UnreachableError(problem)


def _body(reply: http.client.HTTPResponse, deadline: float) -> bytes:
    body, promised = bytearray(), reply.length or 0
    while max(promised, len(body)) <= MOST_BYTES and (chunk := reply.read1(2**20)):
        body += chunk
        if time.monotonic() > deadline:
            raise TimeoutError("the reply is too slow")
    if max(promised, len(body)) > MOST_BYTES:
        raise too_large("The reply")
    if len(body) < promised:
        raise ConnectionError("the reply was cut short")
    return bytes(body)
