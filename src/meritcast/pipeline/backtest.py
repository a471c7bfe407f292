"""Stage: score each tuned candidate on the held-out window."""

import pandas as pd

from meritcast.backtest.evaluate import Backtest, backtest, held_out
from meritcast.backtest.walk import Walker
from meritcast.common.errors import raise_if_general
from meritcast.common.files import write_json, write_text
from meritcast.market.clock import date_of
from meritcast.pipeline.layout import Paths
from meritcast.pipeline.troubles import Job
from meritcast.pipeline.work import clear_if_skipped, open_walker
from meritcast.products.recipe import Recipe
from meritcast.tuning.ranking import Ranking


def run(market_name: str, product_name: str) -> None:
    paths, job = Paths(market_name, product_name), Job("backtest", market_name, product_name)
    if clear_if_skipped(paths, job.stage):
        return
    walker, recipes = open_walker(paths), Ranking.load(paths.ranking).recipes
    results = _surviving(job, walker, recipes, held_out(walker, recipes))
    scores = {r.recipe.model: pd.Series(r.scores).dropna().round(4).to_dict() for r in results}
    write_json(paths.metrics, scores)
    daily = results[0].daily_loss.rename(date_of).rename("loss").rename_axis("day")
    write_text(paths.daily_loss, daily.dropna().to_csv(lineterminator="\n"))


def _surviving(
    job: Job, walker: Walker, recipes: list[Recipe], window: tuple[int, int]
) -> list[Backtest]:
    """Backtest all side by side. If that fails, go one by one and leave out those that fail."""
    try:
        return backtest(walker, recipes, *window, "Backtesting")
    except Exception as error:
        raise_if_general(error)
    results = []
    for recipe in recipes:
        with job.contained_unless_baseline(recipe.model, walker.product.baseline):
            results += backtest(walker, [recipe], *window, "Backtesting")
    return results
