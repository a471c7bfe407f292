"""The locks that keep meritcast's processes in one project apart.

The system frees a lock when the process that holds it dies.
"""

import json
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from meritcast.common.files import write_text
from meritcast.project.paths import ProjectPaths

_WAITING = "Waiting for another meritcast process in this project."
_POLL_SECONDS = 0.5


@contextmanager
def registry_lock(paths: ProjectPaths) -> Iterator[None]:
    """Guard the ledgers, the MLflow store and the issued files.

    `meritcast promote` takes only this lock, so that it need not wait for a long tuning. DVC's
    experiments take it too, since they share these files from other folders.
    """
    with _held(paths.scratch / "locks" / "registry.lock"):
        yield


@contextmanager
def stage_lock(paths: ProjectPaths) -> Iterator[None]:
    """Guard the downloads and ``outputs/`` for one stage, and note which DVC run it is part of."""
    with _held(_run_lock(paths)):
        if run := _dvc_process():
            write_text(_run_note(paths), json.dumps([run.pid, run.create_time()]))
        yield


@contextmanager
def project_lock(paths: ProjectPaths, seconds: float = math.inf) -> Iterator[None]:
    """Guard the whole project. This waits for the end of a DVC run, not only of its stage.

    Raises:
        filelock.Timeout: The project was not free within so many ``seconds``.
    """
    deadline = time.monotonic() + seconds
    is_told = False
    while True:
        with _held(_run_lock(paths), deadline):
            if not is_dvc_running(paths):
                with registry_lock(paths):
                    yield
                return
        if time.monotonic() > deadline:
            raise Timeout(str(_run_lock(paths)))
        if not is_told:
            print(_WAITING, file=sys.stderr)
            is_told = True
        time.sleep(_POLL_SECONDS)


def is_dvc_running(paths: ProjectPaths) -> bool:
    """Say whether a DVC run is under way in the project, other than one that started this code."""
    with suppress(OSError, ValueError, psutil.Error):
        pid, started = json.loads(_run_note(paths).read_text(encoding="utf-8"))
        run = psutil.Process(pid)
        is_alive = run.create_time() == started and run.status() != psutil.STATUS_ZOMBIE
        return is_alive and run != _dvc_process()
    return False


def _dvc_process() -> psutil.Process | None:
    """Return the DVC process that runs this stage. DVC sets `DVC_STAGE` only for its children."""
    if "DVC_STAGE" not in os.environ:
        return None
    with suppress(psutil.Error):
        for parent in psutil.Process().parents():
            if "DVC_STAGE" not in parent.environ():
                return parent
    return None


def _run_lock(paths: ProjectPaths) -> Path:
    """Return the file of the lock on the downloads and outputs.

    An experiment in a temporary copy has downloads and outputs, and so a lock, of its own.
    """
    return paths.root / ".meritcast" / "locks" / "run.lock"


def _run_note(paths: ProjectPaths) -> Path:
    return _run_lock(paths).with_suffix(".json")


@contextmanager
def _held(path: Path, deadline: float = math.inf) -> Iterator[None]:
    lock = FileLock(path.resolve(), is_singleton=True)  # One process may take a lock twice.
    try:
        lock.acquire(timeout=1)
    except Timeout:
        print(_WAITING, file=sys.stderr)
        lock.acquire(timeout=max(deadline - time.monotonic(), 0))
    try:
        yield
    finally:
        lock.release()
