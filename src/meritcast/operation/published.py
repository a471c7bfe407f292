"""Whether what the last run published still stands. This imports little, so that it is quick."""

import os
from contextlib import suppress
from pathlib import Path

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.common.files import digest, digest_path
from meritcast.project.failures import Job
from meritcast.project.paths import Paths, ProjectPaths, experiment
from meritcast.registry import local
from meritcast.report.alerts import as_of_now
from meritcast.report.health import Health
from meritcast.report.leaderboard import Leaderboard


def key(paths: Paths, follows: str) -> str:
    """Hash all that is published from. That includes the ledger of a product it ``follows``."""
    files = [paths.table, paths.features, paths.ranking, paths.backtest, paths.models]
    files += [paths.ledger, paths.latest, paths.params, paths.stamps / "publish.json"]
    files += [paths.of(paths.market, follows).ledger] if follows else []
    return digest(
        [file.exists() and digest_path(file) for file in files],
        Job("publish", paths).upstream("stopped", "model"),
        _bytes_in(paths.forecasts),
    )


def standing(paths: Paths) -> Health | None:
    """Return the stored health, unless a file or an alias has changed since."""
    if experiment() or Job("publish", paths).failures:
        return None
    with suppress(InputError):  # it is missing or damaged
        health, board = Health.load(paths.health), Leaderboard.load(paths.leaderboard)
        aliases = board.versions | ({} if health.skipped else {"champion": health.version})
        if health.key == key(paths, health.follows) and _has_aliases(paths, aliases):
            return health
    return None


def healths(project: ProjectPaths, market: str | None, product: str | None) -> list[Health]:
    """Return how each champion fares now: of all markets and products, or of those named."""
    with suppress(InputError, LookupError, TypeError):  # which the long way puts into words
        params = read_yaml(project.params)
        markets = [name for name in params["markets"] if market in (None, name)]
        products = [name for name in params["products"] if product in (None, name)]
        stored = [standing(project.of(m, p)) for m in markets for p in products]
        if stored and all(stored):
            return list(as_of_now(filter(None, stored)))
    from meritcast.operation import monitoring

    return monitoring.healths(project, market, product)


def _has_aliases(paths: Paths, aliases: dict[str, str | None]) -> bool:
    if not os.environ.get("MLFLOW_TRACKING_URI"):
        return local.has_aliases(paths.home, paths.name, aliases)
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        return Store(paths.home).has_aliases(paths.name, aliases)


def _bytes_in(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.glob("[0-9]*/*"))
