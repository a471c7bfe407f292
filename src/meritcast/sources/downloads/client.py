"""Asking a server politely: at its pace, again after a passing fault, and within limits.

No error here quotes an address or the HTTP library, since either may show a key.
"""

import html
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

import requests
import urllib3

from meritcast import __version__
from meritcast.sources.address import fill_headers, host_of
from meritcast.sources.downloads import pace
from meritcast.sources.formats import containers
from meritcast.sources.formats.entsoe import NO_DATA
from meritcast.sources.spec import Source

_ATTEMPTS, _FIRST_PAUSE_SECONDS = 3, 0.5
_ATTEMPTS_WHEN_LIMITED, _LONGEST_WAIT_SECONDS = 5, 330
_MOST_TIMEOUTS = 10  # the whole of a reply may take this many times a source's `timeout`
_GONE, _TRY_AGAIN = (404, 410), (408, 500, 502, 503, 504)
_LIMIT_WORDS, _MARGIN_SECONDS = {"daily": 86_400, "hourly": 3600, "minutely": 60}, 30
_REASON = re.compile(r'"(?:reason|message|detail|error|title)": ?"([^"]+)|<text>([^<]+)')


class FetchError(Exception):
    """One request has failed, and others may not."""


class ServerError(FetchError):
    """It has failed for a cause that may hold for every request."""


@dataclass
class StopError(Exception):
    """No more requests should go to the server in this run, nor before ``until``."""

    reason: str
    until: float = 0


class Client(requests.Session):
    """One that is not ``patient`` asks only once, and waits for no pause.

    One that ``has_nothing_yet`` waits up to an hour for a source's `quota`, since its market
    would otherwise be tuned without the data.
    """

    def __init__(self, source: Source, patient: bool = True, has_nothing_yet: bool = False) -> None:
        super().__init__()
        self._patient = patient
        may_wait_long = has_nothing_yet and source.quota
        self._longest_wait = pace.LONGEST_WAIT_SECONDS if may_wait_long else _LONGEST_WAIT_SECONDS
        # ENTSO-E says in words when it has no data. Its bare 404 is an outage.
        self._gone = () if "securityToken=" in (source.url or "") else _GONE
        self._source, self.host = source, host_of(source.url or "")
        self.allowance = pace.allowance(self.host, source.rate_limit, source.burst, source.quota)
        self.headers["User-Agent"] = f"{self.headers['User-Agent']!s} meritcast/{__version__}"

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """On a redirect to another server, leave out the source's headers as well."""
        super().rebuild_auth(prepared_request, response)
        if self.should_strip_auth(response.request.url, prepared_request.url):
            for name in self._source.headers:
                prepared_request.headers.pop(name, None)

    def fetch(self, url: str) -> bytes | None:
        """Return a reply's body, or None if the server says that it has no such data."""
        failures = limited = 0
        while True:
            self._announce_wait_for_quota()
            status, asked_wait, body = self._attempt(url)
            if status in self._gone or (400 <= status < 500 and NO_DATA.encode() in body):
                return None
            if 200 <= status < 300:
                return body
            reason = f"status {status}{_reason(body)}" if status > 0 else body.decode()
            if not self._patient:
                raise FetchError(reason)
            if status == 429 or (status == 503 and asked_wait is not None):
                limited += 1
                pause = max(self.allowance.seconds, 2 * _FIRST_PAUSE_SECONDS) * 2 ** (limited - 1)
                if asked_wait is None:
                    asked_wait = _wait_named_in(reason)
                pause = pause if asked_wait is None else asked_wait
                if pause > self._longest_wait or limited == _ATTEMPTS_WHEN_LIMITED:
                    until = time.time() + min(asked_wait or 0, 86_400)
                    raise StopError(f"it asks for a pause of {pause:.0f} s ({reason})", until)
                if pause >= 5:
                    print(f"{self.host} asks for a pause of {pause:.0f} s.", file=sys.stderr)
                time.sleep(pause)
                continue
            failures += 1
            if status > 0 and status not in (*_TRY_AGAIN, *_GONE):
                raise (ServerError if status in (401, 403) else FetchError)(reason)
            if failures == _ATTEMPTS:
                raise StopError(reason) if status < 0 else ServerError(reason)
            time.sleep(_FIRST_PAUSE_SECONDS * 2 ** (failures - 1))

    def _announce_wait_for_quota(self) -> None:
        """Say that the next request must wait for a quota, or stop if that would take too long."""
        wait = self.allowance.wait_for_quotas
        if wait > self._longest_wait:
            raise StopError(f"its quota is used up for the next {wait / 60:.0f} minutes")
        if wait >= 5:
            print(f"{self.host}: waiting {wait:.0f} s for its quota.", file=sys.stderr)

    def _attempt(self, url: str) -> tuple[int, float | None, bytes]:
        """Return the status, the wait that the server asks for, and the body.

        The status is 0 if the reply broke off, and -1 if there was no server. The body says why.
        """
        headers, timeout = fill_headers(self._source.headers), self._source.timeout
        self.allowance.take()
        try:
            with self.get(url, headers=headers, timeout=timeout, stream=True) as reply:
                self.allowance.mark_answered()
                body = _body(reply, time.monotonic() + _MOST_TIMEOUTS * timeout)
                return reply.status_code, _seconds(reply.headers.get("Retry-After", "")), body
        except (requests.ReadTimeout, urllib3.exceptions.TimeoutError, TimeoutError):
            return 0, None, b"the reply is too slow"
        except requests.exceptions.SSLError:
            return -1, None, b"its certificate or its TLS is not accepted"
        except requests.ConnectionError as error:
            if isinstance(next(iter(error.args), None), urllib3.exceptions.ProtocolError):
                return 0, None, b"it closed the connection"
            return -1, None, b"it is not reachable"
        except urllib3.exceptions.HTTPError:
            return 0, None, b"the reply was cut short"
        except (requests.RequestException, ValueError) as error:
            raise StopError(f"the request cannot be made ({type(error).__name__})") from None


def _body(reply: requests.Response, deadline: float) -> bytes:
    body = bytearray()
    while chunk := reply.raw.read1(2**20, decode_content=True):
        body += chunk
        if max(len(body), reply.raw.length_remaining or 0) > containers.MOST_BYTES:
            raise FetchError(str(containers.too_large("The reply")))
        if time.monotonic() > deadline:
            raise TimeoutError
    if reply.raw.length_remaining:
        raise urllib3.exceptions.ProtocolError
    return bytes(body)


def _seconds(retry_after: str) -> float | None:
    if re.fullmatch(r"\d{1,9}(\.\d+)?", retry_after.strip()):
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        return max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0)
    return None


def _wait_named_in(reason: str) -> float | None:
    """Return the seconds until the next minute, hour or day, if a refusal names such a limit."""
    for word, seconds in _LIMIT_WORDS.items():
        if word in reason.lower():
            return seconds - time.time() % seconds + _MARGIN_SECONDS
    return None


def _reason(body: bytes) -> str:
    """Return what a refusal says. The caller hides any key in it, and only then shortens it."""
    text = body[: 2**16].decode(errors="replace")
    found = _REASON.search(text)
    text = found[1] or found[2] if found else re.sub(r"<[^<>]*>", " ", text)
    words = "".join(c if c.isprintable() else " " for c in html.unescape(text)).split()
    return f": {' '.join(words)}" if words else ""
