"""The ledger of one market and product, in a file fit for git. MLflow mirrors it."""

from pathlib import Path
from typing import Literal, Self

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.recipe import Recipe

_MOVES_KEPT = 30


class Decision(Strict):
    """Which recipe is champion after a tuning, and why."""

    tuning: str  # A hash of the tuning result that prompted the decision.
    held_out: tuple[str, str]
    challenger: Recipe
    champion: Recipe
    reason: str
    evidence: str = ""  # The part of the reason that also holds for the champion's later refits.
    provisional: bool = False  # A model or a trial failed, and may yet take part.


class Move(Strict):
    """Where the alias ``champion`` went, with all that it takes to train that version again."""

    by: Literal["run", "user"]
    pinned: bool
    version: str
    key: str  # A hash of the version's content, since a new store numbers versions anew.
    recipe: str  # The recipe's id.
    trained_at: str
    reason: str


class Ledger(Stored):
    """The history of one product's champion. Each list has its oldest entry first."""

    decisions: tuple[Decision, ...] = ()
    actions: tuple[str, ...] = ()  # A sentence for each thing that a user did.
    moves: tuple[Move, ...] = ()  # The last move is in force, and a rollback takes it off.
    recipes: dict[str, Recipe] = {}  # The recipes of the moves, by id.

    @classmethod
    def open(cls, path: Path) -> Self:
        """Return the ledger in a file, or an empty one if there is no such file."""
        return cls.load(path) if path.exists() else cls()

    @property
    def latest(self) -> Decision | None:
        """The last decision, if there is any."""
        return self.decisions[-1] if self.decisions else None

    @property
    def move(self) -> Move | None:
        """The move that is in force, if there is any."""
        return self.moves[-1] if self.moves else None

    @property
    def recipe(self) -> Recipe | None:
        """The recipe of the version that is champion."""
        return self.recipes[self.move.recipe] if self.move else None

    def incumbent(self, held_out: tuple[str, str]) -> Decision | None:
        """Return the decision to beat. A provisional one is void once its window is judged anew."""
        for decision in reversed(self.decisions):
            if not (decision.provisional and decision.held_out == held_out):
                return decision
        return None

    def decided(self, decision: Decision) -> Self:
        """Return the ledger with one more decision."""
        return self.model_copy(update={"decisions": (*self.decisions, decision)})

    def acted(self, action: str) -> Self:
        """Return the ledger with one more action of a user."""
        return self.model_copy(update={"actions": (*self.actions, action)})

    def moved(self, move: Move, recipe: Recipe, replacing: int = 0) -> Self:
        """Return the ledger with ``move`` in force, in place of the last ``replacing`` moves."""
        moves = (*self.moves[: len(self.moves) - replacing], move)[-_MOVES_KEPT:]
        known = self.recipes | {recipe.id: recipe}
        recipes = {kept.recipe: known[kept.recipe] for kept in moves}
        return self.model_copy(update={"moves": moves, "recipes": recipes})
