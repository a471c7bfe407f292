"""Taking turns with other processes. The system frees a lock when its process dies."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from meritcast.pipeline.layout import STATE, home

REGISTRY = "registry"  # the ledgers, the MLflow store and the issued forecasts


@contextmanager
def locked(*names: str) -> Iterator[None]:
    (folder := home() / STATE / "locks").mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / f"{'.'.join(names)}.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        print("Waiting for another meritcast process in this project.", file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
