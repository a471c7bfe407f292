"""Zip and gzip around a file, opened within limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from meritcast.common.errors import InputError

MOST_BYTES = 2**30  # of a file, packed or unpacked
_MOST_DEPTH, _CHUNK = 3, 2**24
_NOT_DATA = {".pdf", ".md", ".xsl", ".xsd", ".png", ".jpg", ".html"}


def too_large(name: str) -> InputError:
    return InputError(f"{name} holds over the limit of {MOST_BYTES:,} bytes. Split it into files.")


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return True
    return (
        data.startswith(b"PK\x03\x04")
        and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    )


def unpack(data: bytes, name: str) -> list[tuple[bytes, str]]:
    """Return the files inside, in order of name, or the file itself."""
    try:
        return list(_unpack(data, name, [MOST_BYTES], _MOST_DEPTH))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError) as error:
        raise InputError(
            f"{name} is a damaged or locked archive ({error}). Get it again."
        ) from None


def _unpack(data: bytes, name: str, room: list[int], depth: int) -> Iterator[tuple[bytes, str]]:
    def spend(size: int) -> None:
        room[0] -= size
        if room[0] < 0:
            raise too_large(name)

    if not data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        yield data, name
    elif not depth:
        raise InputError(f"{name} is packed over {_MOST_DEPTH} deep. Unpack it first.")
    elif data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as stream:  # measured first, so that none of it is held
            while chunk := stream.read(_CHUNK):
                spend(len(chunk))
        yield from _unpack(gzip.decompress(data), name, room, depth - 1)
    else:
        archive = zipfile.ZipFile(io.BytesIO(data))
        spend(sum(member.file_size for member in archive.infolist()))
        if is_workbook(data):
            yield data, name
            return
        for member in filter(_is_data, sorted(archive.namelist())):
            yield from _unpack(archive.read(member), f"{name}/{member}", room, depth - 1)


def _is_data(member: str) -> bool:
    path = PurePosixPath(member.lower())
    hidden = any(part.startswith((".", "__", "readme", "licen")) for part in path.parts)
    return not (member.endswith("/") or hidden or path.suffix in _NOT_DATA)
