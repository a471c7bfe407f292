"""A walk's tasks on a Dask cluster. A task carries its rows, so the workers need no files."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from typing import Any

from threadpoolctl import threadpool_info, threadpool_limits

from meritcast.common import code
from meritcast.common.errors import ServiceError
from meritcast.common.files import digest
from meritcast.forecasting.rows import Rows
from meritcast.walk.pool import Pool

_CONNECT_SECONDS = 15
_POLL_SECONDS = 5
_WORKERLESS_SECONDS = 300  # A cluster that has had no worker for this long is given up.
_SHARED_BYTES = 1_000_000  # Rows of this size or more are sent once, and not with each task.
_FEWEST_KEPT = 4  # At least so many of the rows that were sent last stay on the cluster.


class Cluster(Pool):
    """Runs tasks on the workers of the Dask scheduler at ``address``."""

    def __init__(self, address: str) -> None:
        self.address = address
        # The rows that are on the cluster, with their futures, by the rows' `id`. Holding the rows
        # here keeps Python from giving that `id` to other rows.
        self._sent: dict[int, tuple[Rows, Any]] = {}

    def map(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        if not calls:
            return
        client = _connect(self.address)
        used: dict[int, tuple[Rows, Any]] = {}

        def shared(value: Any) -> Any:
            if not isinstance(value, Rows) or value.nbytes < _SHARED_BYTES:
                return value
            if id(value) not in self._sent:
                # As a task's result, the rows outlive a worker. Scattered, they would die with it.
                self._sent[id(value)] = (value, client.submit(_same, value, pure=False))
            used[id(value)] = self._sent[id(value)]
            _, future = used[id(value)]
            return future

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = [
                client.submit(_run, _build(), function, *map(shared, arguments), pure=False)
                for arguments in calls
            ]
        unused = [(key, sent) for key, sent in self._sent.items() if key not in used]
        newest_last = [*unused, *used.items()]
        self._sent = dict(newest_last[-max(len(used), _FEWEST_KEPT) :])
        for future in futures:
            yield self._result(client, future)

    def _result(self, client: Any, future: Any) -> Any:
        """Wait for a task, unless the cluster has gone or has long had no workers."""
        last_worker = time.monotonic()
        while not future.done():
            with suppress(TimeoutError, CancelledError):
                future.exception(_POLL_SECONDS)
            if client.status != "running" or future.cancelled():
                break
            if future.done() or _has_workers(client):
                last_worker = time.monotonic()
            elif time.monotonic() - last_worker > _WORKERLESS_SECONDS:
                raise ServiceError(
                    f"The Dask cluster at {self.address} has no workers. Start one with "
                    f"`dask worker {self.address}`, and run again."
                )
        if future.cancelled() or not future.done():
            raise ServiceError(f"The Dask scheduler at {self.address} has gone. Start it again.")
        return future.result()


def _has_workers(client: Any) -> bool:
    with suppress(OSError):
        return bool(client.nthreads())
    return False


@cache
def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ServiceError("`cluster` needs Dask. Install meritcast's `cluster` extra.") from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ServiceError(
            f"No Dask scheduler answers at {address}. Start it, or set `cluster: null`."
        ) from None
    others = set(client.run(_kernels, on_error="ignore").values()) - {_kernels()}
    if others:
        print(
            f"Some Dask workers compute with other BLAS kernels ({', '.join(sorted(others))}) than "
            f"this machine ({_kernels()}). Networks that they train differ from this machine's as "
            "by another seed. To have the same, set OPENBLAS_CORETYPE alike on all.",
            file=sys.stderr,
        )
    return client


def _kernels() -> str:
    """Return the name of the processor family that this process's BLAS has chosen its code for."""
    blas = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    return min((pool.get("architecture") or pool["internal_api"] for pool in blas), default="")


@cache
def _build() -> str:
    """Hash this installation's code and the versions of its numeric libraries."""
    files = (file.relative_to(code.PACKAGE.parent) for file in code.PACKAGE.rglob("*.py"))
    return digest(code.fingerprint(".".join(file.with_suffix("").parts) for file in files))


def _same(rows: Rows) -> Rows:
    return rows


def _run(build: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if build != _build():
        raise ServiceError(
            "A Dask worker has another meritcast or other numeric libraries than this machine. "
            "Install the same on each, and restart the workers."
        )
    # The limit is never lifted, or tasks on several threads would lift it for each other.
    threadpool_limits(1)
    return function(*arguments)
