"""One model's Optuna study: seeded, pruned fold by fold, and resumable."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from meritcast.common.code import fingerprint
from meritcast.common.errors import describe, raise_if_general
from meritcast.common.files import digest
from meritcast.common.progress import progress
from meritcast.forecasting.recipe import Recipe
from meritcast.forecasting.scoring import scoring_of
from meritcast.scoring.point import mean_known
from meritcast.scoring.significance import comparable
from meritcast.tuning.ranking import Trial
from meritcast.tuning.space import search_space, within
from meritcast.tuning.storage import StudyStorage
from meritcast.walk.walker import Walker

_RANDOM_TRIALS = 6  # before the sampler starts to learn
_UNPRUNED_TRIALS = 2


@dataclass(frozen=True)
class Study:
    """Searches around ``default``, which is always the first trial. ``start`` is the second.

    Trials run in batches, and each draws from a sampler seeded by its own number. Only finished
    trials are stored. So an interrupted or extended study ends as an undisturbed one does.
    """

    walker: Walker
    default: Recipe
    folds: Sequence[tuple[int, int]]
    start: dict[str, Any]

    @cached_property
    def name(self) -> str:
        """Holds a hash of all that the trials depend on, so it resumes only where that is alike."""
        walker, params = self.walker, self.walker.product.params
        identity = digest(
            walker.rows.digest(),
            walker.identity(self.default),
            walker.base
            and (base := walker.catalog.followed(self.default))
            and walker.base.identity(base),
            [self.folds, self.start, params.tuning.batch],
            params.read_by("trial"),
            repr(search_space(walker.catalog, self.default.model)),
            fingerprint([__name__, walker.product.module_named("scoring")]),
        )
        return f"{self.default.model}-{identity}"

    def score(self, recipe: Recipe) -> float:
        """Return any recipe's score over all folds."""
        return self._score([self._losses([recipe], fold)[0] for fold in self.folds])

    def run(self, trials: int, storage: StudyStorage) -> list[FrozenTrial]:
        name, label = self.name, f"Tuning {self.default.model}"
        trials = max(trials, 1) if search_space(self.walker.catalog, self.default.model) else 1
        done, size = storage.trials(name), self.walker.product.params.tuning.batch
        # A failure may have been the machine's. Once a trial runs after all, the study goes on
        # from before it.
        failed = (trial for trial in done[:trials] if trial.state == TrialState.FAIL)
        if retried := next(filter(self._runs_now, failed), None):
            done = done[: retried.number // size * size]
            storage.discard(name)
            storage.add(name, done)
        if (stored := len(done)) >= trials:
            return done[:trials]
        study = optuna.create_study(pruner=optuna.pruners.MedianPruner(_UNPRUNED_TRIALS))
        study.add_trials(done[: len(done) // size * size])
        with progress(label, trials, "trial") as bar:
            while (count := len(study.trials)) < trials:
                bar.update(count - bar.n)
                self._run_batch(study, range(count, min(count + size, trials)))
                storage.add(name, study.trials[stored:])
                stored = len(study.trials)
        return study.trials

    def recipe(self, chosen: dict[str, Any]) -> Recipe:
        settings = self.walker.catalog.recipe(self.default.model, chosen).settings
        return Recipe(model=self.default.model, settings=settings, members=self.default.members)

    def _score(self, losses: list[np.ndarray]) -> float:
        return comparable(
            scoring_of(self.walker.product).headline(mean_known(np.concatenate(losses)))
        )

    def _runs_now(self, failed: FrozenTrial) -> bool:
        fold = self.folds[max(failed.intermediate_values, default=0)]
        return bool(len(self._losses([self.recipe(failed.params)], fold)[0]))

    def _run_batch(self, study: optuna.Study, numbers: range) -> None:
        space = search_space(self.walker.catalog, self.default.model)
        running: dict[optuna.Trial, list[np.ndarray]] = {}
        # Each market and each retuning tries other settings.
        own = int(digest(self.walker.product.model_rules, self.folds), 16)
        for number in numbers:
            if number == 0:
                study.enqueue_trial({name: self.default.settings[name] for name in space})
            elif number == 1 and self.start:
                study.enqueue_trial(within(space, self.start))
            seed = int(np.random.SeedSequence([self.walker.seed, own, number]).generate_state(1)[0])
            study.sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=seed)
            running[study.ask(space)] = []
        for step, fold in enumerate(self.folds):
            last = step == len(self.folds) - 1
            losses = self._losses([self.recipe(trial.params) for trial in running], fold)
            for trial, loss in zip(list(running), losses, strict=True):
                running[trial].append(loss)
                trial.report(score := self._score(running[trial]), step)
                if not len(loss):
                    study.tell(trial, state=TrialState.FAIL)
                elif last:
                    study.tell(trial, score)
                elif trial.should_prune():
                    study.tell(trial, state=TrialState.PRUNED)
                else:
                    continue
                del running[trial]

    def _losses(self, recipes: list[Recipe], fold: tuple[int, int]) -> list[np.ndarray]:
        """Return each recipe's losses: none if it fails, unless it is the default."""
        try:
            records = self.walker.records(recipes, *fold)
        except Exception as error:
            raise_if_general(error)
            if len(recipes) > 1:
                return [loss for recipe in recipes for loss in self._losses([recipe], fold)]
            if recipes[0].id == self.default.id:
                raise
            print(f"A trial of {self.default.model} failed: {describe(error)}", file=sys.stderr)
            return [np.empty(0)]
        product, catalog = self.walker.product, self.walker.catalog
        return [
            scoring_of(product).loss(record.plus(catalog.calibrator(recipe).plain(record)))
            for recipe, record in zip(recipes, records, strict=True)
        ]


def importance(trials: Sequence[FrozenTrial]) -> dict[str, float]:
    """Return each setting's share in what sets the best trials apart (Watanabe et al., 2023)."""
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    if len({trial.value for trial in complete}) < 2:
        return {}
    (study := optuna.create_study()).add_trials(complete)
    with warnings.catch_warnings(action="ignore"):  # of too few trials, which the chart states
        shares = optuna.importance.get_param_importances(study)
    return {name: round(float(share), 4) for name, share in shares.items()}


def summary(trial: FrozenTrial) -> Trial:
    state = trial.state.name.lower()
    return Trial(number=trial.number, state=state, params=trial.params, score=trial.value)
