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

_VARIABLE = re.compile(r"\{env:(\w+)\}")  # such as {env:ENTSOE_TOKEN}
# The name of a parameter or a header that holds a key, with its words parted by spaces. It matches
# "x api key", "security token" and "app id", but not "sort key" or "next token".
_KEY_NAME = re.compile(
    r"(?!(sort|order|group|series|page|next|partition|area|zone|node|report|dataset) ?(key|token)$)"
    r"(.*(key|token|secret|password|passwd|credentials?|signature|authorization|cookie)( ?id)?"
    r"|(.* )?(auth|sig|pass|pwd|jwt|app ?id)|.*secret.*)"
)
_CREDENTIALS = re.compile(r"(?i)(bearer|basic|token|apikey) +(\S+)")  # such as Bearer abc123
# A long run of letters and digits, or a UUID.
_LOOKS_LIKE_A_KEY = re.compile(r"(?=.*\d)(?=.*[A-Za-z])([A-Za-z\d]{20,}|[\dA-Fa-f-]{32,})")
_PASSWORD = re.compile(r"://[^/:@]*:([^/?#]+)@")  # as in https://me:secret@example.org
_PARAMETER = re.compile(r"[?&;]([^=&;?]+)=([^&#]*)")  # such as &zone=DE
_WITH_QUERY = re.compile(r"(://[^?\s]+)\?[^\s\"']+")  # such as ://example.org/prices?zone=DE
_WORD_OF_A_NAME = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")  # API and Key in APIKey
_HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)  # such as X-Api-Key
# Two times that differ in every field, to see whether an address depends on the time.
_TRIAL_TIMES = (datetime(2001, 2, 3, 4), datetime(2005, 6, 7, 8))
_SHORTEST_KEY = 4
HIDDEN = "***"
_TYPED_KEY = (
    "holds a key or a password, which would reach git with this file. Write {env:NAME} in its "
    "place, and put the line NAME=the key in `.env`, or set NAME in the environment."
)


class MissingKeyError(InputError):
    """An address or a header names an environment variable that is not set."""


def fields(start: datetime, end: datetime, zone: str, page: int, page_size: int) -> dict[str, Any]:
    """Return the values of a template's fields, for one page of a window.

    Args:
        start: The window's start, on the wall clock of ``zone``.
        end: The window's excluded end, on the same clock.
        zone: The market's time zone.
        page: The page's number, from 1.
        page_size: How much the field ``offset`` grows with every page.
    """
    last = end - timedelta(seconds=1)
    found: dict[str, Any] = {"page": page, "offset": (page - 1) * page_size}
    for name, time in {"start": start, "end": end, "last": last}.items():
        # If the window's last second is in a repeated hour, the later of the two is meant.
        instant = time.replace(tzinfo=ZoneInfo(zone), fold=1 if name == "last" else 0)
        seconds = int(instant.timestamp())
        found[name] = time
        found[f"{name}_utc"] = instant.astimezone(UTC)
        found[f"{name}_epoch"] = seconds
        found[f"{name}_epoch_ms"] = 1000 * seconds
    found["hour_ending"] = start.hour + 1
    return found


def fill(template: str, values: Mapping[str, Any]) -> str:
    """Return an address. A variable at its start stands for the server, and is left unquoted."""
    pieces = _VARIABLE.split(template)  # Plain text and the names of variables alternate.
    pieces[::2] = [piece.format(**values) for piece in pieces[::2]]
    pieces[1::2] = [quote(_variable(name), safe="") for name in pieces[1::2]]
    if server := _VARIABLE.match(template):
        pieces[1] = _variable(server[1])
    return "".join(pieces)


def fill_headers(headers: Mapping[str, str]) -> dict[str, str]:
    """Return the headers with the value of every environment variable that they name."""
    return {
        name: _VARIABLE.sub(lambda variable: _variable(variable[1]), text)
        for name, text in headers.items()
    }


def check_address(url: str, headers: Mapping[str, str], has_since: bool, has_size: bool) -> None:
    """Refuse a template that cannot be filled or that holds a key, without showing the template.

    Args:
        url: The source's template.
        headers: The source's headers.
        has_since: Whether the source states `since`.
        has_size: Whether the source states `page_size`.
    """
    bare = _VARIABLE.sub("", url)
    trials = [fields(time, time + timedelta(days=1), "UTC", 1, 1) for time in _TRIAL_TIMES]
    try:
        addresses = {bare.format(**values) for values in trials}
    except (LookupError, ValueError, AttributeError, TypeError):
        known = ", ".join(trials[0])
        hint = f"Its fields are {known} and env, as in {{start:%Y%m%d}}. Double any other brace"
        raise mistake(f"has a bad field. {hint}.", "url") from None
    if not (url.startswith(("http://", "https://")) or _VARIABLE.match(url)):
        raise mistake("must start with http:// or https://.", "url")
    has_date_field = len(addresses) > 1
    if has_date_field != has_since:
        raise mistake("give both a date field in `url` and `since`, or neither.", "url")
    if "{offset" in url and not has_size:
        raise mistake("{offset} needs `page_size`, by which it grows. Add that.", "url")
    for name in headers:
        if not _HEADER_NAME.fullmatch(name):
            raise mistake("name a header with letters, digits and -.", "headers", name)
    if typed_keys(url, {}):
        raise mistake(_TYPED_KEY, "url")
    for name, text in headers.items():
        if typed_keys("", {name: text}):
            raise mistake(_TYPED_KEY, "headers", name)


def typed_keys(url: str, headers: Mapping[str, str]) -> list[str]:
    """Return the keys and passwords that are written out in an address or its headers, as typed."""
    found = _PASSWORD.findall(url)
    for name, text in [*_PARAMETER.findall(url), *headers.items()]:
        if credentials := _CREDENTIALS.fullmatch(text.strip()):
            found.append(credentials[2])
        elif _KEY_NAME.fullmatch(_words(name)):
            found.append(text.strip())
    # A text with braces is a field of the template, and no key.
    return [text for text in found if text and "{" not in text and not text.endswith("}")]


def _words(name: str) -> str:
    """Return a name such as X-Api-Key or securityToken as words in lower case."""
    return " ".join(_WORD_OF_A_NAME.findall(name)).lower()


def host_of(template: str) -> str:
    """Return the server's name, which is all of an address that a message may show."""
    if server := _VARIABLE.match(template):
        return f"the server in {server[1]}"
    after_scheme = template.partition("://")[2]
    authority = re.split(r"[/?#]", after_scheme)[0]  # such as me:secret@example.org
    return authority.rpartition("@")[2]


def secrets(template: str, headers: Mapping[str, str]) -> list[str]:
    """Return what may be a key, in each spelling in which a server may repeat it, longest first.

    A key is a variable's value, or a part of the address that looks like a key.
    """
    names = _VARIABLE.findall(" ".join([template, *headers.values()]))
    if server := _VARIABLE.match(template):
        names = [name for name in names if name != server[1]]
    keys = [os.environ.get(name, "").strip() for name in names]
    keys += filter(_LOOKS_LIKE_A_KEY.fullmatch, re.split(r"[/?&=#.]", template))
    spellings: set[str] = set()
    for key in keys:
        if len(key) >= _SHORTEST_KEY:
            spellings.update(_spellings(key))
    return sorted(spellings, key=len, reverse=True)


def _spellings(key: str) -> list[str]:
    """Return a key as it stands in plain text, an address, markup and JSON."""
    quoted = quote(key, safe="")
    in_lower_case = re.sub("%..", lambda code: code[0].lower(), quoted)  # %2F becomes %2f.
    in_addresses = [quoted, in_lower_case, quote(key), quote_plus(key)]
    return [key, *in_addresses, html.escape(key), key.replace("/", "\\/")]


def without_keys(market_file: str) -> str:
    """Return a market file's text, less whatever may be a key that is written out in it."""
    keys = []
    with suppress(InputError, AttributeError, LookupError, TypeError):
        for source in parse_yaml(market_file, "")["sources"]:
            headers = {str(name): str(text) for name, text in source.get("headers", {}).items()}
            keys += secrets(source.get("url") or "", headers)
            for text in headers.values():
                if len(text) >= _SHORTEST_KEY and "{env:" not in text:
                    keys.append(text)
    return hide(_WITH_QUERY.sub(r"\1", market_file), keys)


def hide(text: str, keys: Sequence[str]) -> str:
    """Return a text with ``HIDDEN`` in place of every key."""
    for key in keys:
        text = text.replace(key, HIDDEN)
    return text


def _variable(name: str) -> str:
    value = os.environ.get(name, "").strip()
    if not value:
        raise MissingKeyError(
            f"the environment variable {name} is not set. Export it, or put it in .env"
        )
    return value
