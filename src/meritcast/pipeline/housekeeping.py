"""Before a run: clear away what killed runs left, and see that there is room."""

import errno
import shutil
import time
from pathlib import Path

import psutil

from meritcast.common.files import remove
from meritcast.pipeline.layout import OUTPUTS, STATE

_FEWEST_FREE_BYTES = 100 * 2**20
_UNUSED_SECONDS = 93 * 24 * 3600  # after which remembered forecasts are of a retired recipe


def sweep() -> None:
    folders = [OUTPUTS, STATE, Path("reports"), Path("ledger")]
    partials = [file for folder in folders for file in folder.rglob(".*.partial")]
    for file in [*partials, *Path().glob(".*.partial"), *Path("forecasts").glob("*/*/.*.partial")]:
        writer = file.name.split(".")[-2]
        if writer.isdecimal() and not psutil.pid_exists(int(writer)):
            remove(file)
    for file in STATE.glob("memory/*/*/*.npz"):
        if time.time() - file.stat().st_mtime > _UNUSED_SECONDS:
            file.unlink()


def require_space() -> None:
    """Refuse to start on a nearly full disk: DVC rewrites dvc.lock in place, and would spoil it."""
    if shutil.disk_usage(".").free < _FEWEST_FREE_BYTES:
        raise OSError(errno.ENOSPC, "Under 100 MB is free on its disk", str(Path.cwd()))
