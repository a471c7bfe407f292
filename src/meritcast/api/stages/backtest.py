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
    """Return the held-out scores, with a row per model. One that fails is left out."""
    walker, recipes = features.walker.as_issued(), ranking.recipes
    window = ranking.held_out_days
    try:
        results = backtest(walker, recipes, *window, "Backtesting")
    except Exception as error:  # side by side is quicker, but does not say which model failed
        raise_if_general(error)
        results = []
        for recipe in recipes:
            with features.trying(recipe.model):
                results += backtest(walker, [recipe], *window, "Backtesting")
    features.backtests.update({result.recipe.model: result for result in results})
    return pd.DataFrame(
        [scores_of(r) for r in results], [r.recipe.model for r in results]
    ).rename_axis("model")


def save_scores(scores: pd.DataFrame, paths: Paths, features: Features | None) -> None:
    """``features`` are those that the stage has loaded. They keep what was backtested on them."""
    write_json(paths.metrics, {m: row.dropna().round(4).to_dict() for m, row in scores.iterrows()})
    made = features.backtests if features else {}
    if features and set(scores.index) <= made.keys():
        walker = features.walker.as_issued()
        backtests = [result for model, result in made.items() if model in scores.index]
    else:  # A user's script has saved scores that it did not get from `evaluate`.
        walker, days = open_walker(paths).as_issued(), Ranking.load(paths.ranking).held_out_days
        backtests = backtest(walker, scored_recipes(paths), *days)
    results = results_of(paths, walker, backtests)
    results.save(paths.results)
    daily = results.candidates[0].daily_loss.items()
    write_text(
        paths.daily_loss,
        "".join(["day,loss\n", *(f"{date_of(int(d))},{loss}\n" for d, loss in daily)]),
    )


def load_scores(paths: Paths) -> pd.DataFrame:
    return pd.DataFrame(read_json(paths.metrics, None)).T.rename_axis("model")
