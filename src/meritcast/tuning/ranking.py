"""The outcome of tuning: each model's best recipe, ranked by cross-validation."""

from typing import Any, Literal

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.recipe import Recipe


class Trial(Strict):
    number: int
    state: Literal["complete", "pruned", "fail"]
    params: dict[str, Any]
    score: float | None  # over the folds that it ran


class Candidate(Strict):
    recipe: Recipe
    score: float
    trials: tuple[Trial, ...]
    study: str = ""  # its name in the storage
    importance: dict[str, float] = {}  # each tuned setting's share, from 0 to 1

    @property
    def changes(self) -> str:
        """What tuning did, in words. The first trial is the model's defaults."""
        default, chosen = self.trials[0], self.recipe.settings
        if len(self.trials) == 1:
            return "Not tuned."
        changed = [
            f"{name} {_short(value)} to {_short(chosen[name])}"
            for name, value in default.params.items()
            if value != chosen[name]
        ]
        if not changed:
            return f"Its defaults were the best of {len(self.trials)} trials."
        gain = 1 - self.score / (default.score or 1)
        return f"{len(self.trials)} trials took {gain:.1%} off the CV loss: {', '.join(changed)}."


class Ranking(Stored):
    candidates: tuple[Candidate, ...]  # best first
    skipped: dict[str, str]  # why, by model
    failed: dict[str, str] = {}  # the error, by model
    folds: tuple[tuple[str, str], ...]  # first and last dates

    @property
    def recipes(self) -> list[Recipe]:
        return [candidate.recipe for candidate in self.candidates]

    def candidate(self, recipe: Recipe) -> Candidate | None:
        return next((c for c in self.candidates if c.recipe.id == recipe.id), None)

    def recipe(self, model: str) -> Recipe:
        return next(recipe for recipe in self.recipes if recipe.model == model)


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
