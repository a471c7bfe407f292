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
