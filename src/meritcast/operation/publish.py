"""Publishing: all that has effects outside the pipeline's own files. It runs every time.

All that it logs is keyed by content, so it refills a deleted store and logs nothing twice.
"""

from contextlib import suppress
from datetime import UTC, datetime

from meritcast.common.config import read_yaml
from meritcast.common.errors import InputError
from meritcast.operation.published import standing
from meritcast.operation.workers import workers
from meritcast.project.paths import MarketPaths, Paths, ProjectPaths
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health


def publish(project: ProjectPaths) -> None:
    project.failures.mkdir(exist_ok=True)
    (project.failures / ".keep").touch()  # DVC warns of an empty output
    params = read_yaml(project.params)
    products, markets = params["products"], [*map(project.of_market, params["markets"])]
    everything = [project.of(m, product) for m in params["markets"] for product in products]
    due = [paths for paths in everything if not _is_published(paths)]
    changed = {paths.market for paths in due}
    markets = [m for m in markets if m.market in changed or not _has_bulletin(m, products)]
    if due and not ((store := project.home / "mlflow.db").exists() and store.stat().st_size):
        _make_store(project)  # which only one process may do
    with workers(len(due), params.get("jobs", 0)) as each:
        if due:
            later = [paths for paths in everything if _follows_another(paths.product)]
            list(each(_run_day, [paths for paths in due if paths not in later]))
            list(each(_run_day, [paths for paths in later if not _is_published(paths)]))
        list(each(_write_bulletin, markets, [products] * len(markets)))


def _follows_another(product: str) -> bool:
    """Such a product waits for the other's champion, and finds that one's forecasts made."""
    from meritcast.products import product_class

    return bool(product_class(product).builds_on)


# These import their code only in the process that runs them, as that takes seconds.
def _make_store(project: ProjectPaths) -> None:
    from meritcast.registry.store import Store, store_errors

    with store_errors():
        Store(project.home)


def _run_day(paths: Paths) -> None:
    from meritcast.operation.daily import run_day

    run_day(paths)


def _write_bulletin(paths: MarketPaths, products: list[str]) -> None:
    from meritcast.operation.bulletin import write_bulletin

    write_bulletin(paths, products)


def _has_bulletin(paths: MarketPaths, products: list[str]) -> bool:
    with suppress(InputError):  # it is missing or damaged
        healths = (Health.load(paths.of(paths.market, product).health) for product in products)
        return Bulletin.load(paths.bulletin).healths == tuple(healths)
    return False


def _is_published(paths: Paths) -> bool:
    """Real data ages, so it is judged anew each day."""
    if not ((health := standing(paths)) and paths.outlook.exists()):
        return False
    return health.simulated or health.judged == str(datetime.now(UTC).date())
