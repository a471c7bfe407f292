"""Moving the champion by hand."""

from datetime import UTC, datetime

from meritcast.common.errors import InputError
from meritcast.operation.deployment import Deployment
from meritcast.operation.refit import apply_move, move_to
from meritcast.operation.tracking import describe_champion


def promote(deployment: Deployment, number_or_alias: str, reason: str) -> None:
    """Make a version the champion, and pin it so that runs leave it alone."""
    version = deployment.versions.named(number_or_alias)
    if not (version and "content_key" in version.tags):
        raise InputError(
            f"{deployment.paths.name} has no version '{number_or_alias}' that `dvc repro` made. "
            "Give `champion`, `challenger`, or a number from the model registry in `mlflow ui`."
        )
    action = _action(f"Pinned version {version.number}.", reason)
    move = move_to(version, by="user", is_pinned=True, reason=action)
    apply_move(deployment, move, deployment.versions.recipe(version), action=action)
    describe_champion(deployment)


def unpin(deployment: Deployment, reason: str) -> None:
    """Let runs move the champion again."""
    move = deployment.ledger.move
    if not (move and move.pinned):
        raise InputError(
            f"{deployment.paths.name} has no pinned version, so there is nothing to unpin."
        )
    action = _action(f"Unpinned version {move.version}.", reason)
    freed = move.model_copy(update={"by": "user", "pinned": False, "reason": action})
    recipe = deployment.ledger.recipes[move.recipe]
    deployment.write(deployment.ledger.moved(freed, recipe).acted(action))
    version = deployment.versions.named("champion")
    if version and version.key == move.key:
        deployment.store.set_alias(deployment.paths.name, "champion", version.number, action)
    describe_champion(deployment)


def rollback(deployment: Deployment, reason: str) -> None:
    """Undo the last move. If a run made it, pin the one before, or the next run would redo it."""
    if len(deployment.ledger.moves) < 2:
        raise InputError(
            f"{deployment.paths.ledger} has no earlier champion to go back to. "
            "Choose a version with `meritcast promote`."
        )
    *_, earlier, undone = deployment.ledger.moves
    what = f"Rolled back from version {undone.version} to {earlier.version}."
    if undone.key == earlier.key:
        what = f"Undid the {'pin' if undone.pinned else 'unpinning'} of version {undone.version}."
    action = _action(what, reason)
    pinned = earlier.pinned or undone.by == "run"
    move = earlier.model_copy(update={"pinned": pinned, "reason": action})
    apply_move(deployment, move, deployment.ledger.recipes[move.recipe], replacing=2, action=action)
    describe_champion(deployment)


def _action(what: str, reason: str) -> str:
    return f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC: {what} {reason}".strip()
