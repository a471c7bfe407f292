"""The token, which a program sends as a bearer token and a browser as a Basic password."""

import secrets
from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from ipaddress import ip_address

from fastapi import HTTPException, Request

from meritcast.common.errors import InputError
from meritcast.server.replies import wants_html

_PUBLISHED_SAMPLES = ("choose-a-long-one", "YOUR-TOKEN")
_FEWEST_CHARACTERS = 16
_HOW_TO_MAKE_ONE = 'Make one with: echo "MERITCAST_TOKEN=$(openssl rand -hex 24)" >> .env'
_ADVICE = (
    "Give the server's MERITCAST_TOKEN: as the password, with any user name, or in the header "
    "`Authorization: Bearer`."
)


def require_safe_token(token: str, host: str) -> None:
    """Refuse a token that anyone could guess, and to listen beyond this machine without one."""
    if token in _PUBLISHED_SAMPLES:
        raise InputError(f"MERITCAST_TOKEN is a sample that anyone can look up. {_HOW_TO_MAKE_ONE}")
    if not _is_loopback(host) and len(token) < _FEWEST_CHARACTERS:
        raise InputError(
            f"Other machines could read all that is served on --host '{host}', so MERITCAST_TOKEN "
            f"must have at least {_FEWEST_CHARACTERS} characters. {_HOW_TO_MAKE_ONE}"
        )


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def guard(token: str) -> Callable[[Request], Awaitable[None]]:
    """Return a dependency for FastAPI that refuses any request without the token."""

    async def authorise(request: Request) -> None:
        if not secrets.compare_digest(_given(request), token.encode()):
            challenge = 'Basic realm="meritcast"' if wants_html(request) else "Bearer"
            raise HTTPException(401, _ADVICE, {"WWW-Authenticate": challenge})

    return authorise


async def refuse_without_token() -> None:
    """Refuse a request that would write. Any web page that a user opens could send it one."""
    raise HTTPException(
        403, f"This route writes, so the server needs a MERITCAST_TOKEN. {_HOW_TO_MAKE_ONE}"
    )


def _given(request: Request) -> bytes:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(given.strip(), validate=True).partition(b":")[2]
    return given.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
