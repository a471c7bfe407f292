"""One model's Optuna study: seeded, pruned fold by fold, and resumable."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from meritcast.common.code import fingerprint
from meritcast.common.errors import describe, raise_if_general
from meritcast.common.files import digest
from meritcast.common.progress import progress
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.scoring import Scoring, scoring_of
from meritcast.scoring.point import mean_known
from meritcast.scoring.significance import comparable
from meritcast.tuning.ranking import Trial
from meritcast.tuning.space import search_space, within
from meritcast.tuning.storage import StudyStorage
from meritcast.walk.walker import Walker

_RANDOM_TRIALS = 6  # So many trials are drawn at random, before the sampler starts to learn.
_UNPRUNED_TRIALS = 2


@dataclass(frozen=True)
class Study:
    """Searches around ``default``, which is always the first trial. ``start`` is the second.

    Trials run in batches, and each trial draws from a sampler that is seeded by the trial's number.
    Only finished trials are stored. So an interrupted or extended study ends as an undisturbed
    study does.
    """

    walker: Walker
    default: Recipe
    folds: Sequence[tuple[int, int]]
    start: dict[str, Any]

    @cached_property
    def name(self) -> str:
        """The model's name and a hash of all that the trials depend on, under which it resumes."""
        walker, product = self.walker, self.walker.product
        followed = walker.catalog.followed(self.default)
        of_the_base = None
        if walker.base and followed:
            of_the_base = [walker.base.identity(followed), product.base.params.calibration_days]
        identity = digest(
            walker.rows.digest(),
            walker.identity(self.default),
            of_the_base,
            [self.folds, self.start, product.params.tuning.batch],
            product.params.read_by("trial"),
            repr(self._space),
            fingerprint([__name__, product.module_named("scoring")]),
        )
        return f"{self.default.model}-{identity}"

    def score(self, recipe: Recipe) -> float:
        """Return any recipe's score over all folds."""
        return self._score([self._losses([recipe], fold)[0] for fold in self.folds])

    def run(self, trials: int, storage: StudyStorage) -> list[FrozenTrial]:
        """Return so many trials: first those that the ``storage`` has, and then new ones."""
        trials = max(trials, 1) if self._space else 1
        batch = self.walker.product.params.tuning.batch
        done = self._stored_trials(trials, batch, storage)
        stored = len(done)
        if stored >= trials:
            return done[:trials]
        study = optuna.create_study(pruner=optuna.pruners.MedianPruner(_UNPRUNED_TRIALS))
        # A batch that was cut short runs again, since its trials must not learn from each other.
        study.add_trials(done[: stored // batch * batch])
        with progress(f"Tuning {self.default.model}", trials, "trial") as bar:
            for first in range(len(study.trials), trials, batch):
                bar.update(first - bar.n)
                self._run_batch(study, range(first, min(first + batch, trials)))
                storage.add(self.name, study.trials[stored:])
                stored = len(study.trials)
        return study.trials

    def recipe(self, chosen: dict[str, Any]) -> Recipe:
        """Return the recipe with a trial's ``chosen`` settings, and the default's members."""
        settings = self.walker.catalog.recipe(self.default.model, chosen).settings
        return Recipe(model=self.default.model, settings=settings, members=self.default.members)

    @cached_property
    def _space(self) -> dict[str, BaseDistribution]:
        return search_space(self.walker.catalog, self.default.model)

    @cached_property
    def _scoring(self) -> Scoring:
        return scoring_of(self.walker.product)

    def _stored_trials(self, trials: int, batch: int, storage: StudyStorage) -> list[FrozenTrial]:
        """Return the stored trials that still hold.

        A trial may have failed through the machine's fault. If such a trial runs now, the study
        goes on from before that trial's batch.
        """
        done = storage.trials(self.name)
        for trial in done[:trials]:
            if trial.state == TrialState.FAIL and self._runs_now(trial):
                kept = done[: trial.number // batch * batch]
                storage.discard(self.name)
                storage.add(self.name, kept)
                return kept
        return done

    def _runs_now(self, failed: FrozenTrial) -> bool:
        fold = self.folds[max(failed.intermediate_values, default=0)]
        (losses,) = self._losses([self.recipe(failed.params)], fold)
        return len(losses) > 0

    def _ask(self, study: optuna.Study, number: int) -> optuna.Trial:
        if number == 0:
            study.enqueue_trial({name: self.default.settings[name] for name in self._space})
        elif number == 1 and self.start:
            study.enqueue_trial(within(self._space, self.start))
        # With the rules and the folds in the seed, each market and retuning tries other settings.
        occasion = int(digest(self.walker.product.model_rules, self.folds), 16)
        (seed,) = np.random.SeedSequence([self.walker.seed, occasion, number]).generate_state(1)
        study.sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=int(seed))
        return study.ask(self._space)

    def _run_batch(self, study: optuna.Study, numbers: range) -> None:
        # The losses of each trial that is still running, fold by fold.
        running: dict[optuna.Trial, list[np.ndarray]] = {
            self._ask(study, number): [] for number in numbers
        }
        for step, fold in enumerate(self.folds):
            losses = self._losses([self.recipe(trial.params) for trial in running], fold)
            for trial, loss in zip(list(running), losses, strict=True):
                running[trial].append(loss)
                score = self._score(running[trial])
                trial.report(score, step)
                if not len(loss):
                    study.tell(trial, state=TrialState.FAIL)
                elif step == len(self.folds) - 1:
                    study.tell(trial, score)
                elif trial.should_prune():
                    study.tell(trial, state=TrialState.PRUNED)
                else:
                    continue
                del running[trial]

    def _score(self, losses: list[np.ndarray]) -> float:
        return comparable(self._scoring.headline(mean_known(np.concatenate(losses))))

    def _losses(self, recipes: list[Recipe], fold: tuple[int, int]) -> list[np.ndarray]:
        """Return each recipe's losses. A recipe that fails has none, but the default must run."""
        try:
            records = self.walker.records(recipes, *fold)
        except Exception as error:
            raise_if_general(error)
            if len(recipes) > 1:  # Run them one by one, to find which failed.
                return [self._losses([recipe], fold)[0] for recipe in recipes]
            if recipes[0].id == self.default.id:
                raise
            print(f"A trial of {self.default.model} failed: {describe(error)}", file=sys.stderr)
            return [np.empty(0)]
        return [
            self._scoring.loss(record.plus(self.walker.catalog.calibrator(recipe).plain(record)))
            for recipe, record in zip(recipes, records, strict=True)
        ]


def importance(trials: Sequence[FrozenTrial]) -> dict[str, float]:
    """Return each setting's share in what sets the best trials apart (Watanabe et al., 2023)."""
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    if len({trial.value for trial in complete}) < 2:
        return {}
    study = optuna.create_study()
    study.add_trials(complete)
    # Optuna warns of too few trials. The chart of the shares states their number.
    with warnings.catch_warnings(action="ignore"):
        shares = optuna.importance.get_param_importances(study)
    return {name: round(float(share), 4) for name, share in shares.items()}


def summary(trial: FrozenTrial) -> Trial:
    """Return what a ranking keeps of one of Optuna's trials."""
    state = trial.state.name.lower()
    return Trial(number=trial.number, state=state, params=trial.params, score=trial.value)
