"""The step `refit`: keeping the alias ``champion`` on the newest fit, or on a pin."""

import sys

from meritcast.common.errors import InputError, UnavailableError, raise_if_general
from meritcast.forecasting.own_model import OwnModelError
from meritcast.forecasting.recipe import Recipe
from meritcast.operation.deployment import Deployment
from meritcast.operation.ledger import Move
from meritcast.operation.promotion import as_refit
from meritcast.operation.registering import register, tags_of
from meritcast.project.jobs import Job
from meritcast.registry import pinned
from meritcast.registry.live import run_behind
from meritcast.registry.versions import Version
from meritcast.walk.forecaster import TrainedModel


def run(deployment: Deployment) -> None:
    """Fit the champion's recipe on what was known at the issue time, unless a version is pinned."""
    job = Job("refit", deployment.paths)
    move = deployment.ledger.move
    decision = deployment.ledger.latest
    if move and move.pinned:
        return apply_move(deployment, move, deployment.ledger.recipes[move.recipe], replacing=1)
    if decision is None:
        return
    recipe, reason = decision.champion, decision.reason
    try:
        version = _newest(deployment, recipe)
    except OwnModelError as error:
        return job.record(
            "model", f"{recipe.model} is not refitted, and its last version issues ({error})."
        )
    except UnavailableError as error:
        stand_in = deployment.catalog.recipe(deployment.product.recommended)
        # A member of the champion has tuned settings, and so is better than the defaults.
        members = (member for member in recipe.members if member.model == stand_in.model)
        stand_in = next(members, stand_in)
        reason = f"{stand_in.model} stands in for the champion {recipe.model}."
        recipe = stand_in
        job.record("model", f"{reason} {error}")
        version = _newest(deployment, recipe)
    is_first = all(earlier.key == version.key for earlier in deployment.ledger.moves)
    if recipe == decision.champion and not (is_first or "held_out" in version.tags):
        reason = as_refit(decision, version.tags["trained_at"])
    if move and move.key == version.key:
        apply_move(deployment, move.model_copy(update={"reason": reason}), recipe, replacing=1)
    else:
        apply_move(deployment, move_to(version, by="run", is_pinned=False, reason=reason), recipe)
    move = deployment.ledger.move
    if move and recipe == decision.challenger:
        deployment.store.set_alias(deployment.paths.name, "challenger", move.version, reason)


def move_to(version: Version, by: str, is_pinned: bool, reason: str) -> Move:
    """Return a move of the alias ``champion`` to a version, ``by`` a run or by a user."""
    known = {name: version.tags[name] for name in ("recipe", "trained_at")}
    return Move(
        by=by, pinned=is_pinned, version=version.number, key=version.key, reason=reason, **known
    )


def apply_move(
    deployment: Deployment, move: Move, recipe: Recipe, replacing: int = 0, action: str = ""
) -> None:
    """Record a move in the ledger and move the alias, once the version is seen to load.

    Args:
        deployment: The market and product.
        move: The move. If the store has lost its version, the version is restored.
        recipe: The recipe of the move's version.
        replacing: How many of the ledger's last moves this one replaces.
        action: What a user did to cause the move, for the ledger.
    """
    version = _loadable(deployment, move.key) or _restored(deployment, move, recipe)
    deployment.load(version)
    move = move.model_copy(update={"version": version.number, "key": version.key})
    ledger = deployment.ledger.moved(move, recipe, replacing)
    if action:
        ledger = ledger.acted(action)
    if ledger != deployment.ledger:
        deployment.write(ledger)
    # The version keeps this tag for good, since the ledger forgets old moves.
    if move.pinned and "pinned" not in version.tags:
        deployment.versions.tag(version, "pinned", "once")
    if move.pinned:
        pinned.keep_copy(deployment.versions, version, deployment.paths.record)
    deployment.store.set_alias(deployment.paths.name, "champion", version.number, move.reason)


def _loadable(deployment: Deployment, key: str) -> Version | None:
    """Return the version with this content key, if it loads. A damaged one loses its key."""
    if version := deployment.versions.tagged("content_key", key):
        try:
            deployment.load(version)
        except Exception as error:
            raise_if_general(error)
            deployment.versions.untag(version)
            return None
    return version


def _newest(deployment: Deployment, recipe: Recipe) -> Version:
    """Return the recipe's fit on the newest data. The walk's cache spares any fit that it has."""
    if not deployment.catalog.can_run(recipe):
        raise InputError(
            f"The champion {recipe.model} cannot run: its file, a setting or a column has gone."
        )
    trained = TrainedModel.train(deployment.walker(deployment.issued, recipe), recipe)
    return register(
        deployment, trained, deployment.market, tags_of(deployment, deployment.paths.table)
    )


def _restored(deployment: Deployment, move: Move, recipe: Recipe) -> Version:
    """Bring back a version that the store has lost.

    The record has a copy of each pinned version. Any other is trained again on what was known at
    its time.
    """
    paths, market = deployment.paths, deployment.market
    run_id = run_behind(deployment.store, deployment.experiment, recipe.id)
    copy = pinned.register_copy(deployment.versions, move.key, recipe, run_id, paths.record)
    if copy:
        return copy
    then = market.rules.clock.parse(move.trained_at, str(paths.ledger))
    if not (deployment.catalog.can_run(recipe) and market.priced[0] < then <= deployment.issued):
        raise InputError(
            f"Version {move.version} of {paths.name} is gone from MLflow, and today's data "
            f"cannot train it again. Run `meritcast promote {paths.market} --product "
            f"{paths.product}` with --unpin, or with another --version."
        )
    forecaster = TrainedModel.train(deployment.walker(then, recipe), recipe)
    version = register(deployment, forecaster, market, tags_of(deployment, paths.table))
    print(
        f"{paths.name}: version {move.version} was gone, and is trained again as version "
        f"{version.number}, on today's code and settings and the data up to {move.trained_at}.",
        file=sys.stderr,
    )
    return version
