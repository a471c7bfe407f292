"""Asking a server politely: at its pace, again after a passing fault, and within limits.

No error here quotes an address or the HTTP library, since either may show a key.

``urllib3.Retry`` counts the tries, sets the pauses and reads ``Retry-After``. The client calls it
directly and does not mount it on the session. A mounted one would not retry a body that breaks
off, would bypass the rate limit, and would log the address with its key.
"""

import html
import re
import sys
import time
from dataclasses import dataclass
from typing import Any

import requests
import urllib3
from urllib3.exceptions import InvalidHeader, MaxRetryError, ProtocolError

from meritcast import __version__
from meritcast.sources import services
from meritcast.sources.address import fill_headers, host_of
from meritcast.sources.downloads import pace
from meritcast.sources.formats import containers
from meritcast.sources.spec import Source

_RETRIES_AFTER_FAULTS = 2
_RETRIES_WHEN_LIMITED = 4
_BACKOFF_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 330
_LONGEST_PAUSE_SECONDS = 86_400  # A longer Retry-After counts as this long.
_WORTH_TELLING_SECONDS = 5
_MOST_TIMEOUTS = 10  # A whole reply may take this many times the source's `timeout`.
# A 404 or 410 gets this far only if the service does not mean "no data" by it.
_PASSING_STATUSES = (404, 408, 410, 500, 502, 503, 504)
_DENIED_STATUSES = (401, 403)
# The explanation in a refusal, as in {"reason": "Out of range"} or <text>Out of range</text>.
_EXPLANATION = re.compile(r'"(?:reason|message|detail|error|title)": ?"([^"]+)|<text>([^<]+)')
_TAG = re.compile(r"<[^<>]*>")  # such as <p class="error">


class DownloadError(Exception):
    """A request has given no data.

    Attributes:
        reason: Why, as a clause without a full stop. It may repeat a key, so hide keys in it.
        status: The HTTP status, if the server has answered.
    """

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.status = status


class FetchError(DownloadError):
    """One request has failed, and other requests may still work."""


class ServerError(FetchError):
    """A request has failed for a cause that may hold for every request."""


class StopError(DownloadError):
    """No more requests should go to the server in this run.

    Attributes:
        until: The time, in epoch seconds, before which later runs should not ask either.
    """

    def __init__(self, reason: str, until: float = 0) -> None:
        super().__init__(reason)
        self.until = until


class _UnreachableError(StopError):
    """No connection to the server could be made."""


@dataclass(frozen=True)
class _Reply:
    status: int
    body: bytes
    retry_after: str  # The header of that name, or empty.

    @property
    def reason(self) -> str:
        """The status, and what the body says. It is left whole, so that keys can be hidden."""
        text = self.body[: 2**16].decode(errors="replace")
        explanation = _EXPLANATION.search(text)
        text = (explanation[1] or explanation[2]) if explanation else _TAG.sub(" ", text)
        printable = "".join(char if char.isprintable() else " " for char in html.unescape(text))
        said = " ".join(printable.split())
        return f"status {self.status}: {said}" if said else f"status {self.status}"

    @property
    def asked_pause(self) -> float | None:
        """The seconds that a valid ``Retry-After`` asks for."""
        retry = urllib3.Retry(retry_after_max=_LONGEST_PAUSE_SECONDS)
        try:
            return retry.parse_retry_after(self.retry_after)
        except InvalidHeader:
            return None

    @property
    def asks_for_a_pause(self) -> bool:
        """Whether the server says that requests come too fast."""
        return self.status == 429 or (self.status == 503 and self.asked_pause is not None)


class Client(requests.Session):
    """The requests of one run to one source's address.

    Args:
        source: Gives the address, the headers, the timeout and the limits.
        patient: If false, every address is asked only once, and no pause is waited for.
        has_nothing_yet: Whether the archive is empty. If so, the client waits up to an hour for
            the source's `quota`, since the market would otherwise be tuned without the data.
    """

    def __init__(self, source: Source, patient: bool = True, has_nothing_yet: bool = False) -> None:
        super().__init__()
        self._source = source
        self._patient = patient
        self._longest_wait = _LONGEST_WAIT_SECONDS
        if has_nothing_yet and source.quota:
            self._longest_wait = pace.LONGEST_WAIT_SECONDS
        self.host = host_of(source.url or "")
        self.allowance = allowance_of(source)
        self.headers["User-Agent"] = f"{self.headers['User-Agent']!s} meritcast/{__version__}"

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        """On a redirect to another server, leave out the source's headers as well."""
        super().rebuild_auth(prepared_request, response)
        if self.should_strip_auth(response.request.url, prepared_request.url):
            for name in self._source.headers:
                prepared_request.headers.pop(name, None)

    def fetch(self, url: str) -> bytes | None:
        """Return a reply's body, or None if the server says that it has no such data.

        Raises:
            FetchError: If this request has failed for good.
            StopError: If the server should be left alone.
        """
        after_faults = urllib3.Retry(_RETRIES_AFTER_FAULTS, backoff_factor=_BACKOFF_SECONDS)
        when_limited = urllib3.Retry(
            _RETRIES_WHEN_LIMITED,
            backoff_factor=max(self.allowance.seconds, 2 * _BACKOFF_SECONDS),
            backoff_max=_LONGEST_PAUSE_SECONDS,
        )
        while True:
            try:
                reply = self._ask_once(url)
            except (ServerError, _UnreachableError) as fault:
                after_faults = self._back_off(after_faults, fault)
                continue
            if services.says_no_data(self._source.url or "", reply.status, reply.body):
                return None
            if 200 <= reply.status < 300:
                return reply.body
            if reply.asks_for_a_pause and self._patient:
                when_limited = self._pause(when_limited, reply)
            elif reply.status in _PASSING_STATUSES:
                after_faults = self._back_off(after_faults, ServerError(reply.reason, reply.status))
            elif reply.status in _DENIED_STATUSES:
                raise ServerError(reply.reason, reply.status)
            else:
                raise FetchError(reply.reason, reply.status)

    def _back_off(self, retry: urllib3.Retry, fault: DownloadError) -> urllib3.Retry:
        """Count a passing fault and wait before the next try, or raise it if no try is left."""
        if not self._patient:
            raise fault
        try:
            retry = retry.increment()
        except MaxRetryError:
            raise fault from None
        retry.sleep()
        return retry

    def _pause(self, retry: urllib3.Retry, reply: _Reply) -> urllib3.Retry:
        """Wait as a server asks, or stop if the wait is too long or has been asked too often."""
        asked = reply.asked_pause
        if asked is None:
            asked = services.pause_named_in(reply.reason)
        is_last_try = retry.total == 0
        if not is_last_try:
            retry = retry.increment()
        # The library's first backoff is zero, which is too soon for a server that has said 429.
        backoff = max(retry.get_backoff_time(), retry.backoff_factor)
        pause = backoff if asked is None else asked
        if is_last_try or pause > self._longest_wait:
            until = time.time() + min(asked or 0, _LONGEST_PAUSE_SECONDS)
            raise StopError(f"it asks for a pause of {pause:.0f} s ({reply.reason})", until)
        if pause >= _WORTH_TELLING_SECONDS:
            print(f"{self.host} asks for a pause of {pause:.0f} s.", file=sys.stderr)
        time.sleep(pause)
        return retry

    def _announce_wait_for_quota(self) -> None:
        """Say that the next request must wait for a quota, or stop if that would take too long."""
        wait = self.allowance.wait_for_quotas
        if wait > self._longest_wait:
            raise StopError(f"its quota is used up for the next {wait / 60:.0f} minutes")
        if wait >= _WORTH_TELLING_SECONDS:
            print(f"{self.host}: waiting {wait:.0f} s for its quota.", file=sys.stderr)

    def _ask_once(self, url: str) -> _Reply:
        """Send one request when the limits allow it, and return the whole reply."""
        self._announce_wait_for_quota()
        headers = fill_headers(self._source.headers)
        timeout = self._source.timeout
        self.allowance.take()
        try:
            with self.get(url, headers=headers, timeout=timeout, stream=True) as response:
                self.allowance.mark_answered()
                body = _read_body(response, deadline=time.monotonic() + _MOST_TIMEOUTS * timeout)
                return _Reply(response.status_code, body, response.headers.get("Retry-After", ""))
        except (requests.ReadTimeout, urllib3.exceptions.TimeoutError, TimeoutError):
            raise ServerError("the reply is too slow") from None
        except requests.exceptions.SSLError:
            raise _UnreachableError("its certificate or its TLS is not accepted") from None
        except requests.ConnectionError as error:
            if error.args and isinstance(error.args[0], ProtocolError):
                raise ServerError("it closed the connection") from None
            raise _UnreachableError("it is not reachable") from None
        except urllib3.exceptions.HTTPError:
            raise ServerError("the reply was cut short") from None
        except (requests.RequestException, ValueError) as error:
            raise StopError(f"the request cannot be made ({type(error).__name__})") from None


def allowance_of(source: Source) -> pace.Allowance:
    """Return the limits that a source's requests count against."""
    return pace.allowance(host_of(source.url or ""), source.rate_limit, source.burst, source.quota)


def _read_body(response: requests.Response, deadline: float) -> bytes:
    """Return a body, unless it is too large, breaks off, or is still coming at the deadline."""
    body = bytearray()
    while chunk := response.raw.read1(2**20, decode_content=True):
        body += chunk
        if max(len(body), response.raw.length_remaining or 0) > containers.MOST_BYTES:
            raise FetchError(str(containers.too_large("The reply")))
        if time.monotonic() > deadline:
            raise TimeoutError
    if response.raw.length_remaining:
        raise ProtocolError
    return bytes(body)
