"""The outcome of tuning: each model's best recipe, ranked by cross-validation."""

from pathlib import Path
from typing import Any, Literal, Self

from meritcast.common.config import Strict
from meritcast.common.files import read_json, write_json
from meritcast.products.recipe import Recipe

_FORMAT = 1


class Trial(Strict):
    number: int
    state: Literal["complete", "pruned", "fail"]
    params: dict[str, Any]
    score: float | None  # over the folds that it ran


class Candidate(Strict):
    recipe: Recipe
    score: float
    trials: tuple[Trial, ...]


class Ranking(Strict):
    candidates: tuple[Candidate, ...]  # best first
    skipped: dict[str, str]  # why, by model
    folds: tuple[tuple[str, str], ...]  # first and last dates

    @property
    def recipes(self) -> list[Recipe]:
        return [candidate.recipe for candidate in self.candidates]

    def candidate(self, recipe: Recipe) -> Candidate | None:
        return next((c for c in self.candidates if c.recipe.id == recipe.id), None)

    def recipe(self, model: str) -> Recipe:
        return next(recipe for recipe in self.recipes if recipe.model == model)

    def save(self, path: Path) -> None:
        write_json(path, {"format": _FORMAT, **self.model_dump(mode="json")})

    @classmethod
    def load(cls, path: Path) -> Self:
        content = read_json(path, _FORMAT)
        return cls(**{key: content[key] for key in cls.model_fields})
