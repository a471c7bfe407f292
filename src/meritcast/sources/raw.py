"""A market's files as they came, and the folder in which DVC versions a copy of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.sources.archive import moment_of
from meritcast.sources.formats.containers import MOST_BYTES, too_large

_FORMAT = 1
_INDEX = "index.json"
NO_SOURCE = -1  # an archive's index, and the files of an address that has since been edited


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
        if path.stat().st_size > MOST_BYTES:
            raise too_large(str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file.") from None


def save_raw(folder: Path, files: Sequence[RawFile]) -> None:
    index: dict[str, dict[str, int | str]] = {}
    with replacing(folder) as scratch:
        for position, file in enumerate(files):
            path = Path(file.name)
            owner = path.parent.name if file.source == NO_SOURCE else file.source
            if (stored := f"{owner}/{path.name}") in index:
                stored = f"{owner}/{position}-{path.name}"
            (scratch / stored).parent.mkdir(parents=True, exist_ok=True)
            (scratch / stored).write_bytes(file.data)
            index[stored] = {"source": file.source, "name": file.name}
        write_json(scratch / _INDEX, {"format": _FORMAT, "files": index})


def load_raw(folder: Path) -> list[RawFile]:
    index = read_json(folder / _INDEX, _FORMAT)["files"]
    return [RawFile(**entry, data=read_file(folder / name)) for name, entry in index.items()]


def copies(folder: Path) -> dict[str, Path]:
    """Return where a folder keeps each file, by the file's own name. It may not exist yet."""
    index = read_json(folder / _INDEX, _FORMAT)["files"] if (folder / _INDEX).exists() else {}
    return {entry["name"]: folder / stored for stored, entry in index.items()}
