"""The outcome of tuning: each model's recipe, with the recipe to train first."""

from datetime import date
from typing import Any, Literal

from meritcast.common.config import Stored, Strict
from meritcast.forecasting.recipe import Recipe
from meritcast.market.clock import date_of, day_of

Dates = tuple[str, str]  # A first and a last date, in ISO form.


class Trial(Strict):
    """One trial of a study. Trial 0 has the model's defaults."""

    number: int
    state: Literal["complete", "pruned", "fail"]
    params: dict[str, Any]
    score: float | None  # Over the folds that the trial ran.


class Start(Strict):
    """An earlier study's best settings, and the first date that they were chosen on."""

    params: dict[str, Any]
    seen_from: str


class Candidate(Strict):
    """A model after tuning.

    Attributes:
        recipe: The model's defaults, unless tuned settings have proved better.
        score: That recipe's score in cross-validation.
        trials: The trials of the model's study.
        study: The study's name in the storage.
        importance: Each tuned setting's share in the differences between trials, from 0 to 1.
        start: The earlier settings that the study started from.
        seen: The days that a tuned recipe was chosen on.
        verdict: How the tuned settings did on other days, in words.
        compared: The score of the defaults on the days on which the models are compared.
    """

    recipe: Recipe
    score: float
    trials: tuple[Trial, ...]
    study: str = ""
    importance: dict[str, float] = {}
    start: Start | None = None
    seen: Dates | None = None
    verdict: str = ""
    compared: float | None = None

    @property
    def model(self) -> str:
        """The model's name."""
        return self.recipe.model

    @property
    def seen_days(self) -> tuple[int, int] | None:
        """``seen`` as numbers of days."""
        return days(self.seen) if self.seen else None

    @property
    def best(self) -> Trial:
        """The trial with the lowest score."""
        return best_of(self.trials)

    @property
    def changes(self) -> str:
        """What tuning did, in words."""
        default, best = self.trials[0], self.best
        if len(self.trials) == 1:
            found = "Not tuned."
        elif best is default:
            found = f"Its defaults were the best of {len(self.trials)} trials."
        else:
            changed = ", ".join(
                f"{name} {_short(value)} to {_short(best.params[name])}"
                for name, value in default.params.items()
                if value != best.params[name]
            )
            gain = 1 - (best.score or 0) / (default.score or 1)
            found = f"{len(self.trials)} trials took {gain:.1%} off the CV loss: {changed}."
        return f"{found} {self.verdict}".strip()


class Ranking(Stored):
    """A product's models after tuning.

    Attributes:
        candidates: The models that competed, best first.
        skipped: Why a model could not run, by model.
        failed: The error of a model that failed, by model.
        folds: The days of each fold of the cross-validation, oldest first.
        held_out: The recent days, which no trial saw.
        compared: The days on which the models were compared.
        members: Those members of ensembles that were tuned, but do not compete themselves.
        reason: Why the first candidate is first.
    """

    candidates: tuple[Candidate, ...]
    skipped: dict[str, str]
    failed: dict[str, str] = {}
    folds: tuple[Dates, ...]
    held_out: Dates
    compared: Dates | None = None
    members: tuple[Candidate, ...] = ()
    reason: str = ""

    @property
    def recipes(self) -> list[Recipe]:
        """The candidates' recipes, best first."""
        return [candidate.recipe for candidate in self.candidates]

    @property
    def held_out_days(self) -> tuple[int, int]:
        """``held_out`` as numbers of days."""
        return days(self.held_out)

    def candidate(self, recipe: Recipe) -> Candidate | None:
        """Return the candidate that has this very recipe, if there is one."""
        return next((found for found in self.candidates if found.recipe.id == recipe.id), None)

    def of(self, model: str) -> Candidate | None:
        """Return the candidate or the member of this name, if there is one."""
        tuned = self.candidates + self.members
        return next((found for found in tuned if found.model == model), None)

    def recipe(self, model: str) -> Recipe:
        """Return the recipe of the candidate of this name."""
        return next(recipe for recipe in self.recipes if recipe.model == model)


def best_of(trials: tuple[Trial, ...]) -> Trial:
    """Return the first of the complete trials with the lowest score."""
    complete = [trial for trial in trials if trial.state == "complete"]
    return min(complete, key=lambda trial: trial.score or 0)


def dates(span: tuple[int, int]) -> Dates:
    """Return a first and a last day as dates."""
    return str(date_of(span[0])), str(date_of(span[1]))


def days(span: Dates) -> tuple[int, int]:
    """Return a first and a last date as numbers of days."""
    return day_of(date.fromisoformat(span[0])), day_of(date.fromisoformat(span[1]))


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
