"""A market's files as they came, and the folder in which DVC versions a copy of them.

DVC keeps each changed file whole. So a large one is stored as a folder of parts, of which a day's
new lines change only the last, or the first. Joined in the order of their names, they are the file.
"""

import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.sources.archive import moment_of
from meritcast.sources.formats.containers import MOST_BYTES, too_large

_WHOLE, _IN_PARTS = 1, 2  # the formats
_LARGEST_WHOLE = 2**20
_PART_BYTES = 2**17  # on average
_INDEX = "index.json"
NO_SOURCE = -1  # an archive's index, and the files of an address that has since been edited
REPLACED = -2  # the earlier content of a file that has been saved over


@dataclass(frozen=True)
class RawFile:
    source: int
    name: str  # as the user knows it, for messages
    data: bytes

    @property
    def fetched(self) -> np.datetime64 | None:
        return moment_of(self.name)


def read_file(path: Path) -> bytes:
    try:
        if path.is_dir():
            return b"".join(part.read_bytes() for part in sorted(path.iterdir()))
        if path.stat().st_size > MOST_BYTES:
            raise too_large(str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file.") from None


def save_raw(folder: Path, files: Sequence[RawFile]) -> None:
    index: dict[str, dict[str, int | str]] = {}
    version = _WHOLE
    with replacing(folder) as scratch:
        for position, file in enumerate(files):
            path = Path(file.name)
            owner = path.parent.name if file.source < 0 else file.source
            if (stored := f"{owner}/{path.name}") in index:
                stored = f"{owner}/{position}-{path.name}"
            parts = {stored: file.data}
            if len(file.data) > _LARGEST_WHOLE:
                parts = {f"{stored}/{k:06}": part for k, part in enumerate(_parts(file.data))}
                version = _IN_PARTS
            for name, data in parts.items():
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).write_bytes(data)
            index[stored] = {"source": file.source, "name": file.name}
        write_json(scratch / _INDEX, {"format": version, "files": index})


def _parts(data: bytes) -> Iterator[bytes]:
    """Cut after lines that their own content picks, so that the cuts survive edits elsewhere."""
    start = end = 0
    for line in io.BytesIO(data):
        end += len(line)
        if zlib.crc32(line) % _PART_BYTES < len(line) and end - start > _PART_BYTES // 4:
            yield data[start:end]
            start = end
    yield data[start:]


def load_raw(folder: Path) -> list[RawFile]:
    index = read_json(folder / _INDEX, _WHOLE, _IN_PARTS)["files"]
    return [RawFile(**entry, data=read_file(folder / name)) for name, entry in index.items()]


def copies(folder: Path) -> dict[str, Path]:
    """Return where a folder keeps each file, by the file's own name: none if it is damaged."""
    with suppress(InputError):
        index = read_json(folder / _INDEX, _WHOLE, _IN_PARTS)["files"]
        return {entry["name"]: folder / stored for stored, entry in index.items()}
    return {}
