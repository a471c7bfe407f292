"""Keeping `dvc.lock` true to what nothing can rebuild, as `dvc push` and `dvc pull` go by it."""

import subprocess
import sys

from meritcast.common.errors import InputError
from meritcast.project import record
from meritcast.project.locks import is_dvc_running
from meritcast.project.paths import ProjectPaths

_STAGES = ("fetch", "publish")  # The outputs of these stages hold what nothing can rebuild.


def prepare_for_push(project: ProjectPaths) -> None:
    """Pack the record, and enter it and the raw files in `dvc.lock`, which `dvc push` goes by."""
    if is_dvc_running(project):
        return  # DVC has the outputs in hand, and its next `publish` packs the record.
    record.pack(project)
    if not (project.root / "dvc.lock").exists():
        return
    command = [sys.executable, "-m", "dvc", "commit", "--force", "--no-relink", *_STAGES]
    done = subprocess.run(command, cwd=project.root, capture_output=True, text=True)
    if done.returncode:
        print(
            "`dvc push` takes today's changes only after the next `dvc repro`, as `dvc commit` "
            f"failed: {done.stderr.strip():.300}",
            file=sys.stderr,
        )


def require_pulled(project: ProjectPaths) -> None:
    """Refuse to work in a clone whose data is not pulled, as `dvc.lock` would lose track of it."""
    lock = project.root / "dvc.lock"
    is_listed = lock.exists() and b"path: outputs/raw" in lock.read_bytes()
    if is_listed and not ((project.outputs / "raw").exists() or project.forecast_folder.exists()):
        raise InputError(
            "dvc.lock lists downloads and issued forecasts that are not here, and that nothing can "
            "rebuild. Run `dvc pull` first; or, to start afresh without them, delete dvc.lock."
        )
