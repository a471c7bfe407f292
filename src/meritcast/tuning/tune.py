"""Tuning several models by time-ordered cross-validation."""

from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial

from meritcast.common.code import fingerprint
from meritcast.common.errors import describe, raise_if_general
from meritcast.common.files import digest
from meritcast.forecasting.recipe import Recipe
from meritcast.market.clock import date_of
from meritcast.tuning.ranking import Candidate, Ranking, Trial
from meritcast.tuning.space import search_space
from meritcast.tuning.storage import StudyStorage
from meritcast.tuning.study import Study, importance
from meritcast.walk.evaluate import require_history
from meritcast.walk.walker import Walker


def tune(
    walker: Walker,
    models: Sequence[str],
    before: int,
    trials: int,
    storage: StudyStorage | None = None,
) -> Ranking:
    """Tune and rank ``models`` on the folds that end just before the day ``before``.

    Only what was known at that day's issue time is used. A model's members are tuned first, if
    they are among ``models``. Studies are kept on ``storage``, and resumed from it. A model that
    fails is left out of the ranking, unless it is the baseline or the last one.
    """
    product, plan = walker.product, walker.product.params.tuning
    defaults, skipped, failed = walker.catalog.default_recipes(models)
    span = plan.folds * plan.fold_days
    require_history(walker, list(defaults.values()), before, span, "`tuning` folds")
    walker = walker.before(before)
    # The newest fold comes first, as it says most about a trial that may be pruned.
    folds = [
        (int(d[0]), int(d[-1]))
        for d in np.array_split(
            walker.priced_days[-plan.folds * product.schedule.steps(plan.fold_days) :], plan.folds
        )
    ]
    folds.reverse()

    best: dict[str, Candidate] = {}
    for model, default in sorted(defaults.items(), key=lambda item: walker.min_days(item[1])):
        members = tuple(
            best[m.model].recipe if m.model in best and not m.product else m
            for m in default.members
        )
        study = Study(
            walker, Recipe(model=model, settings=default.settings, members=members), folds
        )
        name = f"{model}-{_identity(study)}"
        try:
            ran = study.run(trials, storage or StudyStorage(), name, f"Tuning {model}")
        except Exception as error:
            raise_if_general(error)
            failed[model] = describe(error)
            if model == product.baseline or failed.keys() >= defaults.keys():
                raise
            continue
        done = tuple(map(_summary, ran))
        score, number = min((t.score, t.number) for t in done if t.state == "complete")
        best[model] = Candidate(
            recipe=study.recipe(done[number].params),
            score=score,
            trials=done,
            study=name,
            importance=importance(ran),
        )
    return Ranking(
        candidates=sorted(best.values(), key=lambda candidate: candidate.score),
        skipped=skipped,
        failed=failed,
        folds=[(str(date_of(first)), str(date_of(last))) for first, last in reversed(folds)],
    )


def _identity(study: Study) -> str:
    """Hash all that a study's trials depend on, so that it resumes only where that is the same."""
    walker, product = study.walker, study.walker.product
    return digest(
        walker.rows.digest(),
        walker.identity(study.default),
        [study.folds, product.params.tuning.batch],
        repr(search_space(walker.catalog, study.default.model)),
        fingerprint([__name__]),
    )


def _summary(trial: FrozenTrial) -> Trial:
    state = trial.state.name.lower()
    return Trial(number=trial.number, state=state, params=trial.params, score=trial.value)
