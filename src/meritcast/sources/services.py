"""The habits of particular data services that downloading has to allow for."""

import re
import time

# What ENTSO-E writes in a reply for a period without data.
ENTSOE_NO_DATA = "No matching data found"
# The parameter that carries the key in every address of ENTSO-E, on whichever server.
_ENTSOE_KEY = "securityToken="

# Open-Meteo names the limit that was broken, as in "Hourly API request limit exceeded".
_SECONDS_OF_LIMITS = {"daily": 86_400, "hourly": 3600, "minutely": 60}
_MARGIN_SECONDS = 30  # The server's clock may be behind ours.

# What some services write anew in every reply, although the data is the same.
_REPLY_STAMPS = re.compile(
    rb'"generationtime_ms": ?[\d.eE-]+'  # Open-Meteo: "generationtime_ms": 0.25
    rb"|<(createdDateTime|CreatedAt)>[^<]*"  # ENTSO-E and the IESO: <CreatedAt>2025-05-01T10:00
    rb"|<mRID>[\w-]{20,}"  # ENTSO-E: the random name of a document
)


def says_no_data(url: str, status: int, body: bytes) -> bool:
    """Say whether a reply means that the service has no data for the request.

    For most services, a status of 404 or 410 means that. ENTSO-E says in words when it has no
    data, and answers with a bare 404 during an outage.
    """
    if 400 <= status < 500 and ENTSOE_NO_DATA.encode() in body:
        return True
    return status in (404, 410) and _ENTSOE_KEY not in url


def pause_named_in(refusal: str) -> float | None:
    """Return the seconds until the next minute, hour or day, if a refusal names such a limit."""
    for word, seconds in _SECONDS_OF_LIMITS.items():
        if word in refusal.lower():
            return seconds - time.time() % seconds + _MARGIN_SECONDS
    return None


def same_data(one: bytes, other: bytes) -> bool:
    """Say whether two replies are equal, apart from what a service writes anew in every reply."""
    return one == other or _REPLY_STAMPS.sub(b"", one) == _REPLY_STAMPS.sub(b"", other)
