"""The steps that publish one market and product. Each goes ahead even if another has failed."""

from meritcast.pipeline import watch
from meritcast.pipeline.desk import Desk
from meritcast.pipeline.issue import issue
from meritcast.pipeline.layout import Paths, experiment
from meritcast.pipeline.refit import refit
from meritcast.pipeline.selection import select
from meritcast.products.catalog import product_class
from meritcast.products.params import load_params
from meritcast.registry.store import Store, store_errors
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard


def publish(store: Store, paths: Paths) -> Health | None:
    """Return how the champion fares, unless this is a DVC experiment."""
    desk = Desk(store, load_params(), paths)
    desk.job.clear()
    if paths.has_table and (reason := product_class(paths.product).pointless(desk.market.rules)):
        _empty_board(desk, f"Skipped, as {reason}.")
    elif paths.has_table:
        steps = [] if desk.job.earlier("stopped") else [select]
        for step in steps if experiment() else [*steps, refit, issue]:
            with desk.job.contained(), store_errors():
                step(desk)
    if not paths.leaderboard.exists():
        _empty_board(desk, "No model has been trained.")
    if experiment():
        return None
    health = watch.assess(desk)
    with desk.job.contained(), store_errors():
        watch.log(desk, health)
    return health


def _empty_board(desk: Desk, why: str) -> None:
    paths = desk.paths
    simulated = paths.has_table and desk.market.rules.simulated
    board = Leaderboard(
        market=paths.market, product=paths.product, simulated=simulated, decision=why
    )
    board.save(paths.leaderboard)
