"""Before a run: clear away what killed runs left, and see that there is room."""

import errno
import shutil
import time
from pathlib import Path

import psutil

from meritcast.common.files import SET_ASIDE, recover, remove
from meritcast.project.paths import ProjectPaths

_FEWEST_FREE_BYTES = 100 * 2**20
# Cached forecasts that are unused for this long are of a retired recipe.
_UNUSED_SECONDS = 93 * 24 * 3600


def sweep(paths: ProjectPaths) -> None:
    """Finish or remove what killed writers have left, and delete long unused cached forecasts."""
    for aside in [*paths.outputs.rglob(f".*{SET_ASIDE}"), *paths.reports.glob(f".*{SET_ASIDE}")]:
        recover(aside.with_name(aside.name[1:].removesuffix(SET_ASIDE)))
    folders = [paths.outputs, paths.scratch, paths.reports, paths.root / "ledger"]
    partials = [file for folder in folders for file in folder.rglob(".*.partial")]
    for file in [
        *partials,
        *paths.root.glob(".*.partial"),
        *paths.root.glob("mlruns/.*.partial"),
        *paths.root.glob("forecasts/*/*/.*.partial"),
        *paths.root.glob("forecasts/*/*/*/.*.partial"),
        *paths.root.glob("plans/*/.*.partial"),
        *paths.root.glob("plans/*/*/.*.partial"),
    ]:
        # The name ends with the writer's process id and `.partial`.
        writer = file.name.split(".")[-2]
        if writer.isdecimal() and not psutil.pid_exists(int(writer)):
            remove(file)
    for file in paths.scratch.glob("memory/*/*/*.npz"):
        if time.time() - file.stat().st_mtime > _UNUSED_SECONDS:
            file.unlink()


def require_space(folder: Path) -> None:
    """Refuse to start on a nearly full disk: DVC rewrites dvc.lock in place, and would spoil it."""
    if shutil.disk_usage(folder).free < _FEWEST_FREE_BYTES:
        raise OSError(errno.ENOSPC, "Under 100 MB is free on its disk", str(folder.absolute()))
