"""Doing a step's jobs side by side: in processes, as most of the work holds Python's lock."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

import psutil

from meritcast.common.command import collect_seldom
from meritcast.common.progress import SHOWN, progress
from meritcast.project.jobs import Job

_FEWEST_JOBS = 3  # With fewer jobs, a new process's imports cost more time than it saves.
_BYTES_PER_WORKER = 1.5 * 2**30  # The memory that one worker needs.


def work_through(
    jobs: Sequence[Job],
    work: Callable[[Job], None],
    is_due: Callable[[Job], bool],
    cores: int,
    label: str = "",
) -> None:
    """Do the jobs that are due, on up to ``cores`` processes: 0 for all.

    A product that builds on another waits for that one's job, whose forecasts and champion it uses.
    That job may make it due.
    """
    due = [job for job in jobs if is_due(job)]
    if not due:
        return
    before = {}  # For each job that must wait, the job that it waits for.
    for job in jobs:
        base = _base_job(job)
        if base and base in due:
            before[job] = base
    queue = [job for job in jobs if job in due and job not in before] + list(before)
    count = _processes(len(queue), cores)
    title = (label or jobs[0].step) if len(queue) > 1 else None
    with progress(title, len(queue), "job") as bar:

        def is_wanted(job: Job) -> bool:
            return job in due or is_due(job)

        if count > 1:
            return _side_by_side(queue, before, work, is_wanted, count, bar)
        shown = SHOWN.set(len(queue) == 1)  # A lone job shows its own progress.
        try:
            for job in queue:
                if is_wanted(job):
                    work(job)
                bar.update()
        finally:
            SHOWN.reset(shown)


def _base_job(job: Job) -> Job | None:
    if not job.product or job.step == "features":
        return None
    from meritcast.products import product_class

    base = product_class(job.product).builds_on
    return Job(job.step, job.paths.of(job.paths.market, base.name)) if base else None


def _processes(jobs: int, cores: int) -> int:
    if jobs < _FEWEST_JOBS or cores == 1:
        return 1
    from joblib import cpu_count  # It knows a container's limit.

    return min(
        jobs, cores or cpu_count(), int(psutil.virtual_memory().available / _BYTES_PER_WORKER)
    )


def _side_by_side(
    queue: list[Job],
    before: Mapping[Job, Job],
    work: Callable[[Job], None],
    is_wanted: Callable[[Job], bool],
    count: int,
    bar: Any,
) -> None:
    from joblib.externals import loky  # Unlike Python's own pool, it does not run the script again.

    # loky replaces a worker whose memory has grown by 300 MB between two jobs. No work is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    # A worker has threads for twice its share of the cores, so the last jobs can use idle cores.
    shares = {"LOKY_MAX_CPU_COUNT": str(max(2 * loky.cpu_count() // count, 2))}
    running: dict[Future[None], Job] = {}
    executor = None
    try:
        while queue or running:
            executor = executor or loky.ProcessPoolExecutor(
                count, initializer=_start, initargs=[os.getpid()], env=shares
            )
            busy = {*queue, *running.values()}
            ready = [job for job in queue if before.get(job) not in busy]
            for job in ready[: count - len(running)]:
                queue.remove(job)
                if is_wanted(job):
                    running[executor.submit(work, job)] = job
                else:
                    bar.update()
            ended = wait(running, return_when=FIRST_COMPLETED).done
            if any(isinstance(future.exception(), BrokenExecutor) for future in ended):
                ended = wait(running).done
                executor = None  # A dead worker breaks the pool, so the next round makes a new one.
            for future in ended:
                job = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    job.record("stopped", f"{job.step} died. If memory ran out, lower `jobs`.")
                else:
                    future.result()
                bar.update()
    finally:
        if executor:
            executor.shutdown(kill_workers=bool(queue or running))


def _start(parent: int) -> None:
    collect_seldom()
    SHOWN.set(False)
    threading.Thread(target=_end_with, args=[psutil.Process(parent)], daemon=True).start()


def _end_with(parent: psutil.Process) -> None:
    """End this worker when its parent ends. A killed run has given up its lock."""
    while parent.is_running() and (os.name == "nt" or os.getppid() == parent.pid):
        time.sleep(0.1)
    os._exit(1)
