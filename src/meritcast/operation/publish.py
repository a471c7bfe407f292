"""Publishing: all that has effects outside the pipeline's own files. It is checked at every run.

All that it logs is keyed by content, so it refills a deleted store and logs nothing twice. This
module imports little, so that a run or a `status` with nothing to do is quick.
"""

import os
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.common.files import digest_path
from meritcast.operation.plans import issue_plans
from meritcast.project import record
from meritcast.project.jobs import Job
from meritcast.project.paths import Paths, ProjectPaths, experiment
from meritcast.project.roster import forecasts_of
from meritcast.project.workers import work_through
from meritcast.registry import local
from meritcast.report.alerts import as_of_now
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health


def publish(project: ProjectPaths) -> None:
    jobs = [Job("publish", paths) for paths in forecasts_of(project)]
    if not ((store := project.home / "mlflow.db").exists() and store.stat().st_size):
        from meritcast.registry.store import Store, store_errors

        with store_errors():
            Store(project.home)  # which only one process may make
    work_through(jobs, _publish, _is_due, read_yaml(project.params).get("jobs", 0))
    if not experiment():
        issue_plans(project)
        record.pack(project)


def issue_without_refit(project: ProjectPaths) -> None:
    """Issue forecasts and plans from the champions as they are, and log nothing to MLflow."""
    jobs = [Job("publish", paths) for paths in forecasts_of(project)]
    work_through(
        jobs,
        partial(_publish, refits=False),
        lambda job: not (health := _published(job)) or _is_time_to_issue(health),
        read_yaml(project.params).get("jobs", 0),
    )
    issue_plans(project, log=False)


def healths(project: ProjectPaths, market: str | None, product: str | None) -> list[Health]:
    """Return how each champion fares now: of all markets and products, or of those named."""
    with suppress(InputError, LookupError, TypeError, AttributeError):  # told the long way
        stored = [_published(Job("publish", p)) for p in forecasts_of(project, market, product)]
        if all(stored):
            return list(as_of_now(filter(None, stored)))
    from meritcast.operation import monitoring

    return monitoring.healths(project, market, product)


def _publish(job: Job, refits: bool = True) -> None:
    from meritcast.operation.daily import run_day

    assert isinstance(job.paths, Paths)
    run_day(job.paths, refits)
    if not experiment() and (health := _posted(job)):
        job.finish(*_state(job.paths, health))


def _is_due(job: Job) -> bool:
    """Real data ages, so it is judged anew each day. `meritcast issue` leaves it unjudged."""
    if not ((health := _published(job)) and health.judged) or _is_time_to_issue(health):
        return True
    return not (health.simulated or health.judged == str(datetime.now(UTC).date()))


def _is_time_to_issue(health: Health) -> bool:
    return bool(health.next_issue) and datetime.fromisoformat(health.next_issue) <= datetime.now(
        UTC
    )


def _published(job: Job) -> Health | None:
    """Return the stored health, unless a file or an alias has changed since."""
    assert isinstance(job.paths, Paths)
    health = None if experiment() else _posted(job)
    return health if health and job.is_done(*_state(job.paths, health)) else None


def _posted(job: Job) -> Health | None:
    return Bulletin.or_empty(job.paths.bulletin).of(job.product or "")


def _state(paths: Paths, health: Health) -> list[Any]:
    """Return what a job reads beside its own files: MLflow, its archive and the base's ledger."""
    base = paths.of(paths.market, health.follows).ledger
    issued = sum(file.stat().st_size for file in paths.forecasts.glob("[0-9]*/*"))
    return [aliases(paths), issued, health.version, base.exists() and digest_path(base)]


def aliases(paths: Paths) -> dict[str, str | None]:
    if not os.environ.get("MLFLOW_TRACKING_URI"):
        return {alias: found[0] for alias, found in local.aliased(paths.home, paths.name).items()}
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        store = Store(paths.home)
        return {alias: store.version_at(paths.name, alias) for alias in ("champion", "challenger")}
