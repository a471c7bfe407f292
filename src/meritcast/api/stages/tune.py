"""Tuning each candidate on the folds before the held-out window, and ranking them."""

from contextlib import suppress

from meritcast.api.stages.features import Features
from meritcast.common.errors import InputError
from meritcast.common.files import digest_path
from meritcast.tuning.ranking import Ranking
from meritcast.tuning.windows import require_room


def tune(features: Features) -> Ranking:
    """Tune each model, and return the ranking of their recipes.

    The recommended model comes first, unless another has beaten it.

    Args:
        features: From ``build_features``.

    Example::

        ranking = meritcast.tune(features)
    """
    from meritcast.tuning import storage, tune  # The later stages need not import Optuna.

    walker = features.walker.as_issued()
    paths = features.paths
    models = walker.catalog.candidates
    budget = walker.product.params.budget
    now = walker.rows.days[-1]
    try:
        require_room(walker, walker.catalog.recipe(walker.product.baseline), now)
    except InputError as error:
        if not paths or digest_path(paths.snapshot) == digest_path(paths.table):
            raise
        raise InputError(f"{error} Newer days count from the next `retune`.") from None
    studies = storage.open_storage(paths.studies, paths.name) if paths else None
    earlier = None
    with suppress(InputError):  # The first run finds no ranking.
        earlier = Ranking.load(paths.ranking) if paths else None
    ranking = tune.tune(walker, models, int(now), budget, studies, earlier)
    for model, why in ranking.failed.items():
        features.model_failed(model, why)
    for candidate in ranking.candidates + ranking.members:
        if features.job and any(trial.state == "fail" for trial in candidate.trials):
            features.job.record("trial", f"A trial of {candidate.recipe.model} failed.")
    return ranking
