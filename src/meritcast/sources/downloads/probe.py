"""Asking a source for its newest window alone, to see that it works. Nothing is stored."""

from collections.abc import Sequence
from datetime import timedelta

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources import address
from meritcast.sources.downloads.client import Client, DownloadError
from meritcast.sources.downloads.update import LONGEST_REASON
from meritcast.sources.downloads.windows import Window, wall_time, windows
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile
from meritcast.sources.reader import read_source
from meritcast.sources.spec import Source

_MOST_WINDOWS = 2  # of those that have begun
_FIRST_VALUES_AFTER = timedelta(hours=1)  # A window that is younger may have no value yet.
_LONGEST_WAIT_SECONDS = 31  # This allows a second request at a rate of 2 a minute.
_TIMEOUT_SECONDS = 15
# The remedy for each HTTP status. None stands for a server that has not answered.
_REMEDIES = {
    None: "Check `url`, and this machine's network.",
    400: "Check `url`, and try a shorter `every`.",
    401: "Check its key.",
    403: "Check its key, and whether it serves your country.",
    429: "Wait a few minutes, or lower `rate_limit`.",
}
_OTHER_REMEDY = "Try again later. If it lasts, check `url`."


def probe(sources: Sequence[Source], clock: Clock) -> list[Part]:
    """Return what the sources that share an address read in its newest reply with data.

    A service may answer anything for a day that is not out yet, such as a page without a table.
    So a window that has not begun, or has only just begun, is no failure, and the window before
    it is asked for.
    """
    source = sources[0]
    now = wall_time(clock.timezone)
    quick = source.model_copy(update={"timeout": min(source.timeout, _TIMEOUT_SECONDS)})
    keys = address.secrets(source.url or "", source.headers)
    newest_first = windows(source, now)[::-1]
    coming = [window for window in newest_first if window.start > now][-1:]
    begun = [window for window in newest_first if window.start <= now][:_MOST_WINDOWS]
    failure = None
    with Client(quick, patient=False) as client:
        for number, window in enumerate([*coming, *begun]):
            if number > 0 and client.allowance.wait_for(1) > _LONGEST_WAIT_SECONDS:
                break
            try:
                parts = _read(client, window, sources, clock, keys)
            except InputError as error:
                failure = InputError(address.hide(str(error), keys))
                if window.start > now - _FIRST_VALUES_AFTER:
                    continue
                break
            if parts:
                return parts
            failure = None
    if failure:
        raise failure
    return []


def _read(
    client: Client, window: Window, sources: Sequence[Source], clock: Clock, keys: list[str]
) -> list[Part]:
    """Return what the sources read in the first page of a window."""
    first = sources[0]
    values = address.fields(window.start, window.end, clock.timezone, 1, first.page_size or 0)
    try:
        data = client.fetch(address.fill(first.url or "", values)) or b""
    except address.MissingKeyError as error:  # Its message has the remedy.
        raise InputError(f"{error}.") from None
    except DownloadError as error:
        reason = address.hide(error.reason, keys)[:LONGEST_REASON]
        remedy = _REMEDIES.get(error.status, _OTHER_REMEDY)
        raise InputError(f"{reason.removesuffix('.')}. {remedy}") from None
    if not data.strip():
        return []
    file = RawFile(0, f"The reply for {window.start:%Y%m%d}" if first.since else "The reply", data)
    return [part for source in sources for part in read_source([file], source, clock)]
