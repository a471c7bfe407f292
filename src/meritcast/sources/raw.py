"""A market's files as they came, and the folder in which DVC versions a copy of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.sources.archive import moment_of
from meritcast.sources.formats.containers import MOST_BYTES, too_large

_FORMAT = 1
_INDEX = "index.json"
NO_SOURCE = -1  # An archive's index, and the files of an address that has since been edited.
REPLACED = -2  # The earlier content of a file that has been saved over.
IDLE = -3  # A download for a series that is no longer asked for. It is kept, but not read.


@dataclass(frozen=True)
class RawFile:
    """The bytes of one file.

    Attributes:
        source: The position of its source in the market file, or one of the constants above.
        name: The file's path as the user knows it, for messages.
        data: Its content.
    """

    source: int
    name: str
    data: bytes

    @property
    def fetched(self) -> np.datetime64 | None:
        """When the file was downloaded, in UTC, if it is a download."""
        return moment_of(self.name)


def read_file(path: Path) -> bytes:
    """Return the content of a user's file, unless the file is past the limit of size."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise too_large(str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file.") from None


def save_raw(folder: Path, files: Sequence[RawFile]) -> None:
    """Replace a folder by copies of these files, with an index of where each came from."""
    index: dict[str, dict[str, int | str]] = {}
    with replacing(folder) as scratch:
        for position, file in enumerate(files):
            path = Path(file.name)
            subfolder = path.parent.name if file.source < 0 else file.source
            stored = f"{subfolder}/{path.name}"
            if stored in index:
                stored = f"{subfolder}/{position}-{path.name}"
            (scratch / stored).parent.mkdir(parents=True, exist_ok=True)
            (scratch / stored).write_bytes(file.data)
            index[stored] = {"source": file.source, "name": file.name}
        write_json(scratch / _INDEX, {"format": _FORMAT, "files": index})


def load_raw(folder: Path) -> list[RawFile]:
    """Return the files that ``save_raw`` has written."""
    index = read_json(folder / _INDEX, _FORMAT)["files"]
    return [RawFile(**entry, data=read_file(folder / stored)) for stored, entry in index.items()]


def copies(folder: Path) -> dict[str, Path]:
    """Return where a folder keeps each file, by the file's name. A damaged folder keeps none."""
    with suppress(InputError):
        index = read_json(folder / _INDEX, _FORMAT)["files"]
        return {entry["name"]: folder / stored for stored, entry in index.items()}
    return {}
