"""``meritcast status``, ``meritcast promote`` and ``meritcast rollback``."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from meritcast.common.config import PARAMS_FILE
from meritcast.common.errors import InputError, choices
from meritcast.pipeline import control
from meritcast.pipeline.desk import Desk
from meritcast.pipeline.layout import Paths, home
from meritcast.pipeline.locks import REGISTRY, locked
from meritcast.pipeline.watch import assess
from meritcast.products.params import Params, load_params
from meritcast.registry.store import Store, store_errors
from meritcast.report.health import status_text


@store_errors()
def status(arguments: Namespace) -> int:
    params = _project()
    markets = _chosen(arguments.name, list(params.markets), "market")
    products = _chosen(arguments.product, list(params.products), "product")
    if not (store := Store.existing(home())):
        print("ALERT: There is no MLflow store, and so no champion. Run `dvc repro`.")
        return 1
    healths = [assess(Desk(store, params, Paths(m, p))) for m in markets for p in products]
    print(status_text(healths))
    return int(any(health.alerts for health in healths))


@store_errors()
def promote(arguments: Namespace) -> None:
    with _moving(arguments) as desk:
        if arguments.unpin:
            control.unpin(desk, arguments.reason)
        else:
            control.promote(desk, arguments.version, arguments.reason)


@store_errors()
def rollback(arguments: Namespace) -> None:
    with _moving(arguments) as desk:
        control.rollback(desk, arguments.reason)


@contextmanager
def _moving(arguments: Namespace) -> Iterator[Desk]:
    params = _project()
    (market,) = _chosen(arguments.name, list(params.markets), "market")
    (product,) = _chosen(arguments.product, list(params.products), "product")
    with locked(REGISTRY):
        if not (store := Store.existing(home())):
            raise InputError("There is no MLflow store. Run `dvc repro` first.")
        yield (desk := Desk(store, params, Paths(market, product)))
    move = desk.ledger.moves[-1]
    model = desk.ledger.recipes[move.recipe].model
    print(
        f"The champion of {desk.paths.name} is version {move.version}: {model}, trained up to "
        f"{move.trained_at}.\n"
        + (
            f"It is pinned, until `meritcast promote {market} --product {product} --unpin`."
            if move.pinned
            else "It is not pinned, so `dvc repro` moves it on to the newest fit."
        )
        + "\nRun `dvc repro` to issue its forecast, and restart any server."
    )


def _project() -> Params:
    if not ((params := load_params()).markets and params.products):
        raise InputError(f"No {PARAMS_FILE} here lists markets and products. Go to a project.")
    return params


def _chosen(name: str | None, listed: list[str], what: str) -> list[str]:
    if name is not None and name not in listed:
        raise InputError(f"{PARAMS_FILE} lists no {what} '{name}'. {choices(name, listed)}")
    return listed if name is None else [name]
