"""Taking keys out of a reply before it is stored. Some services repeat the request in it."""

import gzip
import io
import zipfile
from collections.abc import Sequence

from meritcast.common.errors import InputError
from meritcast.sources.address import HIDDEN, hide
from meritcast.sources.formats import containers, parquet

_SHORTEST_KEY = 8  # A shorter key could also be data, so it is hidden only after a "=".
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be")


def without_echoes(data: bytes, keys: Sequence[str], name: str) -> bytes:
    """Return a reply with each key hidden, also inside gzip, zip and workbooks.

    A reply that holds no key is returned byte for byte.

    Args:
        data: The reply.
        keys: Every spelling of every key, as ``address.secrets`` returns them.
        name: What an error calls the reply.
    """
    if not keys:
        return data
    for _ in containers.unpack(data, name):  # Unpacking refuses damage, and what is past a limit.
        pass
    with containers.refusing_damage(name):
        return _cleaned(data, keys, name)


def _cleaned(data: bytes, keys: Sequence[str], name: str) -> bytes:
    if data.startswith(containers.GZIP):
        content = gzip.decompress(data)
        cleaned = _cleaned(content, keys, name)
        if cleaned == content and _hidden(data, keys) == data:
            return data
        return gzip.compress(cleaned, mtime=0)
    if data.startswith(containers.ZIP):
        return _cleaned_zip(data, keys, name)
    if data.startswith(parquet.MARK):
        if any(_hidden(part, keys) != part for part in parquet.contents(data, name)):
            raise InputError(f"{name} repeats the key inside Parquet. Ask for CSV or JSON.")
        return data
    return _hidden(data, keys)


def _cleaned_zip(data: bytes, keys: Sequence[str], name: str) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    packed = io.BytesIO()
    has_echo = _hidden(data, keys) != data  # Names and comments are not compressed.
    with zipfile.ZipFile(packed, "w") as copy:
        for member in archive.infolist():
            content = containers.content_of(archive, member)
            cleaned = _cleaned(content, keys, name)
            has_echo |= cleaned != content
            entry = zipfile.ZipInfo(hide(member.filename, keys), member.date_time)
            copy.writestr(entry, cleaned, zipfile.ZIP_DEFLATED)
    return packed.getvalue() if has_echo else data


def _hidden(data: bytes, keys: Sequence[str]) -> bytes:
    for key in keys:
        before = "" if len(key) >= _SHORTEST_KEY else "="
        for encoding in _ENCODINGS:
            data = data.replace((before + key).encode(encoding), (before + HIDDEN).encode(encoding))
    return data
