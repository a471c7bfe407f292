"""The steps that publish one market and product. Each goes ahead even if another has failed."""

from meritcast.operation import monitoring
from meritcast.operation.deployment import Deployment
from meritcast.operation.issue import issue
from meritcast.operation.refit import refit
from meritcast.operation.replay import replay
from meritcast.operation.selection import select
from meritcast.products import product_class
from meritcast.project.params import load_params
from meritcast.project.paths import Paths, experiment
from meritcast.registry.store import Store, store_errors
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard


def run_day(store: Store, paths: Paths) -> Health | None:
    """Return how the champion fares, unless this is a DVC experiment."""
    deployment = Deployment(store, load_params(paths.root), paths)
    deployment.job.clear()
    if paths.has_table and (
        reason := product_class(paths.product).skip_reason(deployment.market.rules)
    ):
        _empty_board(deployment, f"Skipped, as {reason}.")
    elif paths.has_table:
        steps = [] if deployment.job.upstream("stopped") else [select]
        for step in steps if experiment() else [*steps, refit, issue, replay]:
            with deployment.job.contained(), store_errors():
                step(deployment)
    if not paths.leaderboard.exists():
        _empty_board(deployment, "No model has been trained.")
    if experiment():
        return None
    health = monitoring.assess(deployment)
    with deployment.job.contained(), store_errors():
        monitoring.log(deployment, health)
    return health


def _empty_board(deployment: Deployment, why: str) -> None:
    paths = deployment.paths
    simulated = paths.has_table and deployment.market.rules.simulated
    board = Leaderboard(
        market=paths.market, product=paths.product, simulated=simulated, decision=why
    )
    board.save(paths.leaderboard)
