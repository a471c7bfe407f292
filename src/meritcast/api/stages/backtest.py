"""Scoring each tuned candidate on the held-out window."""

import pandas as pd

from meritcast.api.stages.features import Features
from meritcast.common.errors import raise_if_general
from meritcast.common.files import read_json, write_json, write_text
from meritcast.market.clock import date_of
from meritcast.project.outputs import open_walker, scored_recipes
from meritcast.project.paths import Paths
from meritcast.project.results import results_of
from meritcast.project.scores import scores_of
from meritcast.tuning.ranking import Ranking
from meritcast.walk.evaluate import backtest


def evaluate(features: Features, ranking: Ranking) -> pd.DataFrame:
    """Return the scores on the held-out days, with a row per model, the best-ranked first.

    A model that fails is left out.

    Args:
        features: From ``build_features``.
        ranking: From ``tune``. It names the recipes and the held-out days.

    Example::

        scores = meritcast.evaluate(features, ranking)
    """
    walker = features.walker.as_issued()
    recipes = ranking.recipes
    window = ranking.held_out_days
    try:
        results = backtest(walker, recipes, *window, "Backtesting")
    except Exception as error:
        # Backtesting all models at once is quicker, but does not tell which of them failed.
        raise_if_general(error)
        results = []
        for recipe in recipes:
            with features.trying(recipe.model):
                results += backtest(walker, [recipe], *window, "Backtesting")
    features.backtests.update({result.recipe.model: result for result in results})
    models = [result.recipe.model for result in results]
    return pd.DataFrame([scores_of(result) for result in results], models).rename_axis("model")


def save_scores(scores: pd.DataFrame, paths: Paths, features: Features | None) -> None:
    """Write the scores, the charts and the daily loss of the best-ranked model.

    ``features`` are those that the stage has loaded. They keep the backtests that were made on
    them.
    """
    write_json(paths.metrics, {m: row.dropna().round(4).to_dict() for m, row in scores.iterrows()})
    made = features.backtests if features else {}
    if features and set(scores.index) <= made.keys():
        walker = features.walker.as_issued()
        backtests = [result for model, result in made.items() if model in scores.index]
    else:  # A user's script has saved scores that it did not get from `evaluate`.
        walker = open_walker(paths).as_issued()
        days = Ranking.load(paths.ranking).held_out_days
        backtests = backtest(walker, scored_recipes(paths), *days)
    results = results_of(paths, walker, backtests)
    results.save(paths.results)
    daily = results.candidates[0].daily_loss.items()
    lines = [f"{date_of(int(day))},{loss}\n" for day, loss in daily]
    write_text(paths.daily_loss, "day,loss\n" + "".join(lines))


def load_scores(paths: Paths) -> pd.DataFrame:
    """Return the scores that ``save_scores`` wrote."""
    return pd.DataFrame(read_json(paths.metrics, None)).T.rename_axis("model")
