"""Asking a source for its newest window alone, to see that it works. Nothing is stored."""

from collections.abc import Sequence

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources import address
from meritcast.sources.downloads.client import Client, FetchError, StopError
from meritcast.sources.downloads.windows import Window, windows
from meritcast.sources.part import Part
from meritcast.sources.raw import RawFile
from meritcast.sources.reader import read_source
from meritcast.sources.spec import Source

_MOST_WINDOWS, _LONGEST_WAIT_SECONDS, _TIMEOUT_SECONDS = 2, 11, 15
_REMEDIES = {
    "status 401": "Check its key.",
    "status 403": "Check its key, and whether it serves your country.",
    "status 400": "Check `url`, and try a shorter `every`.",
    "status 429": "Wait a few minutes, or lower `rate_limit`.",
    "status": "Try again later. If it lasts, check `url`.",
    "is not set": "",
    "": "Check `url`, and this machine's network.",
}


def probe(sources: Sequence[Source], clock: Clock) -> list[Part]:
    """Return what the sources that share an address read in its newest reply with data.

    A service may answer anything for a day that is not out yet, such as a page without a table.
    So a window that has not begun is no failure, and the window before it is asked for.
    """
    source = sources[0]
    now = pd.Timestamp.now(clock.timezone).tz_localize(None).to_pydatetime()
    quick = source.model_copy(update={"timeout": min(source.timeout, _TIMEOUT_SECONDS)})
    keys = address.secrets(source.url or "", source.headers)
    newest_first = windows(source, now)[::-1]
    coming = [window for window in newest_first if window.start > now][-1:]
    begun = [window for window in newest_first if window.start <= now][:_MOST_WINDOWS]
    failure = None
    with Client(quick, patient=False) as client:
        for number, window in enumerate([*coming, *begun]):
            if number and client.allowance.wait_for(1) > _LONGEST_WAIT_SECONDS:
                break
            try:
                parts, failure = _read(client, window, sources, clock, keys), None
            except InputError as error:
                parts, failure = [], InputError(address.hide(str(error), keys))
            if parts:
                return parts
            if failure and window not in coming:
                break
    if failure:
        raise failure
    return []


def _read(
    client: Client, window: Window, sources: Sequence[Source], clock: Clock, keys: list[str]
) -> list[Part]:
    source = sources[0]
    values = address.fields(window.start, window.end, clock.timezone, 1, source.page_size or 0)
    try:
        data = client.fetch(address.fill(source.url or "", values)) or b""
    except (FetchError, StopError, InputError) as error:
        reason = address.hide(getattr(error, "reason", str(error)), keys)[:300]
        remedy = next(text for mark, text in _REMEDIES.items() if mark in reason)
        raise InputError(f"{reason.removesuffix('.')}. {remedy}".strip()) from None
    if not data.strip():
        return []
    file = RawFile(0, f"The reply for {window.start:%Y%m%d}" if source.since else "The reply", data)
    return [part for own in sources for part in read_source([file], own, clock)]
