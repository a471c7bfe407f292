"""The token, which a program sends as a bearer token and a browser as a Basic password."""

import secrets
from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import suppress

from fastapi import HTTPException, Request

from meritcast.server.replies import wants_html

_ADVICE = (
    "Give the server's MERITCAST_TOKEN: as the password, with any user name, or in the header "
    "`Authorization: Bearer`."
)


def guard(token: str) -> Callable[[Request], Awaitable[None]]:
    async def authorise(request: Request) -> None:
        if not secrets.compare_digest(_given(request), token.encode()):
            challenge = 'Basic realm="meritcast"' if wants_html(request) else "Bearer"
            raise HTTPException(401, _ADVICE, {"WWW-Authenticate": challenge})

    return authorise


def _given(request: Request) -> bytes:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(given.strip(), validate=True).partition(b":")[2]
    return given.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
