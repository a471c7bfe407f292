"""The steps that publish one market and product. Each goes ahead even if another has failed."""

from datetime import UTC, datetime

from meritcast.common.errors import InputError
from meritcast.operation import monitoring
from meritcast.operation.bulletin import post
from meritcast.operation.deployment import Deployment
from meritcast.operation.issue import issue
from meritcast.operation.outlook import outlooks
from meritcast.operation.refit import refit
from meritcast.operation.replay import replay
from meritcast.operation.retention import prune
from meritcast.operation.selection import select
from meritcast.project.params import market_params
from meritcast.project.paths import Paths, experiment
from meritcast.registry.store import Store, store_errors
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Outlook
from meritcast.report.leaderboard import Leaderboard


@store_errors()
def run_day(paths: Paths, refits: bool = True) -> None:
    """Without ``refits`` it only issues from the standing champion, and scores."""
    deployment = Deployment(Store(paths.home), market_params(paths), paths)
    (job := deployment.job).start()
    if reason := paths.has_table and deployment.skip_reason:
        _empty_board(deployment, f"Skipped, as {reason}.")
    elif paths.has_table:
        steps = [] if job.upstream("stopped") else [select]
        steps += [] if experiment() else [refit, issue, replay, prune]
        for step in steps if refits else [issue]:
            with job.contained(), store_errors():
                step(deployment)
    try:
        Leaderboard.load(paths.leaderboard)
    except InputError:
        _empty_board(deployment, "No model has been trained.")
    if experiment():
        return
    shown = [Outlook()]
    if paths.has_table and not reason:
        posted = None if refits else Bulletin.or_empty(paths.bulletin).of(paths.product)
        with job.contained(), store_errors():
            shown.extend(outlooks(deployment, posted.outlook if posted else None))
    health = monitoring.assess(deployment)
    if refits:
        with job.contained(), store_errors():
            monitoring.log(deployment, health)
    more = {
        "outlook": shown[-1],
        "follows": deployment.follows,
        "judged": str(datetime.now(UTC).date()) if refits else "",
    }
    post(deployment, health.model_copy(update=more))


def _empty_board(deployment: Deployment, why: str) -> None:
    paths = deployment.paths
    simulated = paths.has_table and deployment.market.rules.simulated
    board = Leaderboard(
        market=paths.market, product=paths.product, simulated=simulated, decision=why
    )
    board.save(paths.leaderboard)
