"""Moving the champion by hand."""

from datetime import UTC, datetime

from meritcast.common.errors import InputError
from meritcast.pipeline.desk import Desk
from meritcast.pipeline.refit import enforce, move_to


def promote(desk: Desk, number_or_alias: str, reason: str) -> None:
    version = desk.versions.named(number_or_alias)
    if not (version and "content_key" in version.tags):
        raise InputError(
            f"{desk.paths.name} has no version '{number_or_alias}' that `dvc repro` made. Give "
            "`champion`, `challenger`, or a number from the model registry in `mlflow ui`."
        )
    action = _action(f"Pinned version {version.number}.", reason)
    enforce(desk, move_to(version, "user", True, action), desk.versions.recipe(version), 0, action)


def unpin(desk: Desk, reason: str) -> None:
    if not ((move := desk.ledger.move) and move.pinned):
        raise InputError(f"{desk.paths.name} has no pinned version, so there is nothing to unpin.")
    action = _action(f"Unpinned version {move.version}.", reason)
    freed = move.model_copy(update={"by": "user", "pinned": False, "reason": action})
    desk.write(desk.ledger.moved(freed, desk.ledger.recipes[move.recipe]).acted(action))


def rollback(desk: Desk, reason: str) -> None:
    """Undo the last move. If a run made it, pin the one before, or the next run would redo it."""
    if len(desk.ledger.moves) < 2:
        raise InputError(
            f"{desk.paths.ledger} has no earlier champion to go back to. "
            "Choose a version with `meritcast promote`."
        )
    *_, earlier, undone = desk.ledger.moves
    what = f"Rolled back from version {undone.version} to {earlier.version}."
    if undone.key == earlier.key:
        what = f"Undid the {'pin' if undone.pinned else 'unpinning'} of version {undone.version}."
    action = _action(what, reason)
    pinned = earlier.pinned or undone.by == "run"
    move = earlier.model_copy(update={"pinned": pinned, "reason": action})
    enforce(desk, move, desk.ledger.recipes[move.recipe], 2, action)


def _action(what: str, reason: str) -> str:
    return f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC: {what} {reason}".strip()
