"""The template in a source's ``url``, and keeping its keys out of all that is shown or stored."""

import html
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote, quote_plus
from zoneinfo import ZoneInfo

from meritcast.common.config import mistake, parse_yaml
from meritcast.common.errors import InputError

_VARIABLE = re.compile(r"\{env:(\w+)\}")
# The name of a parameter or a header that holds a key, with its words parted by spaces.
_KEY_NAME = re.compile(
    r"(?!(sort|order|group|series|page|next|partition|area|zone|node|report|dataset) ?(key|token)$)"
    r"(.*(key|token|secret|password|passwd|credentials?|signature|authorization|cookie)( ?id)?"
    r"|(.* )?(auth|sig|pass|pwd|jwt|app ?id)|.*secret.*)"
)
_CREDENTIALS = re.compile(r"(?i)(bearer|basic|token|apikey) +(\S+)")
_LOOKS_LIKE_A_KEY = re.compile(r"(?=.*\d)(?=.*[A-Za-z])([A-Za-z\d]{20,}|[\dA-Fa-f-]{32,})")
_PROBES = (datetime(2001, 2, 3, 4), datetime(2005, 6, 7, 8))
HIDDEN = "***"
_TYPED_KEY = (
    "holds a key or a password, which would reach git with this file. Write {env:NAME} in its "
    "place, and put the line NAME=the key in `.env`, or set NAME in the environment."
)


def fields(start: datetime, end: datetime, zone: str, page: int, page_size: int) -> dict[str, Any]:
    """Return the fields for a page of a window, whose bounds are on the wall clock of ``zone``."""
    last = end - timedelta(seconds=1)
    found: dict[str, Any] = {"page": page, "offset": (page - 1) * page_size}
    for name, time in {"start": start, "end": end, "last": last}.items():
        instant = time.replace(tzinfo=ZoneInfo(zone), fold=int(name == "last"))
        found |= {name: time, f"{name}_utc": instant.astimezone(UTC)}
        seconds = int(instant.timestamp())
        found |= {f"{name}_epoch": seconds, f"{name}_epoch_ms": 1000 * seconds}
    return found | {"hour_ending": start.hour + 1}


def fill(template: str, values: Mapping[str, Any]) -> str:
    """Return an address. A variable at its start stands for the server, and is left unquoted."""
    pieces = _VARIABLE.split(template)
    pieces[::2] = [piece.format(**values) for piece in pieces[::2]]
    pieces[1::2] = [quote(_variable(name), safe="") for name in pieces[1::2]]
    if server := _VARIABLE.match(template):
        pieces[1] = _variable(server[1])
    return "".join(pieces)


def fill_headers(headers: Mapping[str, str]) -> dict[str, str]:
    return {name: _VARIABLE.sub(lambda m: _variable(m[1]), text) for name, text in headers.items()}


def check_address(url: str, headers: Mapping[str, str], has_since: bool, has_size: bool) -> None:
    """Refuse a template that cannot be filled, without showing it."""
    try:
        bare = _VARIABLE.sub("", url)
        one, other = (bare.format(**fields(t, t + timedelta(1), "UTC", 1, 1)) for t in _PROBES)
    except (LookupError, ValueError, AttributeError, TypeError):
        known = ", ".join(fields(*_PROBES, "UTC", 1, 1))
        hint = f"Its fields are {known} and env, as in {{start:%Y%m%d}}. Double any other brace"
        raise mistake(f"has a bad field. {hint}.", "url") from None
    if not (url.startswith(("http://", "https://")) or _VARIABLE.match(url)):
        raise mistake("must start with http:// or https://.", "url")
    if (one != other) != has_since:
        raise mistake("give both a date field in `url` and `since`, or neither.", "url")
    if "{offset" in url and not has_size:
        raise mistake("{offset} needs `page_size`, by which it grows. Add that.", "url")
    for name in (name for name in headers if not re.fullmatch(r"[\w-]+", name, re.ASCII)):
        raise mistake("name a header with letters, digits and -.", "headers", name)
    if typed_keys(url, {}):
        raise mistake(_TYPED_KEY, "url")
    for name, text in headers.items():
        if typed_keys("", {name: text}):
            raise mistake(_TYPED_KEY, "headers", name)


def typed_keys(url: str, headers: Mapping[str, str]) -> list[str]:
    """Return the keys and passwords that are written out in an address or its headers, as typed."""
    found = re.findall(r"://[^/:@]*:([^/?#]+)@", url)
    for name, text in [*re.findall(r"[?&;]([^=&;?]+)=([^&#]*)", url), *headers.items()]:
        if credentials := _CREDENTIALS.fullmatch(text.strip()):
            found.append(credentials[2])
        elif _KEY_NAME.fullmatch(_words(name)):
            found.append(text.strip())
    return [text for text in found if text and "{" not in text and not text.endswith("}")]


def _words(name: str) -> str:
    """Return a name such as X-Api-Key or securityToken as words in lower case."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)).lower()


def host_of(template: str) -> str:
    """Return the server's name, which is all of an address that a message may show."""
    if server := _VARIABLE.match(template):
        return f"the server in {server[1]}"
    return re.split(r"[/?#]", template.partition("://")[2])[0].rpartition("@")[2]


def secrets(template: str, headers: Mapping[str, str]) -> list[str]:
    """Return what may be a key, in each spelling in which a server may repeat it, longest first.

    A key is a variable's value, or a part of the address that looks like a key.
    """
    texts, server = " ".join([template, *headers.values()]), _VARIABLE.match(template)
    names = [name for name in _VARIABLE.findall(texts) if not (server and name == server[1])]
    found = [os.environ.get(name, "").strip() for name in names]
    found += filter(_LOOKS_LIKE_A_KEY.fullmatch, re.split(r"[/?&=#.]", template))
    spellings = {spelling for text in found if len(text) >= 4 for spelling in _spellings(text)}
    return sorted(spellings, key=len, reverse=True)


def _spellings(key: str) -> list[str]:
    """Return a key as it stands in plain text, an address, markup and JSON."""
    quoted = quote(key, safe="")
    in_lower_case = re.sub("%..", lambda code: code[0].lower(), quoted)
    in_addresses = [quoted, in_lower_case, quote(key), quote_plus(key)]
    return [key, *in_addresses, html.escape(key), key.replace("/", "\\/")]


def without_keys(market_file: str) -> str:
    """Return a market file's text, less whatever may be a key that is written out in it."""
    keys = []
    with suppress(InputError, AttributeError, LookupError, TypeError):
        for source in parse_yaml(market_file, "")["sources"]:
            headers = {str(name): str(text) for name, text in source.get("headers", {}).items()}
            keys += secrets(source.get("url") or "", headers)
            keys += [text for text in headers.values() if len(text) >= 4 and "{env:" not in text]
    return hide(re.sub(r"(://[^?\s]+)\?[^\s\"']+", r"\1", market_file), keys)


def hide(text: str, keys: Sequence[str]) -> str:
    for key in keys:
        text = text.replace(key, HIDDEN)
    return text


def _variable(name: str) -> str:
    if not (value := os.environ.get(name, "").strip()):
        raise InputError(
            f"the environment variable {name} is not set. Export it, or put it in .env"
        )
    return value
