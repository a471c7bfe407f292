"""A market's files as they came: collected from their sources, and kept in a versioned folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.common.files import read_json, replacing, write_json
from meritcast.market.clock import iso
from meritcast.sources.formats.containers import MOST_BYTES, too_large
from meritcast.sources.simulator import simulate
from meritcast.sources.spec import MarketSpec, find_files

_FORMAT = 1
_INDEX = "index.json"


@dataclass(frozen=True)
class RawFile:
    source: int
    name: str  # as the user knows it, for messages
    data: bytes


def collect(path: Path, spec: MarketSpec) -> list[RawFile]:
    """Return the files of the market file at ``path``, in the order that they are read."""
    files = []
    for number, (source, paths) in enumerate(
        zip(spec.sources, find_files(path, spec), strict=True)
    ):
        if source.simulate:
            table = simulate(source.simulate, spec)
            text = table.set_axis(iso(table.index)).to_csv(index_label="time", lineterminator="\n")
            files.append(RawFile(number, "simulated.csv", text.encode()))
        files += [RawFile(number, str(file), read_file(file)) for file in paths]
    return files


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
            stored = f"{file.source}/{Path(file.name).name}"
            if stored in index:
                stored = f"{file.source}/{position}-{Path(file.name).name}"
            (scratch / stored).parent.mkdir(parents=True, exist_ok=True)
            (scratch / stored).write_bytes(file.data)
            index[stored] = {"source": file.source, "name": file.name}
        write_json(scratch / _INDEX, {"format": _FORMAT, "files": index})


def load_raw(folder: Path) -> list[RawFile]:
    index = read_json(folder / _INDEX, _FORMAT)["files"]
    return [RawFile(**entry, data=(folder / name).read_bytes()) for name, entry in index.items()]
