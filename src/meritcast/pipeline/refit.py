"""Keeping the alias ``champion`` where the ledger wants it: on the newest fit, or on a pin."""

import sys

from meritcast.backtest.forecaster import TRAINING_KEYS, Forecaster
from meritcast.common.code import fingerprint
from meritcast.common.errors import InputError, raise_if_general
from meritcast.common.files import digest
from meritcast.pipeline.desk import Desk
from meritcast.products.recipe import Recipe
from meritcast.registry.ledger import Move
from meritcast.registry.versions import Version


def refit(desk: Desk) -> None:
    move, decision = desk.ledger.move, desk.ledger.latest
    if move and move.pinned:
        return enforce(desk, move, desk.ledger.recipes[move.recipe], replacing=1)
    if decision is None:
        return
    version = _newest(desk, decision.champion)
    if move and move.key == version.key:
        move = move.model_copy(update={"reason": decision.reason})
        return enforce(desk, move, decision.champion, replacing=1)
    enforce(desk, move_to(version, "run", False, decision.reason), decision.champion)


def move_to(version: Version, by: str, pinned: bool, reason: str) -> Move:
    known = {name: version.tags[name] for name in ("recipe", "trained_at")}
    return Move(
        by=by, pinned=pinned, version=version.number, key=version.key, reason=reason, **known
    )


def enforce(desk: Desk, move: Move, recipe: Recipe, replacing: int = 0, action: str = "") -> None:
    """Record a move in place of the last ones, and make it, once its version is seen to load."""
    version = _sound(desk, move.key) or _restored(desk, move, recipe)
    desk.load(version)
    move = move.model_copy(update={"version": version.number, "key": version.key})
    ledger = desk.ledger.moved(move, recipe, replacing)
    if (ledger := ledger.acted(action) if action else ledger) != desk.ledger:
        desk.write(ledger)
    desk.store.appoint(desk.paths.name, "champion", version.number, move.reason)


def _sound(desk: Desk, key: str) -> Version | None:
    if version := desk.versions.tagged("content_key", key):
        try:
            desk.load(version)
        except Exception as error:
            raise_if_general(error)
            desk.versions.disown(version)
            return None
    return version


def _newest(desk: Desk, recipe: Recipe) -> Version:
    """Return the recipe's fit on the newest data, which is made only when its inputs change."""
    if not desk.product.can_run(recipe):
        raise InputError(f"The champion's recipe of {recipe.model} needs a column that has gone.")
    inputs = digest(
        desk.known,
        [recipe.id, desk.params.seed],
        desk.product.params.model_dump(mode="json", exclude=TRAINING_KEYS),
        fingerprint(["meritcast.registry.served", *desk.product.modules(recipe)]),
    )
    if found := desk.versions.tagged("inputs_key", inputs):
        return found
    forecaster = _just_trained(desk, recipe) or Forecaster.train(desk.walker(desk.issued), recipe)
    version = desk.register(forecaster, desk.market, desk.tags(desk.paths.table))
    desk.versions.tag(version, "inputs_key", inputs)
    return version


def _just_trained(desk: Desk, recipe: Recipe) -> Forecaster | None:
    """Return the train stage's model, if it is of this recipe and today's data."""
    paths, day = desk.paths, desk.product.clock.day
    if desk.job.earlier("stopped") or not paths.snapshot_is_newest:
        return None
    trained = Forecaster.load(paths.models)
    is_it = trained.fitted.recipe == recipe and day(trained.trained_at) == day(desk.issued)
    return trained if is_it else None


def _restored(desk: Desk, move: Move, recipe: Recipe) -> Version:
    """Train a version that the store has lost again, on what was known at its time."""
    then = desk.product.clock.parse(move.trained_at, str(desk.paths.ledger))
    if not (desk.product.can_run(recipe) and desk.market.priced[0] < then <= desk.issued):
        raise InputError(
            f"Version {move.version} of {desk.paths.name} is gone from MLflow, and today's data "
            f"cannot train it again. Run `meritcast promote {desk.paths.market} --product "
            f"{desk.paths.product}` with --unpin, or with another --version."
        )
    forecaster = Forecaster.train(desk.walker(then), recipe)
    version = desk.register(forecaster, desk.market, desk.tags(desk.paths.table))
    print(
        f"{desk.paths.name}: version {move.version} was gone, and is trained again as version "
        f"{version.number}, on today's code and settings and the data up to {move.trained_at}.",
        file=sys.stderr,
    )
    return version
