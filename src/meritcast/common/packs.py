"""Packs: zip files that state their format, and whose members are checked as they are listed."""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from meritcast.common.files import replacing

_FORMAT = b"format 1"  # This is stored as the zip file's comment.
# What zipfile raises, by where in a file the damage lies.
_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


class Member(NamedTuple):
    """A file in a pack: its name, its listed CRC, and whether its content has that CRC."""

    name: str
    crc: int | None
    is_sound: bool


def write_pack(pack: Path, members: Mapping[str, Path | bytes]) -> None:
    """Write a pack of files or bytes, by name. The same members always give the same pack."""
    with replacing(pack) as scratch, ZipFile(scratch, "w") as archive:
        archive.comment = _FORMAT
        for name, source in members.items():
            data = source if isinstance(source, bytes) else source.read_bytes()
            archive.writestr(ZipInfo(name), data, ZIP_DEFLATED)


def read_pack(pack: Path) -> list[Member]:
    """Return and check a pack's members. A pack that is missing or has no sound list has none."""
    if not pack.exists():
        return []
    with pack.open("rb") as file, suppress(*_DAMAGE), ZipFile(file) as archive:
        return [
            Member(info.filename, info.CRC, _is_sound(archive, info)) for info in archive.infolist()
        ]
    return []


def list_pack(pack: Path) -> list[Member]:
    """Return a pack's members as its list has them, without reading them."""
    if not pack.exists():
        return []
    with pack.open("rb") as file, suppress(*_DAMAGE), ZipFile(file) as archive:
        return [Member(member.filename, member.CRC, True) for member in archive.infolist()]
    return []


def read_member(pack: Path, name: str) -> bytes:
    """Return the content of one file in a pack."""
    with ZipFile(pack) as archive:
        return archive.read(name)


def _is_sound(archive: ZipFile, member: ZipInfo) -> bool:
    with suppress(*_DAMAGE), archive.open(member) as content:
        while content.read(2**20):  # zipfile compares the CRC at the member's end.
            pass
        return True
    return False
