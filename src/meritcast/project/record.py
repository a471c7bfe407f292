"""The record: a copy of what nothing can rebuild, in a folder that DVC versions and pushes.

Each run packs its new forecasts and plans into a zip file that never changes, and copies the
ledgers. The originals stay outside DVC's outputs, so that no `dvc checkout` can take one away.
Every file is checked by its CRC, so either copy mends the other.
"""

import re
import sys
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from meritcast.common.config import read_yaml
from meritcast.common.files import replacing
from meritcast.common.packs import Member, list_pack, read_member, read_pack, write_pack
from meritcast.project.issue_folders import ABOUT, REWOUND, all_archives, issue_folders
from meritcast.project.paths import AFTER_AUCTION, BESIDE_PLANS, UNREADABLE, ProjectPaths
from meritcast.project.roster import roster
from meritcast.report.alerts import Alert

_LEDGERS = "ledgers.zip"
# A pack comes from a remote, so a restore writes only the names that these two patterns allow.
_ISSUED_NAME = re.compile(
    rf"(forecasts/[\w-]+|plans)/[\w-]+/(({AFTER_AUCTION}|{'|'.join(BESIDE_PLANS)})/)?({REWOUND}/)?"
    r"\d[\w.-]+/\w+\.(csv|json|npz)",
    re.ASCII,
)
_LEDGER_NAME = re.compile(r"ledger/\w[\w.-]*\.json|forecasts/notices\.json", re.ASCII)


@dataclass(frozen=True)
class _Copy:
    pack: Path
    member: Member


def pack(project: ProjectPaths) -> None:
    """Pack each issued file that has no sound copy, and take damaged copies out of the packs."""
    root = project.root
    packs = _packs(project)
    held = {name for name, copy in _copies(project, packs).items() if copy.member.is_sound}
    unpacked = []
    for folder in (*_issues(root), *_issues(root, REWOUND)):
        files = [file for file in sorted(folder.iterdir()) if _is_issued_file(root, file)]
        if any(_name(root, file) not in held for file in files) and _is_whole(files):
            unpacked += files
    if unpacked:
        name = f"issued-{datetime.now(UTC):%Y%m%dT%H%M%S%f}.zip"
        write_pack(project.record / name, {_name(root, file): file for file in unpacked})
    for file, members in packs.items():
        if _is_damaged(members):
            _drop_damaged_issues(file, members)
    ledgers = sorted([*root.glob("ledger/*.json"), *root.glob("forecasts/notices.json")])
    wanted = [Member(_name(root, file), _crc(file), is_sound=True) for file in ledgers]
    if wanted != read_pack(project.record / _LEDGERS):
        write_pack(project.record / _LEDGERS, {_name(root, file): file for file in ledgers})


def restore(project: ProjectPaths) -> None:
    """Bring back each issued file that is gone or has changed, and a new machine's ledgers.

    A market or an asset that params.yaml no longer lists stays in the packs until it is listed.
    """
    root = project.root
    count = 0
    if not project.forecast_folder.exists():
        for file, members in _packs(project).items():
            if not members:  # No original can mend this pack, so it stays and alerts.
                file.rename(file.with_suffix(UNREADABLE))
        ledgers = project.record / _LEDGERS
        # `forecasts/` comes last, so a killed restore finds no such folder and starts again.
        for member in sorted(read_pack(ledgers), reverse=True):
            if _LEDGER_NAME.fullmatch(member.name) and not (root / member.name).exists():
                count += _put_back(root, _Copy(ledgers, member))
    listed = [f"forecasts/{market}/" for market in roster(project)]
    listed += [f"plans/{asset}/" for asset in read_yaml(project.params).get("assets") or ()]
    unchecked = {file: list_pack(file) for file in _pack_files(project)}
    differing = [
        name
        for name, copy in _copies(project, unchecked).items()
        if name.startswith(tuple(listed)) and _crc(root / name) != copy.member.crc
    ]
    # Either side may be the damaged one, so the packs are checked before anything is written.
    copies = _copies(project, _packs(project)) if differing else {}
    for name in differing:
        if name in copies and _crc(root / name) != copies[name].member.crc:
            count += _put_back(root, copies[name])
    if count:
        print(f"Restored {count:,} files of the record from {project.record}.", file=sys.stderr)


def losses(project: ProjectPaths) -> list[Alert]:
    """Return an alert for each pack that came to a new machine and could not be read."""
    alerts = []
    for file in project.unreadable_packs():
        cause = (
            f"{file} is a damaged backup, so its forecasts and plans are missing. Copy forecasts/ "
            "and plans/ from the earlier machine if you can, and then delete this file."
        )
        alerts.append(Alert(kind="damaged", subject=file.name, values={"cause": cause}))
    return alerts


def _put_back(root: Path, copy: _Copy) -> bool:
    """Write a file from its copy, and say whether that worked.

    If the copy is damaged too, the file is left out of a folder that exists. Whoever reads that
    folder then alerts, so the loss does not pass in silence.
    """
    target = root / copy.member.name
    if not copy.member.is_sound:
        target.parent.mkdir(parents=True, exist_ok=True)
        return False
    with replacing(target) as scratch:
        scratch.write_bytes(read_member(copy.pack, copy.member.name))
    return True


def _packs(project: ProjectPaths) -> dict[Path, list[Member]]:
    """Return the members of each pack of issued files, the oldest pack first."""
    return {file: read_pack(file) for file in _pack_files(project)}


def _pack_files(project: ProjectPaths) -> list[Path]:
    return sorted(project.record.glob("issued-*.zip"))


def _copies(project: ProjectPaths, packs: dict[Path, list[Member]]) -> dict[str, _Copy]:
    """Return the best copy of each issued file, by the file's name.

    An issue that `meritcast rewind` has set aside is known by its `about.json`. Its copy under
    the old name no longer counts, as a later issue may take that name.
    """
    every = [
        listed
        for members in packs.values()
        for listed in members
        if _ISSUED_NAME.fullmatch(listed.name)
    ]
    rewound = {
        listed.crc
        for listed in every
        if f"/{REWOUND}/" in listed.name and listed.name.endswith(ABOUT)
    }
    rewound |= {_crc(folder / ABOUT) for folder in _issues(project.root, REWOUND)}
    copies: dict[str, _Copy] = {}
    for file, members in packs.items():
        moved = {
            _folder(listed)
            for listed in members
            if listed.name.endswith(ABOUT) and listed.crc in rewound
        }
        for member in members:
            is_moved = _folder(member) in moved and f"/{REWOUND}/" not in member.name
            is_better = member.is_sound or member.name not in copies
            if _ISSUED_NAME.fullmatch(member.name) and is_better and not is_moved:
                copies[member.name] = _Copy(file, member)
    return copies


def _is_damaged(members: list[Member]) -> bool:
    return not (members and all(member.is_sound for member in members))


def _drop_damaged_issues(pack: Path, members: list[Member]) -> None:
    """Write a pack again without each issue that has a damaged file, or delete it if all have."""
    damaged = {_folder(member) for member in members if not member.is_sound}
    sound = [member.name for member in members if _folder(member) not in damaged]
    if sound:
        write_pack(pack, {name: read_member(pack, name) for name in sound})
    else:
        pack.unlink()


def _is_issued_file(root: Path, file: Path) -> bool:
    return bool(_ISSUED_NAME.fullmatch(_name(root, file)))


def _is_whole(files: list[Path]) -> bool:
    """Say whether an issue's files are fit to be copied: none is cut short, and none is lost."""
    has_about = any(file.name == ABOUT for file in files)
    texts = [file.read_bytes() for file in files if file.suffix != ".npz"]
    return has_about and len(files) > 1 and all(text.endswith(b"\n") for text in texts)


def _issues(root: Path, subfolder: str = "") -> list[Path]:
    archives = all_archives(root)
    return [issue for archive in archives for issue in issue_folders(archive / subfolder)]


def _folder(member: Member) -> PurePosixPath:
    return PurePosixPath(member.name).parent


def _name(root: Path, file: Path) -> str:
    return file.relative_to(root).as_posix()


def _crc(file: Path) -> int | None:
    with suppress(OSError):
        return zlib.crc32(file.read_bytes())
    return None
