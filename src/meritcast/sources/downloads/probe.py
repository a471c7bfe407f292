"""Asking a source for its newest window alone, to see that it works. Nothing is stored."""

from collections.abc import Sequence

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.clock import Clock
from meritcast.sources import address
from meritcast.sources.downloads.client import Client, FetchError, StopError
from meritcast.sources.downloads.windows import windows
from meritcast.sources.raw import RawFile
from meritcast.sources.reader import Part, read_source
from meritcast.sources.spec import Source

_MOST_WINDOWS, _LONGEST_WAIT_SECONDS, _TIMEOUT_SECONDS = 3, 11, 15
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

    Tomorrow's window may be empty yet, and then the one before it is asked for.
    """
    source, url = sources[0], sources[0].url or ""
    now = pd.Timestamp.now(clock.timezone).tz_localize(None).to_pydatetime()
    quick = source.model_copy(update={"timeout": min(source.timeout, _TIMEOUT_SECONDS)})
    keys = address.secrets(url, source.headers)
    with Client(quick, patient=False) as client:
        for number, window in enumerate(windows(source, now)[::-1][:_MOST_WINDOWS]):
            if number and client.allowance.wait_for(1) > _LONGEST_WAIT_SECONDS:
                break
            values = address.fields(
                window.start, window.end, clock.timezone, 1, source.page_size or 0
            )
            try:
                data = client.fetch(address.fill(url, values)) or b""
            except (FetchError, StopError, InputError) as error:
                reason = address.hide(getattr(error, "reason", str(error)), keys)[:300]
                remedy = next(text for mark, text in _REMEDIES.items() if mark in reason)
                raise InputError(f"{reason.removesuffix('.')}. {remedy}".strip()) from None
            file = RawFile(
                0, f"The reply for {window.start:%Y%m%d}" if source.since else "The reply", data
            )
            try:
                parts = [
                    p for own in sources if data.strip() for p in read_source([file], own, clock)
                ]
            except InputError as error:
                raise InputError(address.hide(str(error), keys)) from None
            if parts:
                return parts
    return []
