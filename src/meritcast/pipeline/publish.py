"""Stage: log the results to MLflow, decide each champion, and register it.

This is the only stage with effects outside its own files, and it runs every time. All that it
logs is keyed by content, so it refills a deleted store and never logs anything twice.
"""

from meritcast.common.config import PARAMS_FILE, read_yaml
from meritcast.pipeline.keys import publication_key
from meritcast.pipeline.layout import Paths, experiment, home
from meritcast.registry.store import Store, model_name
from meritcast.report.leaderboard import Leaderboard


def run() -> None:
    params, store = read_yaml(PARAMS_FILE), Store(home())
    for market in params["markets"]:
        for product in params["products"]:
            if not _is_published(store, paths := Paths(market, product)):
                from meritcast.pipeline.publication import publish  # slow, and often spared

                publish(store, paths).save(paths.leaderboard)


def _is_published(store: Store, paths: Paths) -> bool:
    if experiment() or not paths.leaderboard.exists():
        return False
    board, name = Leaderboard.load(paths.leaderboard), model_name(paths.market, paths.product)
    aliases_hold = all(store.version_at(name, a) == v for a, v in board.versions.items())
    return aliases_hold and board.key == publication_key(paths)
