"""The lock on the ledgers, the MLflow store and the issued forecasts.

DVC keeps two runs apart, but knows nothing of `meritcast promote`, and its experiments share these
files from other folders. The system frees the lock when its process dies.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from meritcast.project.paths import ProjectPaths


@contextmanager
def registry_lock(paths: ProjectPaths) -> Iterator[None]:
    lock = FileLock(paths.scratch / "locks" / "registry.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        print("Waiting for another meritcast process in this project.", file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
