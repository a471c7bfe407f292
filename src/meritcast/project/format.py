"""The format of a project's folder, which the project states in `meritcast.json`."""

from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.common.files import read_json

FORMAT = 1
FORMAT_FILE = "meritcast.json"
_UNSTATED = 0  # The projects of releases 0.1 to 0.3 state no format.


def format_of(folder: Path) -> int:
    """Return a project's format. A folder without meritcast's pipeline has nothing to upgrade."""
    if (folder / FORMAT_FILE).exists():
        return read_json(folder / FORMAT_FILE, *range(1, FORMAT + 1))["format"]
    pipeline = folder / "dvc.yaml"
    is_project = pipeline.exists() and b"outputs/snapshots" in pipeline.read_bytes()
    return _UNSTATED if is_project else FORMAT


def require_current_format(folder: Path) -> None:
    """Refuse a project that an earlier or a later release has made."""
    if format_of(folder) < FORMAT:
        raise InputError(
            f"An earlier release of meritcast made the project in {folder.resolve()}. "
            "Run `meritcast upgrade` there, which keeps a copy of each file that it changes."
        )
