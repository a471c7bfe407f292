"""``meritcast promote`` and ``meritcast rollback``."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from meritcast.operation import pins
from meritcast.operation.deployment import Deployment
from meritcast.operation.listing import deployments
from meritcast.operation.publish import do_steps
from meritcast.project.backup import prepare_for_push
from meritcast.project.bulletins import write_bulletins
from meritcast.project.locks import registry_lock
from meritcast.project.paths import ProjectPaths
from meritcast.registry.store import store_errors

_PROJECT = ProjectPaths(Path())


@store_errors()
def promote(arguments: Namespace) -> None:
    """Make a version the champion and pin it, or take the pin off."""
    with _moving(arguments) as deployment:
        if arguments.unpin:
            pins.unpin(deployment, arguments.reason)
        else:
            pins.promote(deployment, arguments.version, arguments.reason)


@store_errors()
def rollback(arguments: Namespace) -> None:
    """Undo the champion's last move."""
    with _moving(arguments) as deployment:
        pins.rollback(deployment, arguments.reason)


@contextmanager
def _moving(arguments: Namespace) -> Iterator[Deployment]:
    """Lock the registry while the champion moves. Then renew its status, and say what holds."""
    market, product = arguments.name, arguments.product
    (deployment,) = deployments(_PROJECT, market, product)
    with registry_lock(_PROJECT):
        yield deployment
        do_steps(deployment.paths, ["monitor"])
        write_bulletins(_PROJECT)
        prepare_for_push(_PROJECT)
    move = deployment.ledger.moves[-1]
    model = deployment.ledger.recipes[move.recipe].model
    if move.pinned:
        pin = f"It is pinned, until `meritcast promote {market} --product {product} --unpin`."
    else:
        pin = "It is not pinned, so `dvc repro` moves it on to the newest fit."
    print(
        f"The champion of {deployment.paths.name} is version {move.version}: {model}, trained up "
        f"to {move.trained_at}.",
        pin,
        "Run `dvc repro` to issue its forecast, and restart any `mlflow models serve`.",
        sep="\n",
    )
