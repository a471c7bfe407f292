"""Atomic writes, versioned JSON and content hashes."""

import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from meritcast.common.errors import InputError

SET_ASIDE = ".replaced"  # This ends the name of a folder that a newer one is about to replace.
_RENAME_TRIES = 20
_REMEDIES = {  # How to get a stored file back, by the folder that it lies in.
    **dict.fromkeys(["outputs", "reports", ".meritcast"], "Run `dvc repro`, which makes it again."),
    **dict.fromkeys(["forecasts", "plans"], "Run `dvc repro`, which writes it again."),
    "ledger": "Restore it from git, or delete it to choose the champion afresh.",
    "archive": "Delete it, and the next run asks for the downloads again.",
    "mlruns": "Run `dvc repro`, which trains a lost champion again.",
}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that replaces ``path`` if all goes well.

    No system renames a folder over another in one step. So the old folder is set aside first, and
    ``recover`` puts it back if the process dies before the new one is in place.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    recover(path)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        remove(scratch)  # A killed process with the same id may have left it.
        yield scratch
        if scratch.is_dir() and path.is_dir():
            _rename(path, _set_aside(path))
        _rename(scratch, path)
    except OSError as error:
        if error.errno and str(scratch) in str(error.filename or scratch):
            error.filename = path
        raise
    finally:
        remove(scratch)
        recover(path)


def recover(path: Path) -> None:
    """Finish an interrupted ``replacing`` of a folder: ``path`` is then the old or the new one."""
    aside = _set_aside(path)
    if aside.is_dir() and path.exists():
        shutil.rmtree(aside)
    elif aside.is_dir():
        _rename(aside, path)


def _set_aside(path: Path) -> Path:
    return path.with_name(f".{path.name}{SET_ASIDE}")


def _rename(scratch: Path, path: Path) -> None:
    """Rename a path. Windows refuses while another process reads the old file, so retry there."""
    if os.name == "nt":
        for _ in range(_RENAME_TRIES):
            with suppress(PermissionError):
                scratch.replace(path)
                return
            time.sleep(0.1)
    scratch.replace(path)


def remove(path: Path) -> None:
    """Delete a file or a folder, if it exists."""
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def write_bytes(path: Path, data: bytes) -> None:
    """Replace a file in one step, once its new content is on the disk."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def write_text(path: Path, text: str) -> None:
    """Replace a file by text in UTF-8, as ``write_bytes`` does."""
    write_bytes(path, text.encode())


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Replace a file by indented JSON, as ``write_bytes`` does."""
    write_text(path, json.dumps(content, indent=2, allow_nan=False) + "\n")


def read_json(path: Path, *versions: int | None) -> dict[str, Any]:
    """Read a JSON file that the project stored with one of these ``format`` numbers."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise damaged(path, "missing") from None
    except ValueError as error:
        raise damaged(path, f"damaged ({error})") from None
    check_format(path, content, *versions)
    return content


def check_format(path: Path, content: Any, *versions: int | None) -> None:
    """Refuse stored content that is in none of these formats."""
    found = content.get("format") if isinstance(content, dict) else None
    if found not in versions:
        raise InputError(
            f"{path} is in format {found}, and this meritcast reads format {versions[-1]}. "
            f"If a later one wrote it, upgrade. If not, it is damaged. {_remedy(path)}"
        )


def damaged(path: Path, how: str = "damaged") -> InputError:
    """Return the error for a stored file that is damaged or missing, with its remedy."""
    return InputError(f"{path} is {how}. {_remedy(path)}")


def _remedy(path: Path) -> str:
    """Return how to get back a file that meritcast has stored, which depends on where it is."""
    # The folder is an issue's.
    if re.fullmatch(r"\d{4}-\d\d-\d\dT\d{4}Z(-\d+)?", path.parent.name):
        return (
            "Run `dvc repro`, which restores it if the record has a copy. Else delete its folder."
        )
    folder = next((part for part in path.parts[-2::-1] if part in _REMEDIES), "")
    return _REMEDIES.get(folder, "Restore it from a backup, or make it again.")


def digest(*parts: Any) -> str:
    """Return a short hash of bytes and JSON values."""
    total = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else json.dumps(part, sort_keys=True).encode()
        total.update(hashlib.sha256(data).digest())
    return total.hexdigest()[:16]


def digest_path(path: Path) -> str:
    """Return a short hash of a file, or of the names and contents of a folder's files."""
    if path.is_dir():
        return digest({child.name: digest_path(child) for child in path.iterdir()})
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
