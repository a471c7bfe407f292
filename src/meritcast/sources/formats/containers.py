"""Zip and gzip around a file, opened within limits."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from meritcast.common.errors import InputError
from meritcast.sources import limits

MOST_BYTES = 2**28  # The limit for one file, packed or unpacked.
# The bytes that each kind of file starts with.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ZIP_ENTRY = b"PK\x01\x02"  # Every entry in a zip's directory starts with these bytes.
_MOST_DEPTH = 3
_CHUNK = 2**24
_NOT_DATA = {".pdf", ".md", ".xsl", ".xsd", ".png", ".jpg", ".html"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError)


def too_large(name: str) -> InputError:
    """Return the error for a file that is over ``MOST_BYTES``."""
    return limits.Limit(MOST_BYTES, "bytes").error(name)


def is_workbook(data: bytes) -> bool:
    """Say whether a file is an .xls or an .xlsx workbook."""
    if data.startswith(ZIP):
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    return data.startswith(_OLD_WORKBOOK)


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    """Turn the errors of unpacking the file ``name`` into a refusal."""
    try:
        yield
    except (*_DAMAGE, ValueError) as error:
        raise InputError(
            f"{name} is a damaged or locked archive ({error}). Get it again."
        ) from None


def unpack(data: bytes, name: str) -> Iterator[tuple[bytes, str]]:
    """Yield the content and the name of the files inside, by name, or else of the file itself."""
    size = limits.Tally(limits.UNPACKED_BYTES, name)
    members = limits.Tally(limits.MEMBERS, name)
    with refusing_damage(name):
        yield from _unpack(data, name, size, members, _MOST_DEPTH)


def content_of(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Return a file of a zip. No more is unpacked than the size that the zip states for it."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _unpack(
    data: bytes, name: str, size: limits.Tally, members: limits.Tally, depth: int
) -> Iterator[tuple[bytes, str]]:
    if not data.startswith((GZIP, ZIP)):
        yield data, name
    elif not depth:
        raise InputError(f"{name} is packed over {_MOST_DEPTH} deep. Unpack it first.")
    elif data.startswith(GZIP):
        length = _unpacked_length(data, name)
        size.add(length)
        with gzip.open(io.BytesIO(data)) as stream:
            yield from _unpack(stream.read(length), name, size, members, depth - 1)
    else:
        members.add(data.count(_ZIP_ENTRY))
        archive = zipfile.ZipFile(io.BytesIO(data))
        sizes = [member.file_size for member in archive.infolist()]
        largest_file = sum(sizes) if is_workbook(data) else max(sizes, default=0)
        if largest_file > MOST_BYTES:
            raise too_large(name)
        size.add(sum(sizes))
        if is_workbook(data):
            yield data, name
            return
        for member in filter(_is_data, sorted(archive.namelist())):
            content = content_of(archive, archive.getinfo(member))
            yield from _unpack(content, f"{name}/{member}", size, members, depth - 1)


def _unpacked_length(data: bytes, name: str) -> int:
    """Measure a gzip file's content, without holding it."""
    length = 0
    with gzip.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK):
            length += len(chunk)
            if length > MOST_BYTES:
                raise too_large(name)
    return length


def _is_data(member: str) -> bool:
    path = PurePosixPath(member.lower())
    hidden = any(part.startswith((".", "__", "readme", "licen")) for part in path.parts)
    return not (member.endswith("/") or hidden or path.suffix in _NOT_DATA)
