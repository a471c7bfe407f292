"""The files that meritcast ships for a new project."""

from pathlib import Path

from meritcast.common.code import PACKAGE
from meritcast.project.format import FORMAT_FILE

# A wheel has the files inside, and a checkout at its top.
_FOLDER = PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parents[1]
_COPIED = ["dvc.yaml", "params.yaml", FORMAT_FILE, ".dvcignore", ".dvc/.gitignore"]
_COPIED += ["markets/*.yaml", "assets/*.yaml", "pipelines/[0-9][0-9]_*.py"]
_DVC_CONFIG = "[core]\n    analytics = false\n    check_update = false\n"
# A project gets the lines of .gitignore that stand before this heading.
_REPOSITORY_ONLY = "\n# Development of meritcast itself"


def shipped(name: str) -> Path:
    """Return the shipped copy of a project's file."""
    return _FOLDER / name


def shipped_files() -> dict[str, str]:
    """Return the text of each file of a new project, by its path in the project."""
    found = (file for pattern in _COPIED for file in sorted(_FOLDER.glob(pattern)))
    files = {file.relative_to(_FOLDER).as_posix(): file.read_text("utf-8") for file in found}
    ignored = (_FOLDER / ".gitignore").read_text(encoding="utf-8").partition(_REPOSITORY_ONLY)[0]
    return files | {".gitignore": ignored, ".dvc/config": _DVC_CONFIG, "mlruns/.gitkeep": ""}
