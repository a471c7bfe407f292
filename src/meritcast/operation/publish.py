"""Publishing: all that has effects outside the pipeline's own files. It runs every time.

All that it logs is keyed by content, so it refills a deleted store and logs nothing twice.
"""

from datetime import UTC, datetime

from meritcast.common.config import read_yaml
from meritcast.common.files import digest, digest_path
from meritcast.project.failures import Job
from meritcast.project.paths import Paths, ProjectPaths, experiment
from meritcast.registry.store import Store, store_errors
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard


@store_errors()
def publish(project: ProjectPaths) -> None:
    project.failures.mkdir(exist_ok=True)
    (project.failures / ".keep").touch()  # DVC warns of an empty output
    params, store = read_yaml(project.params), Store(project.home)
    for market in params["markets"]:
        for product in params["products"]:
            if not _is_published(store, paths := project.of(market, product)):
                from meritcast.operation.daily import run_day  # slow, and often spared

                if health := run_day(store, paths):
                    key = _key(paths, health.simulated)
                    health.model_copy(update={"key": key}).save(paths.health)


def _is_published(store: Store, paths: Paths) -> bool:
    if experiment() or Job("publish", paths).failures:
        return False
    if not (paths.leaderboard.exists() and paths.health.exists()):
        return False
    health = Health.load(paths.health)
    aliases = Leaderboard.load(paths.leaderboard).versions | {"champion": health.version}
    return store.has_aliases(paths.name, aliases) and health.key == _key(paths, health.simulated)


def _key(paths: Paths, simulated: bool) -> str:
    """Hash all that is published from. Real data also ages, so it is judged anew each day."""
    files = [paths.table, paths.features, paths.ranking, paths.backtest, paths.models]
    files += [paths.ledger, paths.latest, paths.params, paths.stamps / "publish.json"]
    return digest(
        [file.exists() and digest_path(file) for file in files],
        Job("publish", paths).upstream("stopped", "model"),
        simulated or str(datetime.now(UTC).date()),
    )
