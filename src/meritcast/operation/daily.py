"""The steps that publish one market and product. Each goes ahead even if another has failed."""

from datetime import UTC, datetime

from meritcast.operation import monitoring
from meritcast.operation.deployment import Deployment
from meritcast.operation.issue import issue
from meritcast.operation.outlook import write_outlook
from meritcast.operation.published import key
from meritcast.operation.refit import refit
from meritcast.operation.replay import replay
from meritcast.operation.retention import prune
from meritcast.operation.selection import select
from meritcast.project.params import load_params
from meritcast.project.paths import Paths, experiment
from meritcast.registry.store import Store, store_errors
from meritcast.report.leaderboard import Leaderboard
from meritcast.report.outlook import Outlook


@store_errors()
def run_day(paths: Paths) -> None:
    deployment = Deployment(Store(paths.home), load_params(paths.root), paths)
    deployment.job.clear()
    if reason := paths.has_table and deployment.skip_reason:
        _empty_board(deployment, f"Skipped, as {reason}.")
    elif paths.has_table:
        steps = [] if deployment.job.upstream("stopped") else [select]
        for step in steps if experiment() else [*steps, refit, issue, replay, prune]:
            with deployment.job.contained(), store_errors():
                step(deployment)
    if not paths.leaderboard.exists():
        _empty_board(deployment, "No model has been trained.")
    if experiment():
        return
    Outlook().save(paths.outlook)
    if paths.has_table and not reason:
        with deployment.job.contained(), store_errors():
            write_outlook(deployment)
    health = monitoring.assess(deployment)
    with deployment.job.contained(), store_errors():
        monitoring.log(deployment, health)
    stamp = {
        "key": key(paths, deployment.follows),
        "follows": deployment.follows,
        "judged": str(datetime.now(UTC).date()),
    }
    health.model_copy(update=stamp).save(paths.health)


def _empty_board(deployment: Deployment, why: str) -> None:
    paths = deployment.paths
    simulated = paths.has_table and deployment.market.rules.simulated
    board = Leaderboard(
        market=paths.market, product=paths.product, simulated=simulated, decision=why
    )
    board.save(paths.leaderboard)
