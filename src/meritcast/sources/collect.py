"""Finding a market's files: the originals, or DVC's copies on a machine that lacks them."""

import glob
import json
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.common.files import replacing, write_text
from meritcast.market.clock import iso
from meritcast.sources import replaced
from meritcast.sources.archive import FOLDER, INDEX, Downloads, by_number, is_of
from meritcast.sources.raw import IDLE, NO_SOURCE, RawFile, copies, read_file
from meritcast.sources.simulator import simulate
from meritcast.sources.spec import MarketSpec

SIMULATED = "simulated.csv"
_MONTHS_PER_FILE = 2
Found = dict[str, Path]  # Where each file is, by the name that the user knows it under.


class Kept:
    """The copies in a project's ``outputs/raw/<market>``, which `dvc pull` brings to a clone.

    A copy stands in for an original that this machine has never had. If the machine once had the
    original, then the user deleted it on purpose. A list in ``outputs/.seen``, which DVC does not
    version, tells the two cases apart.
    """

    def __init__(self, folder: Path) -> None:
        self._copies = copies(folder)
        self._list = folder.parent.parent / ".seen" / folder.name
        self._seen: set[str] = set()
        with suppress(OSError, ValueError):
            self._seen = set(json.loads(self._list.read_text(encoding="utf-8")))

    @property
    def stand_ins(self) -> Found:
        """The copies of the files that are not here, and that this machine has never had."""
        absent = (
            name for name in self._copies if name not in self._seen and not Path(name).exists()
        )
        return {name: self._copies[name] for name in absent}

    def restore_archives(self, path: Path, spec: MarketSpec) -> None:
        """Put back the downloads that this machine lacks, and any lost archive that is in use."""
        in_use = {Downloads.of(path, source).folder for source in spec.sources if source.url}
        lost = {folder for folder in in_use if not folder.exists()}
        for name, copy in self._copies.items():
            target = path.parent.joinpath(FOLDER, *Path(name).parts[-2:])
            is_wanted = name not in self._seen or target.parent in lost
            is_ours = is_of(path, Path(name).parent) or target.parent == replaced.folder_of(path)
            if is_ours and is_wanted and not target.exists():
                with replacing(target) as scratch:
                    scratch.write_bytes(read_file(copy))

    def keep_history(self, path: Path, spec: MarketSpec, files: list[RawFile]) -> None:
        """Keep the earlier content of each of the user's files that has since lost history."""
        for file in files:
            if file.source >= 0 and spec.sources[file.source].files and file.name in self._copies:
                before = RawFile(file.source, file.name, read_file(self._copies[file.name]))
                replaced.keep_if_lost(path, spec, before, file)
        self.mark_seen([{kept.name: Path(kept.name) for kept in replaced.replaced_files(path)}])

    def mark_seen(self, found: list[Found]) -> None:
        """Add the originals among these files to the list of those that this machine has had."""
        originals = {name for files in found for name, file in files.items() if Path(name) == file}
        if originals - self._seen:
            write_text(self._list, json.dumps(sorted(self._seen | originals)))


def find_files(path: Path, spec: MarketSpec, kept: Kept | None = None) -> list[Found]:
    """Return each source's files in the order of reading, and then those of former addresses."""
    stand_ins = kept.stand_ins if kept else {}
    found = []
    for number, source in enumerate(spec.sources):
        files: Found = {}
        if source.url:
            files = {str(file): file for file in Downloads.of(path, source).files()}
        for pattern in source.files:
            files |= matching(path, f"sources.{number}.files", pattern, stand_ins)
        found.append(files)
    former = [file for archive in Downloads.former(path, spec) for file in archive.files()]
    return [*found, {str(file): file for file in former}]


def matching(path: Path, key: str, pattern: str, stand_ins: Found | None = None) -> Found:
    """Return in order the files that a pattern names, which is under ``key`` in ``path``."""
    exact = path.parent / Path(pattern).expanduser()
    names = glob.glob(str(Path(pattern).expanduser()), root_dir=path.parent, recursive=True)  # noqa: PTH207
    paths = [exact] if exact.is_file() else [path.parent / name for name in names]
    found = {str(file): file for file in paths if file.is_file()}
    for name, copy in (stand_ins or {}).items():
        if name == str(exact) or fnmatchcase(name, str(exact)):
            found[name] = copy
    if not found:
        raise InputError(
            f"{path}: {key}: no file matches '{pattern}'. "
            f"Paths are relative to {path.name}, so this one is {exact}."
        )
    return {name: found[name] for name in sorted(found, key=by_number)}


def collect(path: Path, spec: MarketSpec, kept: Kept | None = None) -> list[RawFile]:
    """Return the files of the market file at ``path``, with the index of each archive."""
    *found, former = find_files(path, spec, kept)
    files = []
    for number, (source, by_name) in enumerate(zip(spec.sources, found, strict=True)):
        if source.simulate:
            files += _simulated_files(number, simulate(source.simulate, spec))
        files += [RawFile(number, name, read_file(file)) for name, file in by_name.items()]
    if kept:
        kept.keep_history(path, spec, files)
        files += _idle_files(path, spec)
    files += replaced.replaced_files(path)
    archives = {Downloads.of(path, source) for source in spec.sources if source.url}
    archives.update(Downloads.former(path, spec))
    indexes = sorted(filter(Path.exists, (archive.folder / INDEX for archive in archives)))
    return files + [RawFile(NO_SOURCE, str(f), read_file(f)) for f in [*former.values(), *indexes]]


def _idle_files(path: Path, spec: MarketSpec) -> list[RawFile]:
    """Return the archives of series that are no longer asked for, so that backups keep them."""
    files = []
    for archive in Downloads.idle(path, spec):
        for file in [*archive.files(), *archive.files(INDEX)]:
            files.append(RawFile(IDLE, str(file), read_file(file)))
    return files


def _simulated_files(source: int, table: pd.DataFrame) -> list[RawFile]:
    """Return a simulation as a file for every two months, so that a new day changes only one."""
    periods = (12 * table.index.year + table.index.month - 1) // _MONTHS_PER_FILE
    files = []
    for _, rows in table.groupby(periods):
        text = rows.set_axis(iso(rows.index)).to_csv(index_label="time", lineterminator="\n")
        files.append(RawFile(source, SIMULATED, text.encode()))
    return files
