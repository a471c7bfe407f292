"""The stage `publish`: the daily steps, which have effects outside the pipeline's own files.

Each step is a job like any other. This module imports a step's code only when that job is due, so
that a run or a `status` with nothing to do is quick.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module

from meritcast.common.code import NAME
from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.project import record
from meritcast.project.assets import assets_of, market_of
from meritcast.project.bulletins import with_failures, write_bulletins
from meritcast.project.jobs import Job
from meritcast.project.paths import DAILY_STEPS, Paths, ProjectPaths, experiment
from meritcast.project.roster import forecasts_of
from meritcast.project.steps import STEPS
from meritcast.project.workers import work_through
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health

# `meritcast issue` answers from the champions as they are, and logs nothing to MLflow.
_STEPS_BETWEEN_RUNS = ("due", "issue", "update", "monitor")
# A product that is skipped still has a leaderboard and a health, which say why.
_STEPS_WHEN_SKIPPED = ("select", "monitor")


def publish(project: ProjectPaths) -> None:
    """Do all daily steps that are due. A DVC experiment only logs its tuning to MLflow."""
    database = project.home / "mlflow.db"
    if not (database.exists() and database.stat().st_size):
        from meritcast.registry.store import Store, store_errors

        with store_errors():
            Store(project.home)  # Only one process may make the database, so no worker does.
    project.status.mkdir(parents=True, exist_ok=True)
    if experiment():
        return _for_each_product(project, ["select"])
    _for_each_product(project, DAILY_STEPS)
    _for_each_asset(project, is_tracked=True)
    write_bulletins(project)
    record.pack(project)


def issue_without_refit(project: ProjectPaths) -> None:
    """Issue forecasts and plans from the standing champions."""
    _for_each_product(project, _STEPS_BETWEEN_RUNS)
    _for_each_asset(project, is_tracked=False)
    write_bulletins(project)


def healths(project: ProjectPaths, market: str | None, product: str | None) -> list[Health]:
    """Return how each champion fares now: of all markets and products, or of those named."""
    # The long way below checks params.yaml, and so names any mistake that makes the short one fail.
    with suppress(InputError, LookupError, TypeError, AttributeError):
        everything = forecasts_of(project, market, product)
        if all(Job("monitor", paths).is_done() for paths in everything):
            return [with_failures(Bulletin.load(p.health).healths[0], p) for p in everything]
    from meritcast.operation.listing import deployments
    from meritcast.operation.monitoring import assess
    from meritcast.registry.store import store_errors

    with store_errors():
        found = deployments(project, market, product)
        return [with_failures(assess(deployment), deployment.paths) for deployment in found]


def do_steps(paths: Paths, steps: Sequence[str]) -> None:
    """Do one product's steps that are due, in order. Each goes ahead even if another has failed."""
    from meritcast.operation.deployment import Deployment
    from meritcast.project.params import market_params
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        deployment = Deployment(Store(paths.home), market_params(paths), paths)
    for step in steps:
        job = Job(step, paths)
        if _is_done(job):
            continue
        job.start()
        expires = None
        with job.contained(), store_errors():
            if job.step in _STEPS_WHEN_SKIPPED or (paths.has_table and not deployment.skip_reason):
                expires = import_module(f"{NAME}.{STEPS[job.step].module}").run(deployment)
        if not experiment():
            job.finish(expires=expires)


def _is_done(job: Job) -> bool:
    return not experiment() and job.is_done()


def _for_each_product(project: ProjectPaths, steps: Sequence[str]) -> None:
    """Do these steps for each product of each market, where any is due.

    A product's steps share its table and its champion, so one worker does them all.
    """
    work_through(
        [Job(steps[0], paths) for paths in forecasts_of(project)],
        partial(_do_from, steps=steps),
        lambda first: not all(_is_done(Job(step, first.paths)) for step in steps),
        read_yaml(project.params).get("jobs", 0),
        label="publish",
    )


def _do_from(first: Job, steps: Sequence[str]) -> None:
    assert isinstance(first.paths, Paths)
    do_steps(first.paths, steps)


def _for_each_asset(project: ProjectPaths, is_tracked: bool) -> None:
    """Do each asset's plan if it is due and, if ``is_tracked``, log the plan to MLflow."""
    for name, file in assets_of(project).items():
        paths = project.of_asset("", name, file)
        with suppress(InputError):  # The job below tells of the mistake.
            paths = project.of_asset(market_of(project, file).market, name, file)
        planning = Job("plan", paths)
        tracking = Job("track_plan", paths)
        if not planning.is_done():
            from meritcast.operation.plan_day import issue_plan

            planning.start()
            expires = None
            with planning.contained():
                market_of(project, file)  # This raises any mistake that was passed over above.
                card, expires = issue_plan(paths)
                card.save(paths.plan_card)
            planning.finish(expires=expires)
        if is_tracked and paths.market and not tracking.is_done():
            from meritcast.operation.tracking import track_plan
            from meritcast.registry.store import store_errors

            tracking.start()
            with tracking.contained(), store_errors():
                track_plan(paths)
            tracking.finish()
