"""Stage: all that has effects outside the pipeline's own files. It runs every time.

All that it logs is keyed by content, so it refills a deleted store and logs nothing twice.
"""

from datetime import UTC, datetime

from meritcast.common.config import PARAMS_FILE, read_yaml
from meritcast.common.files import digest, digest_path
from meritcast.pipeline.layout import STAMPS, TROUBLES, Paths, experiment, home
from meritcast.pipeline.troubles import Job
from meritcast.registry.store import Store, store_errors
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard


@store_errors()
def run() -> None:
    TROUBLES.mkdir(exist_ok=True)
    (TROUBLES / ".keep").touch()  # DVC warns of an empty output
    params, store = read_yaml(PARAMS_FILE), Store(home())
    for market in params["markets"]:
        for product in params["products"]:
            if not _is_published(store, paths := Paths(market, product)):
                from meritcast.pipeline.publication import publish  # slow, and often spared

                if health := publish(store, paths):
                    key = _key(paths, health.simulated)
                    health.model_copy(update={"key": key}).save(paths.health)


def _is_published(store: Store, paths: Paths) -> bool:
    if experiment() or Job("publish", *paths.pair).troubles:
        return False
    if not (paths.leaderboard.exists() and paths.health.exists()):
        return False
    health = Health.load(paths.health)
    aliases = Leaderboard.load(paths.leaderboard).versions | {"champion": health.version}
    return store.holds(paths.name, aliases) and health.key == _key(paths, health.simulated)


def _key(paths: Paths, simulated: bool) -> str:
    """Hash all that is published from. Real data also ages, so it is judged anew each day."""
    files = [paths.table, paths.features, paths.ranking, paths.backtest, paths.models]
    files += [paths.ledger, paths.latest, PARAMS_FILE, STAMPS / "publish.json"]
    return digest(
        [file.exists() and digest_path(file) for file in files],
        Job("publish", *paths.pair).earlier("stopped", "model"),
        simulated or str(datetime.now(UTC).date()),
    )
