"""Training the top-ranked recipe on all of the features."""

from dataclasses import replace

import pandas as pd

from meritcast.api.forecaster import Forecaster
from meritcast.api.stages.features import Features
from meritcast.common.errors import InputError
from meritcast.project.params import market_params
from meritcast.project.paths import Paths
from meritcast.tuning.ranking import Ranking
from meritcast.walk import forecaster


def train_best(features: Features, ranking: Ranking, scores: pd.DataFrame) -> Forecaster:
    """Train the best-ranked recipe that has held-out scores, or the next if that one fails.

    Args:
        features: From ``build_features``.
        ranking: From ``tune``.
        scores: From ``evaluate``. Drop a model's row to keep that model from being trained.

    Example::

        best = meritcast.train_best(features, ranking, scores)
    """
    for recipe in ranking.recipes:
        if recipe.model in scores.index:
            with features.trying(recipe.model):
                return Forecaster(forecaster.TrainedModel.train(features.walker, recipe))
    raise InputError("No ranked model has scores and can be trained. Keep the baseline among them.")


def save_model(trained: Forecaster, paths: Paths) -> None:
    """Write a trained model without a copy of the code, which `publish` adds."""
    stored = replace(trained._trained, allows_late_inputs=market_params(paths).allows_late_inputs)
    stored.save(paths.models)
