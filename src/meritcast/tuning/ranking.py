"""The outcome of tuning: each model's recipe, with the one to train first."""

from datetime import date
from typing import Any, Literal

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.recipe import Recipe
from meritcast.market.clock import date_of, day_of

Dates = tuple[str, str]  # a first and a last


class Trial(Strict):
    number: int
    state: Literal["complete", "pruned", "fail"]
    params: dict[str, Any]
    score: float | None  # over the folds that it ran


class Start(Strict):
    """An earlier study's best settings, and the first date that they were chosen on."""

    params: dict[str, Any]
    seen_from: str


class Candidate(Strict):
    recipe: Recipe  # the defaults, unless tuned settings have proved better
    score: float  # its own, in cross-validation
    trials: tuple[Trial, ...]
    study: str = ""  # its name in the storage
    importance: dict[str, float] = {}  # each tuned setting's share, from 0 to 1
    start: Start | None = None
    seen: Dates | None = None  # the days that a tuned recipe was chosen on
    verdict: str = ""  # how tuned settings did on other days
    compared: float | None = None  # the defaults' score on the compared days

    @property
    def best(self) -> Trial:
        return best_of(self.trials)

    @property
    def changes(self) -> str:
        """What tuning did, in words. The first trial is the model's defaults."""
        default, best, count = self.trials[0], self.best, len(self.trials)
        if best is default:
            found = f"Its defaults were the best of {count} trials." if count > 1 else "Not tuned."
            return f"{found} {self.verdict}".strip()
        changed = [
            f"{name} {_short(value)} to {_short(best.params[name])}"
            for name, value in default.params.items()
            if value != best.params[name]
        ]
        gain = 1 - (best.score or 0) / (default.score or 1)
        found = f"{count} trials took {gain:.1%} off the CV loss: {', '.join(changed)}."
        return f"{found} {self.verdict}".strip()


class Ranking(Stored):
    candidates: tuple[Candidate, ...]  # best first
    skipped: dict[str, str]  # why, by model
    failed: dict[str, str] = {}  # the error, by model
    folds: tuple[Dates, ...]
    held_out: Dates
    compared: Dates | None = None
    members: tuple[Candidate, ...] = ()  # of ensembles, where they do not compete themselves
    reason: str = ""  # for the first place

    @property
    def recipes(self) -> list[Recipe]:
        return [candidate.recipe for candidate in self.candidates]

    @property
    def held_out_days(self) -> tuple[int, int]:
        return days(self.held_out)

    def candidate(self, recipe: Recipe) -> Candidate | None:
        return next((c for c in self.candidates if c.recipe.id == recipe.id), None)

    def of(self, model: str) -> Candidate | None:
        return next((c for c in self.candidates + self.members if c.recipe.model == model), None)

    def recipe(self, model: str) -> Recipe:
        return next(recipe for recipe in self.recipes if recipe.model == model)


def best_of(trials: tuple[Trial, ...]) -> Trial:
    """Return the first of the complete trials with the lowest score."""
    return min((t for t in trials if t.state == "complete"), key=lambda t: t.score or 0)


def dates(span: tuple[int, int]) -> Dates:
    return str(date_of(span[0])), str(date_of(span[1]))


def days(span: Dates) -> tuple[int, int]:
    return day_of(date.fromisoformat(span[0])), day_of(date.fromisoformat(span[1]))


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
