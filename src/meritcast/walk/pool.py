"""Where a walk's tasks run: on this machine's cores, unless ``cluster.py`` stands in."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from threadpoolctl import threadpool_limits


class Pool:
    """Runs tasks on ``jobs`` threads, or on one for each core.

    Threads can share the rows, and the numeric libraries release the interpreter lock.
    """

    def __init__(self, jobs: int = 0) -> None:
        self.jobs = jobs

    def map(self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
        """Yield the function's result for each tuple of arguments, in order."""
        from joblib import Parallel, delayed

        threads = Parallel(self.jobs or -1, prefer="threads", return_as="generator", batch_size=1)
        with threadpool_limits(1):
            yield from threads(delayed(function)(*arguments) for arguments in calls)
