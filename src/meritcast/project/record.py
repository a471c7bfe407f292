"""A copy of what nothing can rebuild, in a folder that DVC versions: so it travels with `dvc push`.

Each run packs its new forecasts and plans into a zip file that never changes, and copies the
ledgers. The originals stay outside DVC's outputs, so that no `dvc checkout` can take one away.
"""

import json
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from meritcast.common.files import digest_path, replacing, write_text
from meritcast.project.paths import ProjectPaths
from meritcast.project.rewind import REWOUND
from meritcast.project.roster import forecasts_of

_FORMAT = b"format 1"  # each zip file's comment
_ABOUT = "about.json"
_KEPT = [
    f"{own}/{aside}[0-9]*Z*"
    for own in ("forecasts/*/*", "plans/*")
    for aside in ("", f"{REWOUND}/")
]
_CHANGING = ["ledger/*.json", "forecasts/notices.json"]


def pack(project: ProjectPaths) -> None:
    root, folder = project.root, project.record
    held = {(item.filename, item.CRC) for _, items in _packs(folder) for item in items}
    new = []
    for issue in (issue for pattern in _KEPT for issue in sorted(root.glob(pattern))):
        with suppress(OSError):
            name, about = (
                (issue / _ABOUT).relative_to(root).as_posix(),
                (issue / _ABOUT).read_bytes(),
            )
            if (name, zlib.crc32(about)) not in held:
                files = sorted(issue.iterdir())
                new += files * all(file.read_bytes().endswith(b"\n") for file in files)
    if new:
        _write(folder / f"issued-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.zip", root, new)
    changing = [file for pattern in _CHANGING for file in sorted(root.glob(pattern))]
    now = {(file.relative_to(root).as_posix(), zlib.crc32(file.read_bytes())) for file in changing}
    if now != {(i.filename, i.CRC) for _, items in _packs(folder, "ledgers") for i in items}:
        _write(folder / "ledgers.zip", root, changing)
    _pack_caches(project)
    _mark_seen(project)


def restore(project: ProjectPaths) -> None:
    """Bring back what this machine has never had, and any issued file that has lost content."""
    root, folder, seen = project.root, project.record, _seen(project)
    packs = list(_packs(folder))
    if not project.forecast_folder.exists():
        seen = set()
    # An issue that was set aside has the same `about.json` in both places.
    aside = {
        i.CRC for _, items in packs for i in items if f"/{REWOUND}/" in i.filename and _is_about(i)
    }
    aside |= {zlib.crc32(f.read_bytes()) for p in _KEPT[1::2] for f in root.glob(f"{p}/{_ABOUT}")}
    wanted: dict[str, tuple[Path, ZipInfo]] = {}
    for file, items in packs:
        gone = {Path(i.filename).parent for i in items if _is_about(i) and i.CRC in aside}
        for item in items:
            own = Path(item.filename)
            if (own.parent not in gone or REWOUND in own.parts) and (
                file.name not in seen or (root / own.parent).exists()
            ):
                wanted[item.filename] = file, item
    if any(file.name not in seen for file, _ in packs):
        for file, items in (*_packs(folder, "ledgers"), *_packs(folder, "cache")):
            wanted |= {i.filename: (file, i) for i in items if not (root / i.filename).exists()}
    if count := _unpack(root, wanted):
        print(f"Restored {count:,} files of the project's record from {folder}.", file=sys.stderr)
    _mark_seen(project)


def _pack_caches(project: ProjectPaths) -> None:
    """Keep the walk's forecasts as of each tuning, so that a restored project goes on quickly."""
    wanted = set()
    for paths in (paths for paths in forecasts_of(project) if paths.ranking.exists()):
        wanted.add(file := project.record / f"cache-{paths.name}-{digest_path(paths.ranking)}.zip")
        if not file.exists() and (cached := sorted(paths.cache.glob("[!.]*.npz"))):
            _write(file, project.root, cached)
    for file in set(project.record.glob("cache-*.zip")) - wanted:
        file.unlink()


def _is_about(item: ZipInfo) -> bool:
    return item.filename.endswith(_ABOUT)


def _packs(folder: Path, kind: str = "issued") -> Iterator[tuple[Path, list[ZipInfo]]]:
    """A damaged pack is passed over, so its originals are packed again."""
    for file in sorted(folder.glob(f"{kind}*.zip")):
        with suppress(BadZipFile, OSError), ZipFile(file) as archive:
            if archive.comment == _FORMAT:
                yield file, [i for i in archive.infolist() if _is_inside(Path(i.filename))]


def _is_inside(name: Path) -> bool:
    return (
        name.parts[0] in ("forecasts", "plans", "ledger", ".meritcast") and ".." not in name.parts
    )


def _write(target: Path, root: Path, files: list[Path]) -> None:
    with replacing(target) as scratch, ZipFile(scratch, "w") as archive:
        archive.comment = _FORMAT
        for file in files:
            name = ZipInfo(file.relative_to(root).as_posix())
            archive.writestr(name, file.read_bytes(), ZIP_DEFLATED * (file.suffix != ".npz"))


def _unpack(root: Path, wanted: Mapping[str, tuple[Path, ZipInfo]]) -> int:
    count = 0
    for name, (file, item) in wanted.items():
        if not (target := root / name).exists() or target.stat().st_size < item.file_size:
            with (
                suppress(BadZipFile, zlib.error),
                ZipFile(file) as archive,
                replacing(target) as new,
            ):
                new.write_bytes(archive.read(item))
                count += 1
    return count


def _seen(project: ProjectPaths) -> set[str]:
    with suppress(OSError, ValueError):
        return set(json.loads((project.outputs / ".seen" / ".record").read_text("utf-8")))
    return set()


def _mark_seen(project: ProjectPaths) -> None:
    """What this machine has had and now lacks was removed on purpose. DVC ignores this list."""
    if not (names := {file.name for file in project.record.glob("issued*")}) <= _seen(project):
        text = json.dumps(sorted(names | _seen(project)))
        write_text(project.outputs / ".seen" / ".record", text)
