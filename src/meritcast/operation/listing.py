"""Finding a project's deployments by the names that a user gives."""

from meritcast.common.errors import InputError, NoStoreError
from meritcast.operation.deployment import Deployment
from meritcast.project.params import check_markets, market_params
from meritcast.project.paths import ProjectPaths
from meritcast.project.roster import forecasts_of
from meritcast.registry.store import Store


def deployments(
    project: ProjectPaths, market: str | None = None, product: str | None = None
) -> list[Deployment]:
    """Return the project's deployments: all, or those of one market or product."""
    if not project.params.exists():
        raise InputError(f"No {project.params} here lists markets and products. Go to a project.")
    check_markets(project)
    wanted = forecasts_of(project, market, product)
    store = Store.existing(project.home)
    if not store:
        raise NoStoreError("There is no MLflow store, and so no champion. Run `dvc repro`.")
    return [Deployment(store, market_params(paths), paths) for paths in wanted]
